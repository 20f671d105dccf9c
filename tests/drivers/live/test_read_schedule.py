"""When a board is read, with time stepped by hand."""

import math
from itertools import pairwise

import pytest

from drivers.live.read_schedule import ReadSchedule


def follow(fs_hz, *, smooth, true_hz=None, latency_timer_s=0.0):
    """Read for 20 s, with a decision every 128 ms. Returns each decision's delay and each read's time."""
    true_hz, hop = true_hz or fs_hz, round(0.128 * fs_hz)

    def arrival_s(count):
        made_s = count / true_hz
        return math.ceil(made_s / latency_timer_s) * latency_timer_s if latency_timer_s else made_s

    schedule, now_s, count, delays_s, reads_s = ReadSchedule(), 0.0, 0, [], []
    while now_s < 20:
        deciding = (count // hop + 1) * hop
        at_s, least = schedule.next_read(now_s, fs_hz, deciding - count, smooth=smooth)
        now_s, before = max(at_s, arrival_s(count + max(1, least))), count
        while arrival_s(count + 1) <= now_s:
            count += 1
        schedule.note_arrival(count - before, fs_hz, now_s)
        reads_s.append(now_s)
        if count >= deciding and now_s > 1:
            delays_s.append(now_s - arrival_s(deciding))
    return delays_s, reads_s


@pytest.mark.parametrize("fs_hz", [125, 250, 1000, 20_000])
@pytest.mark.parametrize("smooth", [True, False])
@pytest.mark.parametrize(("clock", "latency_timer_s"), [(1, 0), (0.99, 0), (1.003, 0), (1, 0.016)])
def test_the_deciding_sample_is_read_as_it_arrives(fs_hz, smooth, clock, latency_timer_s):
    delays_s, _ = follow(fs_hz, smooth=smooth, true_hz=clock * fs_hz, latency_timer_s=latency_timer_s)
    assert sorted(delays_s)[-3] < (0.003 if not latency_timer_s else 0.008)


def test_a_hiccup_does_not_put_off_the_next_decision():
    schedule = ReadSchedule()
    schedule.note_arrival(32, 250, now_s=10.0)
    schedule.note_arrival(1, 250, now_s=10.1)
    assert schedule.next_read(10.1, 250, 31, smooth=False) == (pytest.approx(10.126), 31)


@pytest.mark.parametrize(("smooth", "block_s"), [(True, 0.032), (False, 0.128)])
def test_reads_are_even_and_no_more_than_the_display_needs(smooth, block_s):
    _, reads_s = follow(250, smooth=smooth)
    assert [b - a for a, b in pairwise(reads_s[10:])] == pytest.approx(
        [block_s] * (len(reads_s) - 11), abs=0.004
    )
