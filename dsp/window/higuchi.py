"""Higuchi's fractal dimension (Physica D 31:277, 1988) of the last 10 s, for lags 1 to 8.

The sum of absolute differences is kept for each second, lag and phase. A new second takes the place of the
oldest, so nothing drifts, and nothing is left behind even of an absurdly large sample.
"""

import math
from typing import Annotated

import numpy as np

from dsp.clock import FS_HZ, HISTORY_MASK
from dsp.kernel import kernel
from dsp.state import Doubles, Floats, State
from dsp.vectors import FOLD_LANES, fold

WINDOW_S = 10
WINDOW_SAMPLES = WINDOW_S * FS_HZ
MAX_LAG = 8
_LOG_LAGS = tuple(math.log(lag) - math.lgamma(MAX_LAG + 1) / MAX_LAG for lag in range(1, MAX_LAG + 1))
_LOG_LAG_SQUARES = sum(value * value for value in _LOG_LAGS)


class Higuchi(State):
    # [second % WINDOW_S, lag - 1, sample % lag]: differences within a second, and those that lead into it.
    within: Annotated[Doubles, WINDOW_S, MAX_LAG, MAX_LAG]
    straddling: Annotated[Doubles, WINDOW_S, MAX_LAG, MAX_LAG]
    end: int
    entering: Annotated[Floats, MAX_LAG + FS_HZ]
    differences: Annotated[Floats, FS_HZ + FOLD_LANES]
    lanes: Annotated[Floats, FOLD_LANES]


@kernel
def slide_second(window: Higuchi, trace: Floats) -> None:
    """Move the window on by one second of the ring `trace`."""
    end, entering, differences, lanes = window.end, window.entering, window.differences, window.lanes
    second = end // FS_HZ % WINDOW_S
    for k in range(MAX_LAG + FS_HZ):
        entering[k] = trace[(end - MAX_LAG + k) & HISTORY_MASK]
    for lag in range(1, MAX_LAG + 1):
        for k in range(np.uint64(FS_HZ)):
            differences[k] = abs(entering[k + np.uint64(MAX_LAG)] - entering[k + np.uint64(MAX_LAG - lag)])
        # They are summed in lanes: as many as fit the vectors, and a multiple of the lag.
        width, phase = FOLD_LANES // lag * lag, end % lag
        fold(lanes, differences, lag, FS_HZ, width)
        for offset in range(lag):
            total, lane = 0.0, offset
            while lane < width:
                total, lane = total + lanes[np.uint64(lane)], lane + lag
            window.within[second, lag - 1, phase] = total
            window.straddling[second, lag - 1, phase] = differences[offset]
            phase = phase + 1 if phase + 1 < lag else 0
    window.end += FS_HZ


@kernel
def dimension(window: Higuchi) -> float:
    """NaN until the window is full, and for a flat line."""
    if window.end < WINDOW_SAMPLES:
        return np.nan
    slope, oldest = 0.0, window.end // FS_HZ % WINDOW_S
    for lag in range(1, MAX_LAG + 1):
        length = 0.0
        for offset in range(lag):
            steps = (WINDOW_SAMPLES - 1 - offset) // lag
            phase, total = (window.end - WINDOW_SAMPLES + offset) % lag, 0.0
            for second in range(WINDOW_S):
                total += window.within[second, lag - 1, phase]
                total += window.straddling[second, lag - 1, phase] if second != oldest else 0.0
            length += total / steps
        if length < 1e-12:
            return np.nan
        slope -= _LOG_LAGS[lag - 1] * math.log(length / lag**3)
    return slope / _LOG_LAG_SQUARES
