"""The last minutes of the displayed signal and its beats, in fixed memory."""

from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

TRACE_FS_HZ = 250
FILTER_NAME = "0.5-40 Hz"
_MOST_BEATS_A_SECOND = 6


class Beat(NamedTuple):
    at_s: float
    label: str
    rr_ms: float | None = None


class Strip(NamedTuple):
    """A copy of a stretch of signal, which outlives the store's memory of it."""

    start_s: float
    samples: NDArray[np.float32]  # (sample, lead), NaN where there is no value
    beats: tuple[Beat, ...]
    leads: tuple[str, ...]
    calibrated: bool

    @property
    def end_s(self) -> float:
        return self.start_s + len(self.samples) / TRACE_FS_HZ


class TraceStore:
    """One run's trace. Samples are addressed by index: signal time times the sampling rate."""

    def __init__(self, capacity_s: float, leads: tuple[str, ...] = ("ECG",), calibrated: bool = True) -> None:
        self.leads = leads
        self.calibrated = calibrated
        self.first = 0  # the index of the run's first sample
        self.end = 0  # one past the newest
        self.beats: deque[Beat] = deque(maxlen=round(capacity_s * _MOST_BEATS_A_SECOND))
        self._ring = np.full((round(capacity_s * TRACE_FS_HZ), len(leads)), np.nan, np.float32)

    @property
    def is_empty(self) -> bool:
        return self.end == self.first

    @property
    def oldest(self) -> int:
        return max(self.first, self.end - len(self._ring))

    @property
    def end_s(self) -> float:
        return self.end / TRACE_FS_HZ

    def append(self, start_s: float, samples: NDArray[np.float32]) -> None:
        """Add (sample, lead) values. What was skipped reads as NaN, and what is repeated is dropped."""
        start = round(start_s * TRACE_FS_HZ)
        if self.is_empty:
            self.first = self.end = start
        elif abs(start - self.end) <= 1:  # a rounded time, not a gap
            start = self.end
        if start > self.end:
            gap = min(start - self.end, len(self._ring))
            self._ring[np.arange(start - gap, start) % len(self._ring)] = np.nan
            self.end = start
        fresh = samples[self.end - start :]
        kept = fresh[-len(self._ring) :]
        self.end += len(fresh)
        self._ring[np.arange(self.end - len(kept), self.end) % len(self._ring)] = kept

    def read(self, start: int, stop: int) -> NDArray[np.float32]:
        """A copy of the samples from start to stop, with NaN for those that are not held."""
        samples = self._ring.take(np.arange(start, stop) % len(self._ring), axis=0)
        if start < self.oldest:
            samples[: self.oldest - start] = np.nan
        if stop > self.end:
            samples[max(0, self.end - start) :] = np.nan
        return samples

    def beats_between(self, start_s: float, stop_s: float) -> list[Beat]:
        found = []
        for beat in reversed(self.beats):
            if beat.at_s < start_s:
                break
            if beat.at_s < stop_s:
                found.append(beat)
        return found[::-1]

    def strip(self, start_s: float, stop_s: float) -> Strip:
        start, stop = round(start_s * TRACE_FS_HZ), round(stop_s * TRACE_FS_HZ)
        beats = tuple(self.beats_between(start_s, stop_s))
        return Strip(start / TRACE_FS_HZ, self.read(start, stop), beats, self.leads, self.calibrated)
