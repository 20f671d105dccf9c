"""Gaps and lead-off against the clock, with time stepped by hand."""

from collections import Counter

import numpy as np
import pytest

from drivers.blocks import EMPTY, join
from drivers.live.cadence import Cadence
from drivers.live.timeline import Timeline
from drivers.source import Block, SampleState

FS_HZ = 250
TICK_S = 0.04


def signal(count):
    return Block.of(np.ones(count))


def lead_off(count):
    return Block.gap(count, 1, SampleState.LEAD_OFF)


def flowing(seconds):
    return [signal(10)] * round(seconds / TICK_S)


def silent(seconds):
    return [EMPTY] * round(seconds / TICK_S)


def seconds_by_state(arrivals, counter_span_s=None, burst_s=None):
    cadence = Cadence(burst_s)
    timeline, states = Timeline(FS_HZ, 0.0, cadence), Counter()
    for tick, block in enumerate(arrivals, 1):
        if len(block):
            cadence.note_arrival(tick * TICK_S)
        states.update(timeline.advance(block, tick * TICK_S, counter_span_s).states.tolist())
    return {SampleState(state).name: count / FS_HZ for state, count in states.items()}


def test_a_slow_board_clock_adds_no_gaps():
    assert seconds_by_state(flowing(1) + [signal(9)] * 2500) == {"OK": 91}


def test_bursts_half_a_second_apart_add_no_gaps():
    assert seconds_by_state(flowing(1) + [*silent(0.48), signal(130)] * 10, 1.024) == {"OK": 6.2}


def test_a_networks_long_and_late_bursts_add_no_gaps():
    uneven = [*silent(2.36), signal(500), *silent(1.56), signal(500)]
    arrivals = [signal(10), *[*silent(1.96), signal(500)] * 2, *uneven * 5]
    assert seconds_by_state(arrivals, burst_s=1.2) == {"OK": 24.04}


def test_a_network_that_sends_steadily_is_missed_as_soon_as_a_port():
    assert seconds_by_state(flowing(4) + silent(1.8), burst_s=1.2)["NO_DATA"] >= 1.5


def test_a_pause_that_stamps_measure_is_not_added_to_the_stall():
    arrivals = [*flowing(1), *silent(3), join([lead_off(750), signal(10)])]
    assert sum(seconds_by_state(arrivals).values()) == pytest.approx(4.04)


def test_silence_shows_within_two_seconds():
    assert seconds_by_state(flowing(1) + silent(1.8))["NO_DATA"] >= 1.5


def test_a_stall_is_filled_to_its_true_length():
    assert seconds_by_state(flowing(1) + silent(10) + flowing(1)) == {"OK": 2, "NO_DATA": 10}


def test_what_a_counter_says_after_a_stall_is_not_added_to_it():
    arrivals = [*flowing(1), *silent(3), join([Block.gap(200, 1, SampleState.LOST), signal(10)])]
    assert seconds_by_state(arrivals, 1.024) == {"OK": 1.04, "NO_DATA": 3}


def test_a_backlog_is_not_a_loss():
    assert seconds_by_state([*flowing(1), *silent(0.8), signal(20), signal(200), *flowing(1)]) == {"OK": 2.88}


def test_a_dropout_without_a_counter_is_timed_by_the_clock():
    assert seconds_by_state(flowing(1) + silent(0.8) + flowing(1)) == {"OK": 2, "LOST": 0.8}


def test_whole_turns_of_a_counter_are_found_by_the_clock():
    assert seconds_by_state(flowing(1) + silent(1.0) + flowing(1), 1.024) == {"OK": 2, "LOST": 1.024}


@pytest.mark.parametrize("second", [[lead_off(17)] * 25, [lead_off(1), *silent(0.16)] * 5])
def test_lead_off_lasts_as_long_as_the_clock_says(second):
    seconds = seconds_by_state(flowing(2) + second * 10 + flowing(2))
    assert seconds == {"OK": 4, "LEAD_OFF": pytest.approx(10, abs=0.2)}


def test_lead_off_lines_at_the_sample_rate_are_counted_exactly():
    arrivals = flowing(2) + [lead_off(7), lead_off(13)] * 125 + flowing(2)
    assert seconds_by_state(arrivals) == {"OK": 4, "LEAD_OFF": 10}


def test_a_file_poured_in_keeps_its_lead_off():
    assert seconds_by_state([signal(2500), lead_off(2500), signal(250)]) == {"OK": 11, "LEAD_OFF": 10}
