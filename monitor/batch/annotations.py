"""Writes events as a WFDB annotation file (the MIT format), as they come."""

import itertools
import sys
from array import array
from bisect import bisect_left
from collections import Counter
from operator import itemgetter
from typing import BinaryIO

from monitor.common.events import AlarmEvent, Event

_BEAT_CODES = {"N": 1, "V": 5, "F": 6, "S": 9, "Q": 13}
_NOTE, _RHYTHM, _VF_ON, _VF_OFF, _SKIP, _AUX = 22, 28, 32, 33, 59, 63
_LONGEST_STEP = 1023
_LONGEST_SKIP = 2**31 - 1
# Where episodes overlap, the first of these names the rhythm.
_RHYTHMS = {
    "vt": "(VT",
    "af": "(AFIB",
    "flutter": "(AFL",
    "svt": "(SVTA",
    "bigeminy": "(B",
    "trigeminy": "(T",
}
_NO_EPISODE = "(N"
# An alarm dates its onset and end back, so annotations wait this long for any that belong before them.
HELD_BACK_S = 1800

_SWITCH = 0  # in place of a code, which sorts it before a beat at the same sample
_Mark = tuple[int, int, str, int]  # sample, code, and for a switch the kind and +1 or -1


class AnnotationWriter:
    def __init__(self, file: BinaryIO, fs_hz: float) -> None:
        self.beat_count = self.alarm_count = 0
        self._file = file
        self._fs_hz = fs_hz
        self._waiting: list[_Mark] = []
        self._flushed_at_s = 0.0
        self._onsets: dict[str, int] = {}
        self._episodes_on: Counter[str] = Counter()
        self._rhythm: str | None = None
        self._in_vf = False
        self._sample = 0
        self._words = array("H")
        # The format states its rate in a note at sample 0, and ends the preamble with a step back and forth.
        self._put(0, _NOTE, f"## time resolution: {fs_hz:.12g}")
        self._words.extend((_SKIP << 10, 0xFFFF, 0xFFFF, 1))

    def add(self, events: list[Event]) -> None:
        fs_hz, waiting = self._fs_hz, self._waiting
        for event in events:
            if event["type"] == "beat":
                waiting.append((round(event["at"] * fs_hz), _BEAT_CODES[event["label"]], "", 0))
                self.beat_count += 1
            elif event["type"] == "alarm":
                self.alarm_count += event["state"] == "raised"
                if event["kind"] in _RHYTHMS or event["kind"] == "vf":
                    self._add_switch(event)
            elif event["type"] == "mark":
                waiting.append((round(event["t"] * fs_hz), _NOTE, "", 0))
        if events and events[-1]["t"] > self._flushed_at_s + 2 * HELD_BACK_S:
            self._flushed_at_s = events[-1]["t"] - HELD_BACK_S
            self._flush(round(self._flushed_at_s * fs_hz))

    def close(self) -> None:
        """An episode that is still on is left open."""
        self._flush(sys.maxsize)
        self._file.write(b"\0\0")

    def _add_switch(self, alarm: AlarmEvent) -> None:
        kind = alarm["kind"]
        if alarm["state"] == "raised":
            self._onsets[kind] = round(alarm["onset"] * self._fs_hz)
            self._waiting.append((self._onsets[kind], _SWITCH, kind, 1))
        elif alarm["state"] == "cleared":
            end_s = alarm["t"] if alarm.get("end") is None else alarm["end"]
            self._waiting.append((max(self._onsets[kind], round(end_s * self._fs_hz)), _SWITCH, kind, -1))

    def _flush(self, before_sample: int) -> None:
        self._waiting.sort()
        count = bisect_left(self._waiting, before_sample, key=itemgetter(0))
        ready, self._waiting = self._waiting[:count], self._waiting[count:]
        for (sample, code), marks in itertools.groupby(ready, key=itemgetter(0, 1)):
            if code == _SWITCH:
                for _, _, kind, change in marks:
                    self._episodes_on[kind] += change
                self._put_changes(sample)
                continue
            if self._rhythm is None:
                self._put_changes(sample)
            self._put(sample, code, "mark" if code == _NOTE else "")
        if sys.byteorder == "big":
            self._words.byteswap()
        self._file.write(self._words.tobytes())
        self._words = array("H")

    def _put_changes(self, sample: int) -> None:
        in_vf = self._episodes_on["vf"] > 0
        rhythm = next((note for kind, note in _RHYTHMS.items() if self._episodes_on[kind] > 0), _NO_EPISODE)
        if self._in_vf and not in_vf:
            self._put(sample, _VF_OFF)
        if rhythm != self._rhythm and not (in_vf and self._rhythm is None and rhythm == _NO_EPISODE):
            self._put(sample, _RHYTHM, rhythm)
            self._rhythm = rhythm
        if in_vf and not self._in_vf:
            self._put(sample, _VF_ON)
        self._in_vf = in_vf

    def _put(self, sample: int, code: int, note: str = "") -> None:
        step = sample - self._sample if sample > self._sample else 0
        self._sample += step
        while step > _LONGEST_STEP:
            skip = min(step, _LONGEST_SKIP)
            self._words.extend((_SKIP << 10, skip >> 16, skip & 0xFFFF))
            step -= skip
        self._words.append(code << 10 | step)
        if note:
            text = note.encode()
            self._words.append(_AUX << 10 | len(text))
            self._words.extend(int.from_bytes(text[i : i + 2], "little") for i in range(0, len(text), 2))
