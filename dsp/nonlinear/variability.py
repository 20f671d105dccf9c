"""Measures of how a series moves from one value to the next.

A NaN in a series marks a break: no pair or triple that spans it is counted.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dsp.nonlinear.scaling import Floats, as_series, ratio

CTM_RADII_SD = tuple(step / 10 for step in range(1, 11))
CTM_NORMAL_FROM = 0.5


class Poincare(NamedTuple):
    """In the unit of the series; the area in its square."""

    sd1: float  # across the line of identity: change from beat to beat
    sd2: float  # along it: slower change
    ratio: float
    area: float


def poincare(series: ArrayLike) -> Poincare:
    """The ellipse of the plot of each value against the one before (Brennan et al., 2001).

    Standard deviations are those of the population. Every field is NaN with under two pairs.
    """
    values = as_series(series)
    across, along = values[1:] - values[:-1], values[1:] + values[:-1]
    known = np.isfinite(across)
    if known.sum() < 2:
        return Poincare(math.nan, math.nan, math.nan, math.nan)
    sd1, sd2 = (float(axis[known].std()) / math.sqrt(2) for axis in (across, along))
    return Poincare(sd1, sd2, ratio(sd1, sd2), math.pi * sd1 * sd2)


def spread(series: ArrayLike) -> float:
    """The population standard deviation of the known values: SDNN, for normal intervals."""
    values = as_series(series)
    known = values[np.isfinite(values)]
    return float(known.std()) if len(known) > 1 else math.nan


def sdsd(series: ArrayLike) -> float:
    """The standard deviation of successive differences."""
    return spread(np.diff(as_series(series)))


def poincare_from_moments(sdnn: float, sdsd: float) -> tuple[float, float]:
    """SD1 and SD2 by the identities SD1² = SDSD² / 2 and SD2² = 2 SDNN² − SDSD² / 2.

    The first is exact. The second holds for a long series, and can turn negative for a short one.
    """
    return sdsd / math.sqrt(2), math.sqrt(max(2 * sdnn**2 - sdsd**2 / 2, 0.0))


def second_differences(series: ArrayLike) -> Floats:
    """The points (x[i+1] − x[i], x[i+2] − x[i+1]), one a row."""
    steps = np.diff(as_series(series))
    points = np.column_stack([steps[:-1], steps[1:]])
    return points[np.isfinite(points).all(axis=1)]


def central_tendency(series: ArrayLike, radii_sd: ArrayLike = CTM_RADII_SD) -> Floats:
    """The share of `second_differences` within each radius, given in standard deviations of the series."""
    radii = as_series(radii_sd) * spread(series)
    distances = np.sort(np.hypot(*second_differences(series).T))
    if not len(distances):
        return np.full(len(radii), np.nan)
    return np.searchsorted(distances, radii, side="right") / len(distances)


def central_tendency_is_abnormal(shares: ArrayLike) -> bool:
    """The published verdict: the measure stays under 0.5 at every radius."""
    return bool((as_series(shares) < CTM_NORMAL_FROM).all())
