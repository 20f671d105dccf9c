"""Whether sharp complexes come too fast to be counted, as a mouse's do.

They show as a slope that repeats, at one lag and at twice that lag. VF is too blunt and too irregular.
"""

import math
from typing import Annotated

import numpy as np

from dsp.clock import FS_HZ, HISTORY_MASK
from dsp.kernel import kernel
from dsp.state import Floats, State

# 310 to 940 a minute.
_SHORTEST_LAG, _LONGEST_LAG = 16, 48
_COUNT = 192
_REPEATS, _SHARP_HZ = 0.55, 17.0
# Of the slope: the least RMS, and the least that its peak stands above that. Hum's stands 1.4 times above.
_SMALLEST_SLOPE_MV, _PEAK_IN_RMS = 0.015, 1.75
# It is on after this many seconds for it, and off after as many as it can gather against it.
_ON_AFTER_S, _MOST_S = 2, 5


class Racing(State):
    slopes: Annotated[Floats, _COUNT + 2 * _LONGEST_LAG + 1]
    seconds: int
    on: bool


@kernel
def judge_racing(racing: Racing, steady: Floats, end: int, units_per_mv: float) -> None:
    """Once a second, from the ring `steady` up to sample `end`."""
    found = _is_racing(racing.slopes, steady, end, units_per_mv)
    racing.seconds = min(max(racing.seconds + (1 if found else -1), 0), _MOST_S)
    racing.on = racing.seconds >= (1 if racing.on else _ON_AFTER_S)


@kernel
def _is_racing(slopes: Floats, steady: Floats, end: int, units_per_mv: float) -> bool:
    for k in range(len(slopes)):
        slopes[k] = steady[(end - 1 - k) & HISTORY_MASK] - steady[(end - 3 - k) & HISTORY_MASK]
    power, peak = _product(slopes, 0, 0) + 1e-30, np.float32(0)
    for k in range(_COUNT):
        peak = max(peak, abs(slopes[k]))
    if not _SMALLEST_SLOPE_MV * units_per_mv < math.sqrt(power / _COUNT) < peak / _PEAK_IN_RMS:
        return False
    if math.acos(min(abs(_product(slopes, 0, 1)) / power, 1.0)) * FS_HZ / (2 * math.pi) < _SHARP_HZ:
        return False
    for lag in range(_SHORTEST_LAG, _LONGEST_LAG + 1):
        if _repeats(slopes, lag, power) and (
            _repeats(slopes, 2 * lag - 1, power)
            or _repeats(slopes, 2 * lag, power)
            or _repeats(slopes, 2 * lag + 1, power)
        ):
            return True
    return False


@kernel
def _repeats(slopes: Floats, lag: int, power: float) -> bool:
    product = _product(slopes, 0, lag)
    return product > _REPEATS * power and product > _REPEATS * _product(slopes, lag, lag)


@kernel
def _product(slopes: Floats, one: int, other: int) -> float:
    total = np.float32(0)
    for k in range(np.uint64(_COUNT)):
        total += slopes[np.uint64(one) + k] * slopes[np.uint64(other) + k]
    return np.float64(total)
