"""Sorts what the monitor sends into what the window shows. It holds no widgets, and its memory is bounded."""

from collections import deque
from typing import NamedTuple

from monitor.alarms.kinds import Priority
from monitor.common.events import AlarmEvent, VitalsEvent
from monitor.display.bedside.memory import Memory
from monitor.display.trace_store import Beat, TraceStore
from monitor.live import Monitor, Wave
from monitor.live.run_up import RunUp

TRACE_KEPT_S = 180
TREND_S = 300
# Beats are reported up to 2 s late, and unevenly. Echoed at one fixed delay they keep their true rhythm.
_PULSE_DELAY_S = 2.0


class News(NamedTuple):
    new_run: bool
    beats: list[Beat]
    vitals: bool
    high_alarm: bool  # one has been raised
    pulse: bool  # it is time to blink and beep for a beat


class Inbox:
    def __init__(self, monitor: Monitor) -> None:
        self.monitor = monitor
        self.memory = Memory(monitor)
        self.history = self.memory.history
        self.vitals: deque[VitalsEvent] = deque(maxlen=TREND_S + 1)
        self.raised: deque[AlarmEvent] = deque(maxlen=TREND_S)  # in this run
        self._pulsed_s: float
        self._run_up: RunUp | None = None
        self._subscription = monitor.subscribe()
        self._begin_run(monitor.run_id)

    def take_in(self) -> News:
        self.memory.take_loaded()
        run_before, beats, has_vitals, has_high = self._run_id, [], False, False
        run_up = self.monitor.run_up  # first, as every earlier run's items are waiting by then
        for item in self._subscription.drain():
            if isinstance(item, Wave):
                self._follow(item.run_id)
                self._add_wave(item)
            elif item["type"] == "alarm":
                if item["state"] == "raised":  # a latched alarm may be acknowledged after its run is over
                    self._follow(item["run_id"])
                    has_high |= item["priority"] == Priority.HIGH
                    if all(each["episode"] != item["episode"] for each in self.raised):
                        self.raised.append(item)
                self.memory.note(item, self._source, self.store)
            elif item["type"] == "mark":
                self._follow(item["run_id"])
                self.memory.note(item, self._source, self.store)
            elif item["type"] == "beat":
                self._follow(item["run_id"])
                beats.append(Beat(item["at"], item["label"], item["rr_ms"]))
                self.store.beats.append(beats[-1])
            elif item["type"] == "vitals":
                self._follow(item["run_id"])
                self.vitals.append(item)
                self.memory.day.add_vitals(item)
                has_vitals = True
        if run_up and run_up is not self._run_up and run_up is self.monitor.run_up:
            self._follow(run_up.run_id)  # while paused, nothing else tells of a seek
            self._take_run_up()
        return News(self._run_id != run_before, beats, has_vitals, has_high, self._pulse_is_due())

    def _pulse_is_due(self) -> bool:
        due = self.store.beats_between(self._pulsed_s + 0.001, self.store.end_s - _PULSE_DELAY_S)
        if due:
            self._pulsed_s = due[-1].at_s
        return bool(due)

    def _follow(self, run_id: str) -> None:
        if run_id != self._run_id:
            self.history.keep_strips(self.store, is_over=True)
            self._begin_run(run_id)

    def _begin_run(self, run_id: str) -> None:
        info = self.monitor.info
        self._run_id, self._source = run_id, info.name
        self.store = TraceStore(TRACE_KEPT_S, info.leads, info.calibrated)
        self.memory.begin_source()
        self.vitals.clear()
        self.raised.clear()
        self._pulsed_s = -1.0
        self._take_run_up()

    def _take_run_up(self) -> None:
        run_up = self.monitor.run_up
        if not run_up or run_up is self._run_up or run_up.run_id != self._run_id:
            return
        self._run_up = run_up
        for wave in run_up.waves:
            self._add_wave(wave)
        for event in run_up.events:
            if event["type"] == "beat":
                self.store.beats.append(Beat(event["at"], event["label"], event["rr_ms"]))
            elif event["type"] == "vitals":
                self.vitals.append(event)
            elif event["type"] == "alarm" and event["state"] == "raised":
                self.raised.append(event)
        if run_up.waves:
            self._pulsed_s = self.store.end_s - _PULSE_DELAY_S

    def _add_wave(self, wave: Wave) -> None:
        # The lead counts differ only if yet another file was opened while this run's items waited.
        if wave.samples.shape[1] == len(self.store.leads):
            self.store.append(wave.start_s, wave.samples)
            self.memory.follow_trace(self.store)
