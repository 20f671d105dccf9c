"""The last 24 hours, second by second, in fixed memory: rates, alarms, beats and the first lead."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.common.events import AlarmEvent, MarkEvent, VitalsEvent
from monitor.display.trace_store import TRACE_FS_HZ, Beat, Strip, TraceStore

DAY_S = 86_400
# A bit for each thing that can happen in a second.
FLAGS = {"high": 1, "medium": 2, "low": 4, "mark": 8}
SECOND = np.dtype([("t", np.int64), ("hr_bpm", np.float32), ("pvc_per_min", np.float32), ("flags", np.uint8)])
Seconds = NDArray[np.void]
_NEVER = np.iinfo(np.int64).min
_BEATS_A_SECOND = 6
# A sample is the upper half of a float32, which is exact to a part in 256 at any scale.
_NO_SAMPLE = np.float32(np.nan).view(np.uint32) >> 16


def blank_seconds(times_s: NDArray[np.int64]) -> Seconds:
    seconds = np.zeros(len(times_s), SECOND)
    seconds["t"], seconds["hr_bpm"], seconds["pvc_per_min"] = times_s, np.nan, np.nan
    return seconds


def flag_of(event: AlarmEvent | MarkEvent) -> int:
    return (
        FLAGS["mark"] if event["type"] == "mark" else FLAGS[event["priority"]] * (event["state"] == "raised")
    )


class Day:
    """Each second has its place in a ring, so a replay may fill it in any order."""

    def __init__(self, lead: str, calibrated: bool) -> None:
        self.first_s, self.last_s = math.inf, -math.inf  # of the vitals
        self._lead, self._calibrated = lead, calibrated
        self._seconds = blank_seconds(np.full(DAY_S, _NEVER))
        self._samples = np.full((DAY_S, TRACE_FS_HZ), _NO_SAMPLE, np.uint16)
        self._beats = np.full(
            (DAY_S, _BEATS_A_SECOND), 0, np.uint16
        )  # a letter, and the sample in its second

    def add_vitals(self, vitals: VitalsEvent) -> None:
        row = self._seconds[self._claim(math.floor(vitals["t"]))]
        row["hr_bpm"], row["pvc_per_min"] = (
            math.nan if value is None else value for value in (vitals["hr_bpm"], vitals["pvc_per_min"])
        )
        self.last_s = max(self.last_s, vitals["t"])
        self.first_s = max(min(self.first_s, vitals["t"]), self.last_s - DAY_S)

    def add_flag(self, event: AlarmEvent | MarkEvent) -> None:
        self._seconds["flags"][self._claim(math.floor(event["t"]))] |= flag_of(event)

    def add_trace(self, store: TraceStore, first_s: int, stop_s: int) -> None:
        """Whole seconds, with their beats."""
        places = [self._claim(second) for second in range(first_s, stop_s)]
        samples = np.ascontiguousarray(store.read(first_s * TRACE_FS_HZ, stop_s * TRACE_FS_HZ)[:, 0])
        self._samples[places], self._beats[places] = (
            ((samples.view(np.uint32) + 0x8000) >> 16).reshape(-1, TRACE_FS_HZ),
            0,
        )
        for beat in store.beats_between(first_s, stop_s):
            row = self._beats[math.floor(beat.at_s) % DAY_S]
            row[row.argmin()] = ord(beat.label[0]) << 8 | int(beat.at_s % 1 * TRACE_FS_HZ)

    def seconds(self, first_s: int, stop_s: int, beneath: Iterable[Seconds] = ()) -> Seconds:
        """A row for each. What it does not hold is taken from `beneath`."""
        wanted = np.arange(first_s, stop_s)
        seconds, own = blank_seconds(wanted), self._seconds[wanted % DAY_S]
        for layer in (*beneath, own):
            within = layer[(first_s <= layer["t"]) & (layer["t"] < stop_s)]
            flags = seconds["flags"][within["t"] - first_s] | within["flags"]
            seconds[within["t"] - first_s], seconds["flags"][within["t"] - first_s] = within, flags
        return seconds

    def strip(self, start_s: float, stop_s: float) -> Strip:
        wanted = np.arange(math.floor(start_s), math.ceil(stop_s))
        is_held: Any = (self._seconds["t"][wanted % DAY_S] == wanted)[:, np.newaxis]
        halves = np.where(is_held, self._samples[wanted % DAY_S], _NO_SAMPLE).astype(np.uint32)
        first = round((start_s - wanted[0]) * TRACE_FS_HZ)
        samples = (
            (halves << 16).view(np.float32).reshape(-1, 1)[first:][: round((stop_s - start_s) * TRACE_FS_HZ)]
        )
        beats = (
            Beat(second + (code & 0xFF) / TRACE_FS_HZ, chr(code >> 8))
            for second, codes in zip(
                wanted.tolist(), (self._beats[wanted % DAY_S] * is_held).tolist(), strict=True
            )
            for code in filter(None, codes)
        )
        return Strip(wanted[0] + first / TRACE_FS_HZ, samples, tuple(beats), (self._lead,), self._calibrated)

    def _claim(self, second: int) -> int:
        place = second % DAY_S
        if self._seconds["t"][place] != second:
            self._seconds[place] = second, np.nan, np.nan, 0
            self._samples[place], self._beats[place] = _NO_SAMPLE, 0
        return place
