"""The sample rate that a stream's time stamps imply."""

from collections import deque
from collections.abc import Collection

import numpy as np

from drivers.source import MAX_FS_HZ, MIN_FS_HZ

_FIRST_STAMPS, _RECENT_STAMPS, _RECENT_SAMPLES = 2000, 5, 400


class Stamps:
    """Each with its number of samples."""

    def __init__(self) -> None:
        self._first: list[tuple[float, int]] = []
        self._recent: deque[tuple[float, int]] = deque()

    def add(self, stamp: float, sample_count: int) -> None:
        if len(self._first) < _FIRST_STAMPS:
            self._first.append((stamp, sample_count))
        self._recent.append((stamp, sample_count))
        while len(self._recent) > max(_RECENT_STAMPS, _RECENT_SAMPLES // sample_count):
            self._recent.popleft()

    def first_fs_hz(self) -> float | None:
        return _rate_hz(self._first)

    def recent_fs_hz(self) -> float | None:
        """None for stamps that rise by one a sample, as they may only count them."""
        rate_hz = _rate_hz(self._recent)
        return None if rate_hz and abs(rate_hz - 1000) < 1 else rate_hz


def _rate_hz(stamped: Collection[tuple[float, int]]) -> float | None:
    """Of s, ms, us and ns, at most one makes it a possible rate."""
    if len(stamped) < 3:
        return None
    stamps, counts = np.array(stamped).T
    steps = np.diff(stamps)
    if not (steps > 0).any():
        return None
    usual = (steps >= 0) & (steps < 1.7 * np.quantile(steps[steps > 0], 0.75))
    rates_hz = counts[1:][usual].sum() / steps[usual].sum() * 1000.0 ** np.arange(4)
    return next((float(hz) for hz in rates_hz if 0.99 * MIN_FS_HZ <= hz <= 1.01 * MAX_FS_HZ), None)
