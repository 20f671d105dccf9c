"""A ring buffer of samples with one writer and any number of readers."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Reading(NamedTuple):
    lost: int  # rows that were overwritten unread; they came just before `rows`
    rows: NDArray[np.float32]


class RingBuffer:
    """The newest `capacity` rows of a stream. The writer never waits, and readers take no lock.

    The writer announces how far it will write before it copies, and how far it has written after.
    A reader checks the first figure once it has copied, and so never returns a half-replaced row.
    """

    def __init__(self, capacity: int, width: int) -> None:
        if capacity < 1 or width < 1:
            raise ValueError("a ring needs at least one row and one column")
        self.capacity = capacity
        self.written = 0
        self._claimed = 0
        self._rows = np.zeros((capacity, width), np.float32)

    def write(self, rows: NDArray[np.float32]) -> None:
        self._claimed = self.written + len(rows)
        kept = rows[-self.capacity :]
        start = (self._claimed - len(kept)) % self.capacity
        before_wrap = min(len(kept), self.capacity - start)
        self._rows[start : start + before_wrap] = kept[:before_wrap]
        if before_wrap < len(kept):
            self._rows[: len(kept) - before_wrap] = kept[before_wrap:]
        self.written = self._claimed

    def cursor(self) -> "Cursor":
        """A new reader, which sees what is written from now on."""
        return Cursor(self)

    def read_from(self, position: int) -> Reading:
        """A copy of the rows from this position in the stream to the newest."""
        end = self.written
        first = max(position, end - self.capacity)
        start = first % self.capacity
        stop = start + end - first
        rows = self._rows[start:stop].copy()
        if stop > self.capacity:
            rows = np.concatenate((rows, self._rows[: stop - self.capacity]))
        replaced = min(max(0, self._claimed - self.capacity - first), len(rows))
        return Reading(first + replaced - position, rows[replaced:])


class Cursor:
    """One reader's place in a ring."""

    def __init__(self, ring: RingBuffer) -> None:
        self._ring = ring
        self._position = ring.written

    @property
    def unread(self) -> int:
        return self._ring.written - self._position

    def read(self) -> Reading:
        reading = self._ring.read_from(self._position)
        self._position += reading.lost + len(reading.rows)
        return reading
