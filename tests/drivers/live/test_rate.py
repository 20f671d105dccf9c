"""Which rate a source settles on, in made-up time."""

import numpy as np
import pytest

from drivers.source import SampleState
from tests.support.links import Message, jittered, received, sent, stalled, timed
from tests.support.strangers import heart

PORT = {"burst_s": None}


def board(fs_hz, duration_s, burst_s=0.1, from_s=0.0, **options):
    signal = heart(duration_s, 72, fs_hz=fs_hz)
    return sent(signal, fs_hz, max(round(burst_s * fs_hz), 1), from_s, **options)


def lines(fs_hz, duration_s, burst_s=0.016, from_s=0.0):
    """Bare counts, as a USB adapter hands them over."""
    due = (np.arange(int(duration_s / burst_s)) * burst_s * fs_hz).astype(int)
    bursts = [Message(from_s + (k + 1) * burst_s, b"512\n" * count) for k, count in enumerate(np.diff(due))]
    return jittered(bursts, 0.005)


def mismatches(messages, until_s, **options):
    return list(
        dict.fromkeys(keeper.rate.mismatched_hz for _, keeper, _ in timed(messages, until_s, **options))
    )


@pytest.mark.parametrize("fs_hz", [100, 125, 128, 250, 256, 360, 1000, 3000, 20_000])
@pytest.mark.parametrize("burst_s", [0.01, 0.1, 0.5])
def test_a_ports_common_rate_is_found_exactly_and_kept(fs_hz, burst_s):
    block, found_hz, faults = received(lines(fs_hz, 12, burst_s), 11, **PORT)
    assert (found_hz, faults, block.states.any()) == (fs_hz, set(), False)


@pytest.mark.parametrize("fs_hz", [120.5, 192, 976.6])
def test_any_other_rate_is_measured(fs_hz):
    assert received(lines(fs_hz, 6), 5, **PORT)[1] == pytest.approx(fs_hz, rel=0.005)


@pytest.mark.parametrize(("burst_s", "jitter_s"), [(0.004, 0.1), (0.1, 0.05), (0.1, 0.6), (1, 0.3), (2, 0.3)])
@pytest.mark.parametrize("keys", [(), ("seq",), ("ms",), ("seq", "fs")])
@pytest.mark.parametrize("given_hz", [None, 250.0])
def test_a_jittery_but_honest_link_has_no_fault_and_no_gap(burst_s, jitter_s, keys, given_hz):
    until_s = 20 if burst_s < 0.01 else 90
    messages = jittered(board(250, until_s + 5, burst_s, keys=keys), jitter_s)
    block, found_hz, faults = received(messages, until_s, fs_hz=given_hz)
    assert (found_hz, faults) == (pytest.approx(250, rel=0.01), set())
    assert np.count_nonzero(block.states) == 0


@pytest.mark.parametrize("true_hz", [246, 249, 254])
@pytest.mark.parametrize("keys", [(), ("fs",)])
def test_signal_time_keeps_near_the_clock_though_the_boards_drifts(true_hz, keys):
    messages = [each._replace(at_s=each.at_s * 250 / true_hz) for each in board(250, 620, 0.5, keys=keys)]
    block, found_hz, faults = received(messages, 600)
    assert (faults, block.states.any()) == (set(), False)
    assert len(block) / found_hz == pytest.approx(600, abs=3.5)


@pytest.mark.parametrize("new_hz", [170, 215, 96 * 4])
def test_a_ports_new_rate_is_an_alarm_and_is_then_taken_up(new_hz):
    _, found_hz, faults = received(lines(192, 10) + lines(new_hz, 40, from_s=10), 45, **PORT)
    assert (found_hz, faults) == (pytest.approx(new_hz, rel=0.011), {"rate_mismatch"})


@pytest.mark.parametrize("link", [PORT, {}])
@pytest.mark.parametrize(
    ("fs_hz", "is_wrong"), [(250, 0), (253.5, 0), (246.5, 0), (256, 1), (125, 1), (500, 1)]
)
def test_a_given_rate_is_kept_and_checked_to_two_percent(fs_hz, is_wrong, link):
    assert received(lines(fs_hz, 20), 19, fs_hz=250.0, **link)[1] == 250
    assert (
        mismatches(lines(fs_hz, 20), 19, fs_hz=250.0, **link)[1:]
        == [pytest.approx(fs_hz, rel=0.005)] * is_wrong
    )


def test_a_mismatch_clears_when_the_rate_is_right_again():
    *_, (_, keeper, _) = timed(lines(300, 10) + lines(250, 16, from_s=10), 25, fs_hz=250.0, **PORT)
    assert keeper.faults() == {}


@pytest.mark.parametrize("silent", [(3, 3.12), (3, 3.3), (3, 4), (15, 16)])
def test_a_dropout_is_no_mismatch(silent):
    messages = [each for each in lines(250, 31) if not silent[0] < each.at_s < silent[1]]
    assert mismatches(messages, 30, fs_hz=250.0, **PORT) == [None]


@pytest.mark.parametrize("pace", [1.5, 4, 1000])
@pytest.mark.parametrize("link", [PORT, {}])
def test_a_backlog_is_no_mismatch_of_a_given_rate_and_its_span_is_counted_once(pace, link):
    block, _, faults = received(stalled(lines(250, 70), 10, 20, pace), 60, fs_hz=250.0, **link)
    assert faults == set()
    assert len(block) / 250 == pytest.approx(60, abs=1.5)
    assert (block.states[-10 * 250 :] == SampleState.OK).all()


def test_stamps_tell_the_rate_of_a_buffer_that_is_being_emptied():
    messages = stalled(
        sent(np.random.default_rng(0).normal(size=20_000), from_s=-20, keys=("ms",)), -20, 0, 2
    )
    assert received(messages, 40)[1:] == (250, set())


def test_a_rate_that_cannot_be_analysed_is_not_adopted():
    *_, (_, keeper, _) = timed(lines(50, 12), 11, **PORT)
    assert (keeper.rate.fs_hz, keeper.rate.mismatched_hz) == (None, pytest.approx(50, rel=0.02))


@pytest.mark.parametrize("pace", [4, 8])
def test_a_first_buffer_is_known_by_its_qrs_being_too_brief(pace):
    assert received(stalled(board(250, 60, from_s=-15), -15, 0, pace), 40)[1:] == (250, set())


@pytest.mark.parametrize("fs_hz", [500, 1000])
def test_a_fast_board_is_not_taken_for_a_buffer(fs_hz):
    block, found_hz, faults = received(board(fs_hz, 10), 5)
    assert (found_hz, faults, block.states.any()) == (fs_hz, set(), False)
