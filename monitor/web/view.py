"""What the page is told. All words and decisions are made here, as for the central station."""

import itertools
import math
from collections.abc import Iterable
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from monitor.alarms.kinds import PRIORITY_MARKS, Priority
from monitor.display import wording
from monitor.display.state.bed import Bed, station_alarm
from monitor.display.state.history import HistoryEntry
from monitor.display.state.ward import Ward
from monitor.display.trace_store import TRACE_FS_HZ, Beat, TraceStore
from monitor.mqtt.subscribing.messages import short_line
from monitor.mqtt.subscribing.subscriber import Received

TOPICS = ("status", "active", "alarm", "vitals", "beat", "wave")
SILENT_AFTER_S = 3.5  # so that the page says so within 5 s
MOST_RECENT = 30
_FIRST_TRACE_S = 10
_NO_BEDS = station_alarm(
    "no_beds", Priority.MEDIUM, "Each appears when its monitor connects to the broker", 0
)

Json = dict[str, Any]


class WardView:
    def __init__(self) -> None:
        self.ward = Ward((Priority.HIGH, Priority.MEDIUM), SILENT_AFTER_S)
        self._numbers = itertools.count(1)
        self._entry_numbers: WeakKeyDictionary[HistoryEntry, int] = WeakKeyDictionary()
        self._sent: WeakKeyDictionary[TraceStore, tuple[int, int]] = (
            WeakKeyDictionary()
        )  # its number, and how far
        self._new_beats: dict[str, list[Beat]] = {}

    def take(self, items: Iterable[Received], now_s: float) -> None:
        for bed, beat in self.ward.take(items, now_s):
            self._new_beats.setdefault(bed.name, []).append(beat)
        self.ward.review(now_s)

    def urgent(self, now_s: float) -> object:
        """When this changes, the page must be told at once."""
        alarms = [(each["identity"], each["acknowledged"], each.get("latched")) for each in self.ward.alarms]
        return alarms, [self._word(bed, now_s) for bed in self.ward.beds.values()]

    def state(self, now_s: float) -> Json:
        ward, audible = self.ward, {alarm["identity"] for alarm in self.ward.audible}
        alarms = [
            _alarm(each, each["identity"] in audible)
            for each in ward.alarms
            if each.get("announced") is not False
        ]
        if not ward.beds and ward.link and ward.link.connected:
            alarms.append(_alarm({**_NO_BEDS, "bed": "", "identity": "no_beds"}, True))
        return {
            "now_s": now_s,
            "beds": [self._bed(bed, now_s) for bed in ward.beds.values()],
            "alarms": alarms,
        }

    def new_traces(self) -> list[Json]:
        traces = []
        for bed in self.ward.beds.values():
            store = bed.store
            number, first = self._sent.get(store) or (next(self._numbers), store.first)
            self._sent[store] = number, store.end
            if (beats := self._new_beats.get(bed.name, [])) or first < store.end:
                traces.append(_trace(bed, number, first, store.end, beats))
        self._new_beats = {}
        return traces

    def first_traces(self) -> list[Json]:
        """For a new viewer, up to where the others are."""
        sent = ((bed, *self._sent[bed.store]) for bed in self.ward.beds.values() if bed.store in self._sent)
        return [_trace(bed, number, bed.store.first, end, bed.store.beats) for bed, number, end in sent]

    def recent(self) -> list[Json]:
        entries = self.ward.history.entries[:MOST_RECENT]
        for entry in entries:
            self._entry_numbers.setdefault(entry, next(self._numbers))
        return [
            {
                **_alarm(entry.alarm, False),
                "id": self._entry_numbers[entry],
                "time": entry.alarm.get("time"),
                "outcome": short_line(entry.outcome),
                "whole": not entry.is_arriving,
            }
            for entry in entries
        ]

    def strip(self, number: int) -> Json | None:
        entry = next((entry for entry, own in self._entry_numbers.items() if own == number), None)
        if entry is None:
            return None
        strip = entry.strip()
        first = round(strip.start_s * TRACE_FS_HZ)
        return _signal(first, strip.samples, strip.beats, strip.calibrated) | {
            "alarm": round((entry.alarm.get("t") or 0) * TRACE_FS_HZ)
        }

    def _word(self, bed: Bed, now_s: float) -> str:
        """What stands in for the trace and the rate."""
        if not (self.ward.link and self.ward.link.connected):
            return "NO BROKER"
        return (bed.absence(now_s) or "standby" * wording.in_standby(self.ward.alarms_of[bed.name])).upper()

    def _bed(self, bed: Bed, now_s: float) -> Json:
        word, vitals = self._word(bed, now_s), bed.vitals(now_s)
        if word or (vitals and wording.predates_loss_of_sight(vitals, self.ward.alarms_of[bed.name])):
            vitals = None
        return {
            "name": bed.name,
            "mark": wording.ORIGIN_MARKS.get(bed.origin, ""),
            "word": word,
            "rate": wording.figure(vitals and vitals.get("hr_bpm")),
            "rhythm": short_line(wording.rhythm_name(vitals.get("rhythm")), 24) if vitals else "",
        }


def _alarm(alarm: Any, audible: bool) -> Json:
    latched = bool(alarm.get("latched"))
    return {
        "id": str(alarm.get("identity")),
        "bed": alarm["bed"],
        "mark": wording.ORIGIN_MARKS.get(alarm.get("origin"), ""),
        "priority": alarm["priority"],
        "title": f"{PRIORITY_MARKS[alarm['priority']]} {short_line(wording.alarm_title(alarm), 60)}",
        "detail": "Over, and not yet acknowledged at the bed"
        if latched
        else short_line(wording.alarm_detail(alarm)),
        "acknowledged": bool(alarm.get("acknowledged")),
        "audible": audible,
    }


def _trace(bed: Bed, number: int, first: int, stop: int, beats: Iterable[Beat]) -> Json:
    first = min(stop, max(first, stop - _FIRST_TRACE_S * TRACE_FS_HZ))
    signal = _signal(first, bed.store.read(first, stop), beats, bed.store.calibrated)
    return {"bed": bed.name, "run": number, "lead": short_line(bed.store.leads[0], 24), **signal}


def _signal(first: int, samples: NDArray[np.float32], beats: Iterable[Beat], calibrated: bool) -> Json:
    """In µV or counts. Times are sample numbers."""
    values = (samples[:, 0] * (1000 if calibrated else 1)).tolist()
    return {
        "first": first,
        "calibrated": calibrated,
        "samples": [round(value) if math.isfinite(value) else None for value in values],
        "beats": [(round(beat.at_s * TRACE_FS_HZ), beat.label[:1]) for beat in beats],
    }
