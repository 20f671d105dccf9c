"""Holds a whole signal on disk, since a header needs its length and its range."""

from collections.abc import Callable, Iterator
from typing import IO

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float32]  # (sample, lead), NaN where there is no value

CHUNK_SAMPLES = 1 << 17
_MOST_KEPT = 1 << 18


class Spool:
    def __init__(self, file: IO[bytes], lead_count: int, on_progress: Callable[[float], None]) -> None:
        """`on_progress` is told what share has been read back."""
        self.count = 0
        self.lowest = np.full(lead_count, np.nan)
        self.highest = np.full(lead_count, np.nan)
        self._file, self._lead_count, self._on_progress = file, lead_count, on_progress
        self._kept: list[Samples] = [np.empty((0, lead_count), np.float32)]
        self._keep_every = 1

    def add(self, samples: Samples) -> None:
        self._file.write(samples.tobytes())
        for column, lead in enumerate(samples.T):
            self.lowest[column] = np.fmin.reduce(lead, initial=self.lowest[column])
            self.highest[column] = np.fmax.reduce(lead, initial=self.highest[column])
        self._kept.append(samples[-self.count % self._keep_every :: self._keep_every].copy())
        self.count += len(samples)
        while self.count > _MOST_KEPT * self._keep_every:
            self._kept = [np.concatenate(self._kept)[::2]]
            self._keep_every *= 2

    def spread(self, column: int) -> NDArray[np.float64]:
        """Values of one lead, taken evenly from end to end, with its extremes."""
        extremes = [self.lowest[column], self.highest[column]]
        values = np.concatenate([*(kept[:, column] for kept in self._kept), extremes])
        return values[~np.isnan(values)]

    def chunks(self, length: int = CHUNK_SAMPLES, *, tell_progress: bool = True) -> Iterator[Samples]:
        self._file.seek(0)
        for first in range(0, self.count, length):
            data = self._file.read(length * self._lead_count * np.dtype(np.float32).itemsize)
            yield np.frombuffer(data, np.float32).reshape(-1, self._lead_count)
            if tell_progress:
                self._on_progress(min(1.0, (first + length) / self.count))
