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
        for j in range(count):
            smaller += np.int32(values[np.uint64(j)] < candidate)
        if smaller <= rank and candidate > best:
            best = candidate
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
def unlikeness(correlation: float) -> float:
    """Spreads out the correlations near 1, where the differences that matter are."""
    return math.log(1.01 - min(correlation, 1.0))


@kernel
def probability(logit: float) -> float:
    return 1 / (1 + math.exp(-clamp(logit, -30.0, 30.0)))
