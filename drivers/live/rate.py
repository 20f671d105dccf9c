"""Measuring a board's sample rate against the host's clock."""

from collections import deque

import numpy as np

from drivers.source import MAX_FS_HZ, MIN_FS_HZ

_COMMON_RATES_HZ = (100, 125, 128, 200, 250, 256, 300, 360, 400, 500, 512, 1000, 1024, 2000)
_ROUNDING = 0.007
_POINT_SPACING_S = 0.1
_WINDOW_S = 12.0


class RateMeter:
    """The typical slope of samples against arrival time, over the last seconds of unbroken stream.

    USB delivers in bursts, so no single arrival is trusted. Each slope spans a quarter of the window, and
    the middle half of the slopes is averaged, so that a hiccup spoils only those that are left out.
    """

    def __init__(self) -> None:
        self._points: deque[tuple[float, int]] = deque()
        self._elapsed_s = 0.0
        self._count = 0
        self._previous_s: float | None = None
        self._usual_wait_s = 0.1

    @property
    def span_s(self) -> float:
        return self._points[-1][0] - self._points[0][0] if self._points else 0.0

    def add(self, sample_count: int, now_s: float) -> None:
        """Note that this many samples had arrived by now, since the last call."""
        previous_s, self._previous_s = self._previous_s, now_s
        if previous_s is None:
            return  # they were gathered over an unknown time
        wait_s, usual_wait_s = now_s - previous_s, self._usual_wait_s
        self._usual_wait_s = max(wait_s, 0.9 * usual_wait_s)
        if wait_s > 0.15 + 1.5 * usual_wait_s:
            return  # a dropout, which says nothing about the rate
        self._elapsed_s += wait_s
        self._count += sample_count
        if not self._points or self._elapsed_s - self._points[-1][0] >= _POINT_SPACING_S:
            self._points.append((self._elapsed_s, self._count))
            while self.span_s > _WINDOW_S:
                self._points.popleft()

    def pause(self) -> None:
        """Leave out the time until the next samples."""
        self._previous_s = None

    def rate_hz(self) -> float | None:
        if len(self._points) < 3:
            return None
        times_s, counts = np.array(self._points).T
        lag = (len(times_s) + 3) // 4
        slopes = np.sort((counts[lag:] - counts[:-lag]) / (times_s[lag:] - times_s[:-lag]))
        outer = len(slopes) // 4
        return float(slopes[outer : len(slopes) - outer].mean())


def common_rate_near(rate_hz: float) -> float | None:
    """The rate that a board's timer was most likely set to, if the measurement is close to one."""
    return next((float(hz) for hz in _COMMON_RATES_HZ if abs(rate_hz / hz - 1) <= _ROUNDING), None)


class RateKeeper:
    """Decides the rate to work at. A stated rate is only checked; any other follows the measurement."""

    _QUICK_S = 1.5  # enough if the result is a common rate
    _FIRST_S = 3.0
    _CHECK_S = 6.0
    _MISMATCH, _MATCH, _FOLLOW = 0.02, 0.015, 0.01

    def __init__(self, stated_hz: float | None) -> None:
        self.meter = RateMeter()
        self.fs_hz = stated_hz
        self.is_stated = stated_hz is not None
        self.mismatched_hz: float | None = None  # the measured rate, while it is too far from `fs_hz`
        self._next_look_s = 0.0

    def update(self, now_s: float) -> None:
        if now_s < self._next_look_s or self.meter.span_s < (self._CHECK_S if self.fs_hz else self._QUICK_S):
            return
        if not (measured_hz := self.meter.rate_hz()):
            return
        self._next_look_s = now_s + (1.0 if self.fs_hz else 0.2)
        common_hz = common_rate_near(measured_hz)
        if self.fs_hz is None and common_hz is None and self.meter.span_s < self._FIRST_S:
            return
        error = abs(measured_hz / self.fs_hz - 1) if self.fs_hz else 1.0
        rounded_hz = common_hz or round(measured_hz, 1)
        if not self.is_stated and error > self._FOLLOW and MIN_FS_HZ <= rounded_hz <= MAX_FS_HZ:
            self.fs_hz, error = rounded_hz, 0.0
        if error > self._MISMATCH:
            self.mismatched_hz = rounded_hz
        elif error < self._MATCH:
            self.mismatched_hz = None
