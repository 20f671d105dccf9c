"""What the window can look back on: the history, the last day, and what was recorded before."""

import math
import threading
from datetime import UTC, datetime
from typing import Any, TypeVar, cast

from drivers.clock import Clock
from drivers.source import Origin
from monitor.common.errors import reason
from monitor.common.events import AlarmEvent, MarkEvent
from monitor.display.state.day import Day, Seconds
from monitor.display.state.earlier import EarlierRun
from monitor.display.state.history import STRIP_MARGIN_S, AlarmHistory, HistoryEntry, as_entry
from monitor.display.trace_store import TRACE_FS_HZ, Strip, TraceStore
from monitor.live import Monitor
from monitor.recording.past import Past, RecordedRun

_Event = TypeVar("_Event")
_LABELLED_AFTER_S = 3


class Memory:
    def __init__(self, monitor: Monitor) -> None:
        self.history = AlarmHistory()
        self.problem = ""
        self._monitor = monitor
        self._store: TraceStore | None = None
        self._source_name: object = self
        self._loaded: list[tuple[Past, list[EarlierRun], list[HistoryEntry]]] = []  # filled by another thread
        self.begin_source()
        if past := monitor.recorded_before:
            self._load(past)

    @property
    def clock(self) -> Clock | None:
        if self._monitor.info.origin is Origin.LIVE:
            return Clock.starting(datetime.now(UTC), self._monitor.snapshot().time_s)
        return self._monitor.info.clock

    @property
    def span_s(self) -> tuple[float, float]:
        """From the first second that is known to the last."""
        now_s = self._monitor.snapshot().time_s
        return (
            min(now_s, self.day.first_s, *(run.start_s for run in self._earlier)),
            max(now_s, self.day.last_s, *(run.end_s for run in self._earlier)),
        )

    def begin_source(self) -> None:
        """At each new run. A seek or a loop keeps the day, as its times are the same."""
        monitor = self._monitor
        if self._source_name != monitor.source_name:
            self._source_name, self.day = (
                monitor.source_name,
                Day(monitor.info.leads[0], monitor.info.calibrated),
            )
            self._earlier: list[EarlierRun] = []
            self._stored: set[tuple[str, int]] = (
                set()
            )  # the kinds and seconds of a played recording's entries
            if monitor.replayed:
                self._load(monitor.replayed)

    def clocked(self, event: _Event) -> _Event:
        """A replay's event with its time of day, if that is known."""
        fields: Any = event
        clock = self._monitor.info.clock
        return cast(_Event, {**fields, "clock": clock.moment(fields["t"]).isoformat()}) if clock else event

    def note(self, event: AlarmEvent | MarkEvent, source: str, store: TraceStore) -> None:
        self.day.add_flag(event)
        alarm = as_entry(event) if event["type"] == "mark" else event
        if alarm["state"] != "raised" or not self._is_stored(alarm):
            self.history.note(self.clocked(alarm), source, store)

    def follow_trace(self, store: TraceStore) -> None:
        if store is not self._store:
            self._store, self._copied_s = store, store.first // TRACE_FS_HZ
        first_s, stop_s = (
            max(self._copied_s, store.oldest // TRACE_FS_HZ),
            math.floor(store.end_s) - _LABELLED_AFTER_S,
        )
        if first_s < stop_s:
            self.day.add_trace(store, first_s, stop_s)
            self._copied_s = stop_s
            self.history.keep_strips(store)

    def take_loaded(self) -> None:
        while self._loaded:
            past, runs, entries = self._loaded.pop()
            if past is self._monitor.replayed:
                self._stored = {(entry.alarm["kind"], round(entry.centre_s)) for entry in entries}
                self.history.entries[:] = [
                    each for each in self.history.entries if not self._is_stored(each.alarm)
                ]
            # A demo or a replay begins at 0 again, so only a patient's earlier runs have a place before it.
            if past is self._monitor.replayed or self._monitor.info.origin is Origin.LIVE:
                self._earlier = runs
            self.history.add_older(entries[::-1])

    def seconds(self, first_s: int, stop_s: int) -> Seconds:
        return self.day.seconds(first_s, stop_s, (run.seconds for run in self._earlier))

    def entry_at(self, at_s: float) -> HistoryEntry:
        """For reviewing any moment."""
        info, clock = self._monitor.info, self.clock
        moment = clock and clock.moment(at_s).isoformat()
        event = {
            "type": "mark",
            "bed": self._monitor.bed,
            "t": at_s,
            "origin": info.origin,
            "time": moment,
            "clock": moment,
        }
        return HistoryEntry(as_entry(event, "strip"), info.name, self._strip, at_s)

    def entry_beside(self, entry: HistoryEntry, direction: int) -> HistoryEntry | None:
        """The strip before it for 1, and the one after it for -1."""
        (first_s, last_s), at_s = self.span_s, entry.centre_s - direction * 2 * STRIP_MARGIN_S
        return self.entry_at(at_s) if first_s - STRIP_MARGIN_S < at_s < last_s + STRIP_MARGIN_S else None

    def _strip(self, start_s: float, stop_s: float) -> Strip:
        centre_s, store = (start_s + stop_s) / 2, self._store
        if run := next((run for run in self._earlier if run.start_s <= centre_s <= run.end_s), None):
            return run.strip(start_s, stop_s)
        is_recent = (
            store
            and store.oldest <= max(start_s * TRACE_FS_HZ, store.first) <= centre_s * TRACE_FS_HZ <= store.end
        )
        return (store if store and is_recent else self.day).strip(start_s, stop_s)

    def _is_stored(self, alarm: AlarmEvent) -> bool:
        """A recording that is played raises its own alarms again."""
        return any((alarm["kind"], round(alarm["t"]) + slack_s) in self._stored for slack_s in (-1, 0, 1))

    def _load(self, past: Past) -> None:
        is_played, info = past is self._monitor.replayed, self._monitor.info
        zero_s = clock.at(0).timestamp() if info.origin is Origin.LIVE and (clock := self.clock) else None

        def shift_s(run: RecordedRun, first: RecordedRun) -> float:
            segment = run.segments[0]
            if is_played:
                return first.description.run_start_s + segment.start / info.fs_hz - segment.start_s
            return segment.wall_zero_s[0] - zero_s if zero_s and segment.wall_zero_s else 0.0

        def load() -> None:
            try:
                runs = [run for run in past() if is_played or run.segments[0].wall_zero_s]
                earlier = [EarlierRun(run, shift_s(run, runs[0])) for run in runs]
            except OSError as error:
                self.problem = f"The recorded alarms cannot be read ({reason(error)})."
                return
            entries = [
                entry
                for run in earlier
                for entry in run.entries(info.name if is_played else "an earlier run")
            ]
            for entry in entries if is_played else ():
                entry.alarm = self.clocked(entry.alarm)
            self._loaded.append((past, earlier, entries))

        threading.Thread(target=load, name="past", daemon=True).start()
