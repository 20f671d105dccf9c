"""Measuring a board's sample rate against the host's clock."""

from collections import deque

import numpy as np

from drivers.source import MAX_FS_HZ, MIN_FS_HZ

_COMMON_RATES_HZ = (
    *(100, 125, 128, 130, 200, 250, 256, 300, 360, 400, 500, 512, 1000, 1024),
    *(2000, 2048, 2500, 3000, 4000, 5000, 8000, 10_000, 16_000, 20_000),
)
_ROUNDING = 0.007
_POINT_SPACING_S = 0.1
_WINDOW_S = 12.0
_NETWORK_WINDOW_S = 30.0


class RateMeter:
    """The typical slope of samples against arrival time, over the last seconds of unbroken stream.

    USB delivers in bursts, so no single arrival is trusted. Each slope spans a quarter of the window, and
    the middle half of the slopes is averaged, so that a hiccup spoils only those that are left out.
    A network (`in_bursts`) also delays at random, so it gets a longer window.
    """

    def __init__(self, *, in_bursts: bool = False) -> None:
        self._in_bursts = in_bursts
        self._window_s = _NETWORK_WINDOW_S if in_bursts else _WINDOW_S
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
        if not self._in_bursts and wait_s > 0.15 + 1.5 * usual_wait_s:
            return  # a dropout, which says nothing about the rate; on a network, a delay that is made up
        # A burst may be read in pieces, and only the wait after it shows that it was whole.
        if self._in_bursts and wait_s >= usual_wait_s / 3:
            self._mark()
        self._elapsed_s += wait_s
        self._count += sample_count
        if not self._in_bursts:
            self._mark()

    def _mark(self) -> None:
        if not self._points or self._elapsed_s - self._points[-1][0] >= _POINT_SPACING_S:
            self._points.append((self._elapsed_s, self._count))
            while self.span_s > self._window_s:
                self._points.popleft()

    def pause(self) -> None:
        """Leave out the time until the next samples."""
        self._previous_s = None

    def measure(self) -> tuple[float, float] | None:
        """The rate in Hz, and the share of it by which a network's delays may have put it wrong."""
        if len(self._points) < 3:
            return None
        times_s, counts = np.array(self._points).T
        lag = (len(times_s) + 3) // 4
        slopes = np.sort((counts[lag:] - counts[:-lag]) / (times_s[lag:] - times_s[:-lag]))
        outer = len(slopes) // 4
        middle = slopes[outer : len(slopes) - outer]
        rate_hz = float(middle.mean())
        if not self._in_bursts:
            return rate_hz, 0.0
        lateness_s = times_s - counts / rate_hz
        spread_s = float(np.subtract(*np.quantile(lateness_s, [0.9, 0.1])))
        return rate_hz, spread_s / self.span_s


def common_rate_near(rate_hz: float, doubt: float = 0.0) -> float | None:
    """The rate that a board's timer was most likely set to, if the measurement is close to one."""
    nearest_hz = min(_COMMON_RATES_HZ, key=lambda hz: abs(rate_hz / hz - 1))
    return float(nearest_hz) if abs(rate_hz / nearest_hz - 1) <= max(_ROUNDING, doubt) else None


class RateKeeper:
    """Decides the rate to work at. A stated rate is only checked; any other follows the measurement."""

    _QUICK_S = 1.5  # enough if the result is a common rate
    _FIRST_S = 3.0
    _CHECK_S = 6.0
    _MISMATCH, _MATCH, _FOLLOW = 0.02, 0.015, 0.01

    def __init__(self, stated_hz: float | None, *, in_bursts: bool = False) -> None:
        self.meter = RateMeter(in_bursts=in_bursts)
        self.fs_hz = stated_hz
        self.is_stated = stated_hz is not None
        self.mismatched_hz: float | None = None  # the measured rate, while it is too far from `fs_hz`
        self._next_look_s = 0.0

    def update(self, now_s: float) -> None:
        if now_s < self._next_look_s or self.meter.span_s < (self._CHECK_S if self.fs_hz else self._QUICK_S):
            return
        if not (measurement := self.meter.measure()):
            return
        measured_hz, doubt = measurement
        self._next_look_s = now_s + (1.0 if self.fs_hz else 0.2)
        common_hz = common_rate_near(measured_hz, doubt)
        if (
            self.fs_hz is None
            and (common_hz is None or doubt > _ROUNDING)
            and self.meter.span_s < self._FIRST_S
        ):
            return
        error = abs(measured_hz / self.fs_hz - 1) - doubt if self.fs_hz else 1.0
        rounded_hz = common_hz or round(measured_hz, 1)
        if not self.is_stated and error > self._FOLLOW and MIN_FS_HZ <= rounded_hz <= MAX_FS_HZ:
            self.fs_hz, error = rounded_hz, 0.0
        if error > self._MISMATCH:
            self.mismatched_hz = rounded_hz
        elif error < self._MATCH:
            self.mismatched_hz = None
