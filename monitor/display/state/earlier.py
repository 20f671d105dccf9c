"""A recorded run as the window shows it: its entries in the history, its trends and its strips."""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from drivers.source import SourceError
from dsp.analyzer import Analyzer
from monitor.display.state.day import blank_seconds, flag_of
from monitor.display.state.history import HistoryEntry, as_entry, follow
from monitor.display.trace_store import Beat, Strip, TraceStore
from monitor.recording.past import RecordedRun

# The filters settle in the first, and give their last samples in the second.
_LEAD_IN_S, _LEAD_OUT_S = 8, 2


class EarlierRun:
    """Its times are its own plus `shift_s`, which puts them on the axis of the run that is being shown."""

    def __init__(self, run: RecordedRun, shift_s: float) -> None:
        self._run, self._shift_s = run, shift_s
        self.start_s, self.end_s = run.start_s + shift_s, run.end_s + shift_s
        self.seconds = blank_seconds(np.arange(math.floor(self.start_s), math.floor(self.end_s) + 1))
        places = self._places(run.vitals[:, 0])
        self.seconds["hr_bpm"][places], self.seconds["pvc_per_min"][places] = run.vitals[:, 1:].T
        for events in (run.alarms, run.marks):
            flags = np.array([flag_of(event) for event in events], np.uint8)
            np.bitwise_or.at(self.seconds["flags"], self._places([event["t"] for event in events]), flags)

    def entries(self, source: str) -> list[HistoryEntry]:
        """Oldest first."""
        entries: dict[object, HistoryEntry] = {}
        for stored in (*self._run.alarms, *map(as_entry, self._run.marks)):
            event: Any = dict(stored)
            for field in event.keys() & {"t", "onset", "end"}:
                event[field] += self._shift_s
            if entry := entries.get(key := event.get("episode", -len(entries))):
                follow(entry, event)
            elif event["state"] == "raised":
                entries[key] = HistoryEntry(event, source, self.strip, event["t"])
        for entry in entries.values():
            if entry.is_active:
                entry.cleared = {**entry.alarm, "end": self.end_s, "superseded_by": "monitor_stopped"}
        return sorted(entries.values(), key=lambda entry: entry.centre_s)

    def strip(self, start_s: float, stop_s: float) -> Strip:
        """Filtered as the live trace is. It is blank if the recording has since been removed."""
        made, shift_s = self._run.description, self._shift_s
        store = TraceStore(stop_s - start_s + _LEAD_IN_S + _LEAD_OUT_S, made.leads, made.calibrated)
        from_s = max(start_s - _LEAD_IN_S, self.start_s)
        with suppress(OSError, SourceError):
            block = self._run.read(from_s - shift_s, max(from_s, stop_s) + _LEAD_OUT_S - shift_s)
            analyzer = Analyzer(
                made.fs_hz, len(made.leads), calibrated=made.calibrated, keep_trace=True, detector="classic"
            )
            analyzer.process(block.samples, block.states)
            first_s, samples = analyzer.take_trace()
            store.append(from_s + first_s, samples)
            beats = self._run.beats(start_s - shift_s, stop_s - shift_s)
            store.beats.extend(Beat(beat["at"] + shift_s, beat["label"]) for beat in beats)
        return store.strip(start_s, stop_s)

    def _places(self, times_s: Any) -> Any:
        seconds = np.floor(np.add(times_s, self._shift_s)).astype(int)
        return (seconds - self.seconds["t"][0]).clip(0, len(self.seconds) - 1)
