"""Higuchi's fractal dimension of a curve (Physica D 31:277, 1988)."""

import math

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from dsp.nonlinear.scaling import Floats, Indices, as_series

K_MAX = 8


def higuchi_dimension(signal: ArrayLike, k_max: int = K_MAX) -> float:
    """The slope of log curve length on log(1 / lag), over the lags 1 to `k_max`.

    A smooth curve gives 1 and white noise 2. The result is NaN for a flat signal, one that holds
    NaN, or one of under `2 * k_max` samples.
    """
    series = as_series(signal)
    return float(higuchi_dimensions(series, [0], [len(series)], k_max)[0])


def higuchi_dimensions(signal: ArrayLike, starts: ArrayLike, stops: ArrayLike, k_max: int = K_MAX) -> Floats:
    """The dimension of each stretch `signal[start:stop]`."""
    series = as_series(signal)
    starts, stops = np.array(starts, np.int64), np.array(stops, np.int64)
    if k_max < 2:
        raise ValueError(f"k_max is {k_max}, but a slope needs at least 2 lags")
    if starts.shape != stops.shape or (starts < 0).any() or (stops > len(series)).any():
        raise ValueError("each stretch needs a start and a stop inside the signal")
    return _dimensions(series, starts, stops, k_max)


@njit(cache=True, nogil=True)
def _curve_length(stretch: Floats, lag: int) -> float:
    count = len(stretch)
    total = 0.0
    for phase in range(lag):
        path = 0.0
        for index in range(phase + lag, count, lag):
            path += abs(stretch[index] - stretch[index - lag])
        total += path * (count - 1) / ((count - 1 - phase) // lag * lag * lag)
    return total / lag


@njit(cache=True, nogil=True)
def _dimensions(series: Floats, starts: Indices, stops: Indices, k_max: int) -> Floats:
    mean_log_lag = math.lgamma(k_max + 1.0) / k_max
    dimensions = np.empty(len(starts))
    for row in range(len(starts)):
        dimensions[row] = math.nan
        if stops[row] - starts[row] < 2 * k_max:
            continue
        covariance = variance = 0.0
        for lag in range(1, k_max + 1):
            length = _curve_length(series[starts[row] : stops[row]], lag)
            offset = mean_log_lag - math.log(lag)
            covariance += offset * math.log(length) if length > 0 else math.nan
            variance += offset * offset
        dimensions[row] = covariance / variance
    return dimensions
