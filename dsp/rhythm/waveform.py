"""Classic signs of fibrillation in the last 3 s, as a second opinion to the network's.

Time at the baseline, kurtosis, and the leakage of a filter that cancels a sine of the mean period (Kuo and
Dillman, Computers in Cardiology 347, 1978), as compared by Amann, Tratnig and Unterkofler (BioMed Eng OnLine
4:60, 2005). Here they are inputs to a judge, with no thresholds of their own.
"""

import math
from typing import Annotated

import numpy as np

from dsp.arithmetic import log_ratio
from dsp.clock import FS_HZ, HISTORY_MASK
from dsp.kernel import kernel
from dsp.models.judge import Group
from dsp.rhythm.disorder import Disorder, DisorderRoom, measure_disorder
from dsp.state import Floats, Single, State

MEAN_HZ_SCALE = 5.0
_STRIDE = 2
_RATE_HZ = FS_HZ // _STRIDE
_COUNT = 3 * _RATE_HZ
_CYCLE_STEPS = (round(0.11 * _RATE_HZ), round(0.8 * _RATE_HZ))


class Signs(Group):
    kurtosis: Single
    slope_kurtosis: Single
    at_baseline: Single
    mean_hz: Single
    leakage: Single
    periodicity: Single
    cycle_hz: Single
    disorder: Disorder


class Waveform(State):
    values: Annotated[Floats, _COUNT]
    room: DisorderRoom


@kernel
def measure_waveform(waveform: Waveform, signs: Signs, steady: Floats, end: int) -> None:
    """From the ring `steady` up to sample `end`."""
    values, peak = waveform.values, 1e-12
    for k in range(_COUNT):
        values[k] = steady[(end - _STRIDE * (_COUNT - k)) & HISTORY_MASK]
        peak = max(peak, abs(values[k]))
    for k in range(_COUNT):
        values[k] /= peak
    squares = fourths = step_squares = step_fourths = sizes = steps = 1e-12
    for k in range(1, _COUNT):
        value, step = values[k], values[k] - values[k - 1]
        squares, fourths, sizes = squares + value**2, fourths + value**4, sizes + abs(value)
        step_squares, step_fourths, steps = step_squares + step**2, step_fourths + step**4, steps + abs(step)
    half_period = min(int(math.pi * sizes / steps + 0.5), _COUNT // 2)
    leaked, offered, at_baseline = 0.0, 1e-12, 0
    for k in range(half_period, _COUNT):
        leaked += abs(values[k] + values[k - half_period])
        offered += abs(values[k]) + abs(values[k - half_period])
        at_baseline += abs(values[k]) < 0.15
    periodicity, cycle_steps = _best_cycle(values, squares)
    signs.kurtosis = log_ratio(_COUNT * fourths, 3 * squares**2)
    signs.slope_kurtosis = log_ratio(_COUNT * step_fourths, 3 * step_squares**2)
    signs.at_baseline, signs.leakage = at_baseline / (_COUNT - half_period), leaked / offered
    signs.mean_hz = log_ratio(_RATE_HZ * steps / sizes / (2 * math.pi), MEAN_HZ_SCALE)
    signs.periodicity, signs.cycle_hz = periodicity, math.log(_RATE_HZ / cycle_steps)
    measure_disorder(signs.disorder, waveform.room, values, math.sqrt(squares / _COUNT))


@kernel
def order_signs(least: Signs, most: Signs) -> None:
    """Exchange two leads' signs so that it does not matter which lead came first."""
    for k in range(len(least.values)):
        least.values[k], most.values[k] = (
            min(least.values[k], most.values[k]),
            max(least.values[k], most.values[k]),
        )


@kernel
def _best_cycle(values: Floats, squares: float) -> tuple[float, int]:
    """The highest peak of the autocorrelation, and its lag. Fewer terms at long lags favour the first."""
    best, best_lag, before, last = -1.0, _CYCLE_STEPS[1], 1.0, 1.0
    for lag in range(_CYCLE_STEPS[0], _CYCLE_STEPS[1]):
        product = np.float32(0)
        for k in range(np.uint64(_COUNT - lag)):
            product += values[k] * values[k + np.uint64(lag)]
        if before < last > product / squares and last > best:
            best, best_lag = last, lag - 1
        before, last = last, np.float64(product) / squares
    return max(best, 0.0), best_lag
