"""A long file is analysed on two threads, and gives the events that one thread would."""

import threading

import pytest

from drivers.source import SourceOptions
from monitor.alarms.limits import AlarmLimits
from monitor.analysis.actions import Action, Cue, Script
from monitor.analysis.analysis import Analysis
from monitor.batch import stream
from replay import open_source

CUES = [
    Cue(50_000, Action("relearn")),
    Cue(110_000, Action("restart")),
    Cue(110_050, Action("limits", AlarmLimits(hr_high_bpm=60))),
]


def analysed(monkeypatch, long_samples, **options):
    monkeypatch.setattr(stream, "LONG_BLOCK_SAMPLES", long_samples)
    monkeypatch.setattr(stream, "script_for", lambda *_: Script(CUES))
    with open_source(None, SourceOptions(duration_s=600)) as source:
        reads = iter(range(10**6))
        source.faults = lambda: {"wrong_gain": "A fault"} if next(reads) % 7 > 3 else {}
        parts = list(stream.analyse(source, **options))
    return sum(len(block) for block, _ in parts), [event for _, events in parts for event in events]


@pytest.mark.parametrize("long_samples", [100, 9000])
def test_the_events_are_the_same_with_actions_and_faults(monkeypatch, long_samples):
    threads, find = set(), Analysis.find
    monkeypatch.setattr(
        Analysis, "find", lambda *given: threads.add(threading.current_thread()) or find(*given)
    )
    expected = analysed(monkeypatch, long_samples, on_usual_beats=lambda _: None)
    assert not threads
    assert analysed(monkeypatch, long_samples) == expected
    assert {"wrong_gain", "hr_high", "vf"} <= {event.get("kind") for event in expected[1]}
    assert [(thread is threading.current_thread(), thread.is_alive()) for thread in threads] == [
        (False, False)
    ]


def test_a_failure_of_the_kernels_reaches_the_caller(monkeypatch):
    monkeypatch.setattr(Analysis, "find", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        analysed(monkeypatch, 100)
