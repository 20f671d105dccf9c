"""The analysis is causal, and blind to how its input is cut."""

from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from drivers.source import Block, SampleState, SourceOptions
from monitor.analysis.actions import Action
from replay import open_source
from tests.support.signals import events_of, new_analysis, of_type, raised_kinds

RATES_HZ = st.sampled_from([360, 333.3, 400])
PLACES = st.integers(0, 125 * 360)


@cache
def eventful_block():
    """The demo patient, with a lead off and lost samples."""
    with open_source(None, SourceOptions(duration_s=125)) as source:
        block = Block.of(np.concatenate([block.samples for block in iter(source.read, None)]))
    block.states[100 * 360 : 104 * 360] = SampleState.LEAD_OFF
    block.states[110 * 360 : 114 * 360 : 9] = SampleState.LOST
    block.samples[block.states > 0] = np.nan
    return block


def part(start, stop):
    return eventful_block()[start:stop]


@cache
def whole(fs_hz):
    return new_analysis(fs_hz, 2).feed(eventful_block())


def test_the_signal_under_test_is_eventful():
    assert raised_kinds(whole(360)) >= {"pvc", "bigeminy", "vt", "vf", "lead_off", "data_loss"}


@given(RATES_HZ, st.lists(PLACES, max_size=40), PLACES)
def test_chunk_size_changes_no_event(fs_hz, cuts, single_from):
    analysis = new_analysis(fs_hz, 2)
    edges = sorted([0, *cuts, *range(single_from, single_from + 500), len(eventful_block())])
    assert [event for edge in pairwise(edges) for event in analysis.feed(part(*edge))] == whole(fs_hz)


@given(RATES_HZ, PLACES)
def test_cutting_off_the_future_changes_no_earlier_event(fs_hz, cut):
    earlier = [event for event in whole(fs_hz) if event["t"] <= cut / fs_hz + 1e-4]
    assert new_analysis(fs_hz, 2).feed(part(0, cut)) == earlier


@pytest.mark.parametrize("fs_hz", [360, 333.3])
def test_time_never_falls_and_every_beat_is_labelled_within_2_s(fs_hz):
    times_s = [event["t"] for event in whole(fs_hz)]
    assert times_s == sorted(times_s)
    assert all(0 < beat["t"] - beat["at"] <= 2 for beat in of_type(whole(fs_hz), "beat"))


def test_beats_come_from_3_s_and_labels_from_12_s():
    beats = of_type(whole(360), "beat")
    assert beats[0]["at"] < 3
    assert all(beat["at"] < 12 for beat in beats if beat["label"] == "Q")


def test_the_last_beats_of_a_file_are_not_lost():
    analysis = new_analysis(360, 2)
    events = analysis.feed(part(0, 14 * 360)) + analysis.finish()
    found, expected = (of_type(each, "beat", stop_s=13.8) for each in (events, whole(360)))
    assert [beat["at"] for beat in found] == [beat["at"] for beat in expected]


def test_relearning_labels_the_next_beats_q():
    analysis = new_analysis(360, 2)
    analysis.feed(part(0, 10 * 360))
    analysis.take(Action("relearn"))
    labels = [beat["label"] for beat in of_type(analysis.feed(part(10 * 360, 22 * 360)), "beat", 10)]
    assert (labels[0], labels[-1]) == ("Q", "N")


@example([np.inf, 561712.0], True)
@given(st.lists(st.floats(width=32), min_size=1, max_size=50), st.booleans())
def test_any_numbers_at_all_leave_it_working(values, calibrated):
    signal = eventful_block().samples[: 58 * 360, 0] * (1 if calibrated else 200)
    signal[360 : 360 + 20 * len(values)] = np.repeat(values, 20)
    events = events_of(signal, 360, calibrated=calibrated)
    assert len(of_type(events, "beat", 45, 55)) == len(of_type(whole(360), "beat", 45, 55))
    assert all(value == value for event in events for value in event.values())
