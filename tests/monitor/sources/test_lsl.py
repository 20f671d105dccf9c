"""`lsl://`, against real outlets."""

import threading
import time
from contextlib import contextmanager

import numpy as np
import pytest

from drivers.source import SampleState, SourceError, SourceOptions
from tests.support.loopback_only import run_apart
from tests.support.reading import ecg_mv
from tests.support.running import Running, alarms


@contextmanager
def sending(name, kind="ECG", fs_hz=250, lost=range(0)):
    """Breathing and an ECG in µV, with exact stamps. The samples in `lost` are never sent."""
    import pylsl

    def send():
        info = pylsl.StreamInfo(name, kind, 2, fs_hz, "float32", name)
        info.set_channel_labels(["Resp", "II"])
        info.set_channel_units(["au", "microvolts"])
        outlet, began_s, sent = pylsl.StreamOutlet(info), pylsl.local_clock(), 0
        while not stop.wait(0.04):
            due = int((pylsl.local_clock() - began_s) * fs_hz)
            for index in (index for index in range(sent, due) if index not in lost):
                outlet.push_sample([1.0, 1000 * ecg_mv(index / fs_hz)], began_s + index / fs_hz)
            sent = due

    stop, thread = threading.Event(), threading.Thread(target=send)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def a_sender_that_stops_and_comes_back():
    def rates(events):
        return [event["hr_bpm"] for event in events if event["type"] == "vitals" and event["hr_bpm"]]

    with sending("brain", "EEG"), Running("lsl://") as monitor:
        monitor.until(lambda events: alarms(events, "no_data"))
        with sending("heart"):
            monitor.until(rates)
        monitor.until(lambda events: len(alarms(events, "no_data")) == 2)
        with sending("heart"):
            monitor.until(lambda events: len(alarms(events, "no_data", "cleared")) == 2)
    assert 60 < rates(monitor.events)[0] < 85
    assert not [alarm for alarm in alarms(monitor.events) if alarm["priority"] == "high"]


def a_named_stream_with_a_gap():
    from monitor.sources.lsl import open_stream

    with sending("one"), sending("two"):
        time.sleep(0.5)
        with pytest.raises(SourceError, match="lsl://one or lsl://two"):
            open_stream("lsl://", SourceOptions())
    with sending("amp", "ExG", 500, lost=range(4000, 4100)):
        with open_stream("lsl://amp", SourceOptions(lead="II", duration_s=9)) as source:
            blocks = list(iter(source.read, None))
        assert (source.info.fs_hz, source.info.leads, source.info.calibrated) == (500, ("II",), True)
    peak_mv = np.nanmax(np.concatenate([block.samples for block in blocks]))
    assert peak_mv == pytest.approx(ecg_mv(np.arange(5000) / 500).max(), abs=0.1)
    assert sum((block.states == SampleState.LOST).sum() for block in blocks) == 100


@pytest.mark.parametrize("scenario", [a_sender_that_stops_and_comes_back, a_named_stream_with_a_gap])
def test_with_real_outlets(scenario):
    run_apart(scenario)
