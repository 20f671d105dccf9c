"""One stored segment: its samples, its events, and when it was made."""

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta
from functools import cached_property
from pathlib import Path
from typing import TypeVar

import msgspec
import numpy as np

from drivers.clock import Clock
from drivers.source import Block, Origin, SampleState, SourceError
from monitor.recording.layout import COUNT, Description, SegmentName, exact_row, from_counts

_Shape = TypeVar("_Shape")
_PEEK_BYTES = 1 << 14
# A larger difference from the wall clock is a stop. A smaller one is a delay, or a board's drift.
_IN_STEP_S, _DRIFT_SHARE = 5.0, 0.002


class _Stamp(msgspec.Struct):
    t: float
    time: datetime


@dataclass(frozen=True)
class StoredSegment:
    folder: Path
    name: SegmentName
    description: Description
    start: int  # on the recording's own axis, along which its runs follow one another
    stop: int

    @property
    def start_s(self) -> float:
        """On the clock of its own events."""
        return self.description.run_start_s + self.description.first_sample / self.description.fs_hz

    @property
    def end_s(self) -> float:
        return self.start_s + (self.stop - self.start) / self.description.fs_hz

    def sample_at(self, t_s: float) -> int:
        return self.start + round((t_s - self.start_s) * self.description.fs_hz)

    def event_lines(self) -> bytes:
        path = self.name.path(self.folder, ".jsonl")
        return path.read_bytes() if path.exists() else b""

    @cached_property
    def wall_zero_s(self) -> tuple[float, float] | None:
        """The Unix time at which `t` was 0, and how far its events differ on that. None if it has none."""
        with suppress(OSError, ValueError), self.name.path(self.folder, ".jsonl").open("rb") as file:
            head = file.read(_PEEK_BYTES)
            file.seek(max(0, file.seek(0, os.SEEK_END) - _PEEK_BYTES))
            first, last = (
                [each.time.timestamp() - each.t for each in decode_lines(lines, _Stamp)]
                for lines in (head, file.read())
            )
            return min(first), float(np.ptp(first + last))  # an event can only be late
        return None

    def began(self) -> datetime | time | None:
        """A replay that kept no real time has none, unless its source had a clock."""
        description, zeros_s = self.description, self.wall_zero_s
        length_s = self.end_s - self.start_s
        with suppress(ValueError, OverflowError):
            if text := description.source_start:
                start = datetime.fromisoformat(text) if "T" in text else time.fromisoformat(text)
                clock = Clock.starting(start, description.run_start_s)
                return clock.moment(self.start_s) if clock else None
            if description.origin is Origin.LIVE and not zeros_s:
                return datetime.fromisoformat(description.time)
            if zeros_s and (description.origin is Origin.LIVE or zeros_s[1] < max(1.0, 0.01 * length_s)):
                return datetime.fromtimestamp(zeros_s[0] + self.start_s, UTC)
        return None

    def read(self, first: int, count: int) -> Block:
        """Counted from its own first sample."""
        lead_count, path = len(self.description.leads), self.name.path(self.folder, ".dat")
        counts = np.fromfile(path, COUNT, count * lead_count, offset=first * lead_count * COUNT.itemsize)
        if len(counts) < count * lead_count:
            raise SourceError(f"{path} was cut short while it was being read; try again.")
        block = Block.of(from_counts(counts.reshape(count, lead_count), self.description.gain))
        path, row = self.name.path(self.folder, ".exact"), exact_row(lead_count)
        if row_count := (path.stat().st_size // row.itemsize if path.exists() else 0):
            stored = np.memmap(path, row, "r", shape=(row_count,))
            rows = stored[(stored["index"] >= first) & (stored["index"] < first + count)]
            block.samples[rows["index"] - first] = rows["values"]
            block.states[rows["index"] - first] = np.minimum(rows["state"], max(SampleState))
        return block


def stored_count(folder: Path, name: SegmentName, description: Description) -> int:
    return name.path(folder, ".dat").stat().st_size // (COUNT.itemsize * len(description.leads))


def decode_lines(lines: bytes, shape: type[_Shape], holding: bytes = b"") -> list[_Shape]:
    """Those that hold these bytes. Lines of another shape, or cut short by a crash, are passed over."""
    decoder, decoded, stop = msgspec.json.Decoder(shape), [], 0
    while stop < len(lines) and (found := lines.find(holding, stop)) >= 0:
        start, stop = lines.rfind(b"\n", 0, found) + 1, lines.find(b"\n", found) + 1 or len(lines)
        try:
            decoded.append(decoder.decode(lines[start:stop]))
        except (ValueError, RecursionError):
            continue
    return decoded


def clock_of(segments: Sequence[StoredSegment], zero_s: float, fs_hz: float) -> Clock | None:
    """`zero_s` is the signal time of sample 0 on their axis. None unless every run knows its time alike."""
    stretches: list[tuple[float, datetime]] = []
    kinds, run_id = set(), None
    for segment in segments:
        at_s, began = zero_s + segment.start / fs_hz, segment.began()
        is_new_run, run_id = segment.description.run_id != run_id, segment.description.run_id
        if not (clock := began and Clock.starting(began, at_s)):
            if is_new_run:
                return None
            continue
        moment = clock.stretches[0][1]
        kinds.add((clock.has_date, moment.tzinfo is None))
        if len(kinds) > 1:
            return None
        if is_new_run or (clock.has_date and not _follows_on(stretches[-1], at_s, moment)):
            stretches.append((at_s, moment))
    return Clock(tuple(stretches), has_date=kinds.pop()[0])


def _follows_on(stretch: tuple[float, datetime], at_s: float, moment: datetime) -> bool:
    since_s = at_s - stretch[0]
    return (
        abs(moment - stretch[1] - timedelta(seconds=since_s)).total_seconds()
        < _IN_STEP_S + _DRIFT_SHARE * since_s
    )
