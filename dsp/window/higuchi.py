"""Higuchi's fractal dimension (Physica D 31:277, 1988) of the last 10 s, for lags 1 to 8.

The sum of absolute differences is kept for each lag and phase. The terms are single-precision and the
sums double, so what is subtracted is exactly what was added; sums also start afresh with every window,
which leaves nothing behind even of an absurdly large sample.
"""

import math

import numpy as np

from dsp.clock import FS_HZ, HISTORY_MASK
from dsp.kernel import Floats, Record, fields, kernel

WINDOW_S = 10
WINDOW_SAMPLES = WINDOW_S * FS_HZ
MAX_LAG = 8
_LOG_LAGS = tuple(math.log(lag) - math.lgamma(MAX_LAG + 1) / MAX_LAG for lag in range(1, MAX_LAG + 1))
_LOG_LAG_SQUARES = sum(value * value for value in _LOG_LAGS)

HIGUCHI = fields(
    # [lag - 1, sample % lag], over the differences that lie within the window.
    sums=(np.float64, MAX_LAG, MAX_LAG),
    # The same, over the differences that entered since `fresh_from`.
    fresh_sums=(np.float64, MAX_LAG, MAX_LAG),
    fresh_from=np.int64,
    end=np.int64,
    entering=(np.float32, FS_HZ + MAX_LAG),
    leaving=(np.float32, FS_HZ + MAX_LAG),
)


@kernel
def slide_second(window: Record, trace: Floats) -> None:
    """Move the window on by one second of the ring `trace`."""
    end, start = window.end, window.end - WINDOW_SAMPLES
    entering, leaving = window.entering, window.leaving
    for k in range(FS_HZ + MAX_LAG):
        entering[k] = trace[(end - MAX_LAG + k) & HISTORY_MASK]
        leaving[k] = trace[(start + k) & HISTORY_MASK]
    for lag in range(1, MAX_LAG + 1):
        for offset in range(lag):
            # The first difference to enter reaches back before `end`.
            straddling = abs(entering[MAX_LAG + offset] - entering[MAX_LAG + offset - lag])
            entered = _path_length(entering, MAX_LAG + offset, MAX_LAG + FS_HZ, lag)
            phase = (end + offset) % lag
            window.sums[lag - 1, phase] += entered + (straddling if end > 0 else 0.0)
            window.fresh_sums[lag - 1, phase] += entered + (straddling if end > window.fresh_from else 0.0)
            if start >= 0:
                window.sums[lag - 1, (start + offset) % lag] -= _path_length(
                    leaving, offset, FS_HZ + lag, lag
                )
    window.end += FS_HZ
    if window.end - window.fresh_from == WINDOW_SAMPLES:
        window.fresh_from = window.end
        for lag in range(MAX_LAG):
            for phase in range(MAX_LAG):
                window.sums[lag, phase], window.fresh_sums[lag, phase] = window.fresh_sums[lag, phase], 0.0


@kernel
def _path_length(values: Floats, start: int, stop: int, lag: int) -> float:
    total, place, step = 0.0, np.uint64(start), np.uint64(lag)
    while place + step < np.uint64(stop):
        total += abs(values[place + step] - values[place])
        place += step
    return total


@kernel
def dimension(window: Record) -> float:
    """NaN until the window is full, and for a flat line."""
    if window.end < WINDOW_SAMPLES:
        return np.nan
    slope = 0.0
    for lag in range(1, MAX_LAG + 1):
        length = 0.0
        for offset in range(lag):
            steps = (WINDOW_SAMPLES - 1 - offset) // lag
            length += window.sums[lag - 1, (window.end - WINDOW_SAMPLES + offset) % lag] / steps
        if length < 1e-12:
            return np.nan
        slope -= _LOG_LAGS[lag - 1] * math.log(length / lag**3)
    return slope / _LOG_LAG_SQUARES
