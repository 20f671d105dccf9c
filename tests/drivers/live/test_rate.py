"""Rate measurement, with time stepped by hand."""

import random

import pytest

from drivers.live.rate import RateKeeper


def deliver(keeper, fs_hz, duration_s, *, burst_s=0.016, start_s=0.0, silent=(0, 0)):
    """Samples in bursts, seen a little late. Returns each (rate, mismatch) held on the way."""
    generator, history, given = random.Random(2), [], 0
    for burst in range(1, int(duration_s / burst_s)):
        time_s, due = burst * burst_s, int(burst * burst_s * fs_hz)
        if not silent[0] < time_s < silent[1]:
            now_s = start_s + time_s + generator.uniform(0, 0.005)
            keeper.meter.add(due - given, now_s)
            keeper.update(now_s)
            history.append((keeper.fs_hz, keeper.mismatched_hz))
        given = due
    return list(dict.fromkeys(history))


@pytest.mark.parametrize("fs_hz", [100, 125, 128, 250, 256, 360, 1000, 2000, 3000, 20_000])
@pytest.mark.parametrize("burst_s", [0.01, 0.1, 0.5, 1.0])
def test_a_common_rate_is_found_exactly_and_kept(fs_hz, burst_s):
    assert deliver(RateKeeper(None), fs_hz, 30, burst_s=burst_s) == [(None, None), (fs_hz, None)]


@pytest.mark.parametrize("fs_hz", [120.5, 192, 976.6])
def test_any_other_rate_is_measured(fs_hz):
    assert deliver(RateKeeper(None), fs_hz, 4)[-1][0] == pytest.approx(fs_hz, rel=0.005)


@pytest.mark.parametrize("burst_s", [0.04, 0.2, 1.0, 2.0])
@pytest.mark.parametrize(
    ("stated_hz", "expected"), [(None, (250, 0)), (250.0, (250, 0)), (300.0, (300, 250))]
)
def test_a_networks_late_and_split_bursts_give_the_true_rate(burst_s, stated_hz, expected):
    keeper, generator, now_s, size = (
        RateKeeper(stated_hz, in_bursts=True),
        random.Random(1),
        0.0,
        250 * burst_s,
    )
    for burst in range(round(40 / burst_s)):
        now_s = max(now_s, burst * burst_s + generator.expovariate(1 / 0.03))
        for piece in (first := generator.randrange(round(size)), round(size) - first):
            now_s += 0.004
            keeper.meter.add(piece, now_s)
            keeper.update(now_s)
            assert stated_hz == 300 or keeper.mismatched_hz is None
    assert (keeper.fs_hz, keeper.mismatched_hz or 0) == pytest.approx(expected, rel=0.011)


def test_a_measured_rate_follows_the_board():
    keeper = RateKeeper(None)
    deliver(keeper, 192, 10)
    assert deliver(keeper, 170, 15, start_s=10)[-1] == (pytest.approx(170, rel=0.011), None)


@pytest.mark.parametrize(
    ("fs_hz", "mismatched"), [(250, 0), (253.5, 0), (246.5, 0), (256, 1), (243, 1), (125, 1)]
)
def test_a_stated_rate_is_kept_and_checked_to_two_percent(fs_hz, mismatched):
    history = deliver(RateKeeper(250.0), fs_hz, 20)
    assert {rate for rate, _ in history} == {250}
    assert [measured for _, measured in history[1:2]] == [pytest.approx(fs_hz, rel=0.005)] * mismatched


def test_a_mismatch_clears_when_the_rate_is_right_again():
    keeper = RateKeeper(250.0)
    assert deliver(keeper, 300, 10)[-1] == (250, 300)
    assert deliver(keeper, 250, 15, start_s=10)[-1] == (250, None)


@pytest.mark.parametrize("silent", [(3, 3.12), (3, 3.3), (3, 4), (15, 16)])
def test_a_dropout_is_no_mismatch(silent):
    assert deliver(RateKeeper(250.0), 250, 30, silent=silent) == [(250, None)]


def test_a_rate_that_cannot_be_analysed_is_not_adopted():
    assert deliver(RateKeeper(None), 50, 4)[-1] == (None, pytest.approx(50, rel=0.02))
