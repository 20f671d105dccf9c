"""Sample entropy (Richman and Moorman, Am J Physiol 278:H2039, 2000)."""

import math

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from dsp.nonlinear.scaling import Floats, as_series
from dsp.nonlinear.variability import spread

SAMPEN_TOLERANCES_SD = tuple(step / 10 for step in range(1, 10))
SAMPEN_VALUES = 2000  # how many heart rates the PVC paper takes


def sample_entropy(series: ArrayLike, m: int, r: float) -> float:
    """−ln of the share of matching runs of `m` values that still match one value later.

    Two runs match when no pair of their values differs by more than `r`, in the unit of the series.
    Both counts are over the same N − m runs, without self-matches. A run that holds NaN is left out.
    The result is NaN when nothing matches at either length.
    """
    if m < 1:
        raise ValueError(f"m is {m}, but a run has at least 1 value")
    shorter, longer = _count_matches(as_series(series), m, float(r))
    return math.log(shorter / longer) if longer else math.nan


def sample_entropy_curve(
    series: ArrayLike, tolerances_sd: ArrayLike = SAMPEN_TOLERANCES_SD, m: int = 2
) -> Floats:
    """Sample entropy at each tolerance, given in standard deviations of the series."""
    return np.array([sample_entropy(series, m, r) for r in as_series(tolerances_sd) * spread(series)])


@njit(cache=True, nogil=True)
def _count_matches(series: Floats, m: int, r: float) -> tuple[int, int]:
    shorter = longer = 0
    for shift in range(1, len(series) - m):
        streak = 0  # how many values up to this one match their partners
        for index in range(len(series) - shift):
            distance = abs(series[index] - series[index + shift])
            if streak >= m and not math.isnan(distance):
                shorter += 1
                longer += distance <= r
            streak = streak + 1 if distance <= r else 0
    return shorter, longer
