import math

import numpy as np
import pytest

from drivers.source import SourceOptions
from replay import PacedSource, open_source
from tests.support.reading import read_all


class Clock:
    """Every sleep overshoots, as a real one does."""

    def __init__(self):
        self.now_s = 100.0

    def __call__(self):
        return self.now_s

    def sleep(self, duration_s):
        assert 0 < duration_s <= 0.2
        self.now_s += duration_s + 0.003


def paced(speed, duration_s=None):
    clock = Clock()
    source = open_source(None, SourceOptions(duration_s=duration_s))
    return PacedSource(source, speed, clock=clock, sleep=clock.sleep), clock


def signal_seconds(source, clock, wall_s):
    until_s, count = clock() + wall_s, 0
    while clock() < until_s:
        count += len(source.read())
    return count / source.info.fs_hz


@pytest.mark.parametrize("speed", [0.5, 1, 7.3, 100])
def test_late_wakeups_and_slow_readers_cause_no_drift(speed):
    source, clock = paced(speed, duration_s=300)
    rng, start_s, blocks = np.random.default_rng(1), clock(), []
    for block in iter(source.read, None):
        blocks.append(block.samples)
        clock.now_s += rng.choice([0, 0.01, 0.09], p=[0.8, 0.15, 0.05])
    assert clock() - start_s == pytest.approx(300 / speed, abs=0.15)
    np.testing.assert_array_equal(np.concatenate(blocks), read_all(None, duration_s=300).samples)


def test_blocks_hold_40_ms():
    source, _ = paced(1)
    assert {len(source.read()) for _ in range(100)} == {14, 15}


def test_a_pause_is_not_made_up_for():
    source, clock = paced(1)
    signal_seconds(source, clock, 1)
    source.paused = True
    assert signal_seconds(source, clock, 3) == 0
    source.paused = False
    assert signal_seconds(source, clock, 1) == pytest.approx(1, abs=0.05)


def test_speed_changes_take_effect_at_once():
    source, clock = paced(math.inf)
    assert len(source.read()) >= 60 * 360
    assert clock() == 100
    for speed in (10, 1):
        source.speed = speed
        assert signal_seconds(source, clock, 2) == pytest.approx(2 * speed, rel=0.03)


def test_a_sleeping_computer_does_not_race_on_waking():
    source, clock = paced(1)
    source.read()
    clock.now_s += 3600
    assert signal_seconds(source, clock, 1) == pytest.approx(1, abs=0.05)
