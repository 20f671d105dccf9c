"""Small sums that several kernels share. None allocates."""

import math

import numpy as np

from dsp.kernel import kernel
from dsp.state import Floats


@kernel
def ranked(values: Floats, count: int, rank: int) -> float:
    """The value that would stand at `rank` if values[:count] were sorted. For a few dozen values."""
    best = np.float32(-np.inf)
    for i in range(count):
        candidate = values[np.uint64(i)]
        smaller = np.int32(0)
        for j in range(len(values)):  # a known length makes a few vector instructions of it
            smaller = np.int32(smaller + ((values[j] < candidate) & (j < count)))
        best = max(best, candidate if smaller <= rank else best)
    return float(best)


@kernel
def median(values: Floats, count: int) -> float:
    return ranked(values, count, count // 2)


@kernel
def clamp(value: float, lowest: float, highest: float) -> float:
    return min(max(value, lowest), highest)


@kernel
def log_ratio(value: float, reference: float) -> float:
    """Bounded, and defined at zero, as an input to a model must be."""
    return math.log(clamp((value + 1e-20) / (reference + 1e-20), 0.05, 20.0))


@kernel
def two_lag_dimension(values: Floats, start: int, stop: int, lags: tuple[int, int]) -> float:
    """Higuchi's fractal dimension (1988) of a stretch, from the mean step at two lags alone."""
    short = long = np.float32(0)
    for k in range(np.uint64(start), np.uint64(stop - lags[1])):
        short += abs(values[k + np.uint64(lags[0])] - values[k])
        long += abs(values[k + np.uint64(lags[1])] - values[k])
    return 2 - log_ratio(float(long), float(short)) / math.log(lags[1] / lags[0])


@kernel
def unlikeness(correlation: float) -> float:
    """Spreads out the correlations near 1, where the differences that matter are."""
    return math.log(1.01 - min(correlation, 1.0))


@kernel
def probability(logit: float) -> float:
    return 1 / (1 + math.exp(-clamp(logit, -30.0, 30.0)))
