"""The alarms that a subscriber has heard from its beds, each with its strip."""

from collections.abc import Container
from typing import Any

from monitor.display.state.bed import Bed
from monitor.display.state.history import STRIP_MARGIN_S, AlarmHistory
from monitor.display.trace_store import TRACE_FS_HZ, TraceStore
from monitor.mqtt.subscribing.recent import RecentKeys


class HeardAlarms(AlarmHistory):
    def __init__(self, priorities: Container[str]) -> None:
        super().__init__()
        self._priorities = priorities
        self._seen = RecentKeys()
        self._stores: dict[str, TraceStore] = {}  # by bed, those that strips are still being taken from

    def take_event(self, bed: Bed, alarm: Any) -> None:
        if alarm["priority"] in self._priorities and (alarm["state"] != "raised" or self._is_new(bed, alarm)):
            self._note(bed, alarm)

    def follow(self, bed: Bed, now_s: float) -> None:
        """Call it often. An alarm that began before the subscriber did is known only from `active`."""
        for alarm in bed.alarms(now_s) if not (bed.store.is_empty or bed.absence(now_s)) else ():
            if (
                alarm["priority"] in self._priorities
                and not alarm.get("latched")
                and self._is_new(bed, alarm)
            ):
                self._note(bed, {**alarm, "state": "raised"}, is_on=True)
        if store := self._stores.get(bed.name):
            self.keep_strips(store)
            if store is not bed.store or bed.is_offline:
                self._end_run(bed.name)

    def _end_run(self, name: str) -> None:
        """No more of its trace will come, and perhaps no word that its alarms have cleared."""
        self.keep_strips(store := self._stores.pop(name), is_over=True)
        self.revision += 1
        for entry in self.entries:
            if entry.is_active and entry.alarm["bed"] == name:
                entry.cleared = {**entry.alarm, "end": store.end_s, "superseded_by": "out_of_sight"}

    def _is_new(self, bed: Bed, alarm: Any) -> bool:
        return self._seen.is_new(bed.identity_of(alarm))

    def _note(self, bed: Bed, alarm: Any, *, is_on: bool = False) -> None:
        if (earlier := self._stores.get(bed.name)) and earlier is not bed.store:
            self._end_run(bed.name)
        # One from the outbox of an earlier run must not be given this run's trace.
        is_of_trace = alarm.get("run_id") == bed.run_id
        store = bed.store if is_of_trace else TraceStore(1)
        entry = self.note(alarm, "", store)
        if not is_of_trace:
            self.keep_strips(store, is_over=True)
            return
        self._stores[bed.name] = store
        if entry and is_on and entry.centre_s + STRIP_MARGIN_S / 2 < store.oldest / TRACE_FS_HZ:
            entry.centre_s = store.oldest / TRACE_FS_HZ + STRIP_MARGIN_S  # its onset was never heard
