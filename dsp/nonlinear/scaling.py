"""What the methods share: handling a series, and the log-log line behind every scaling exponent."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]


class PowerLaw(NamedTuple):
    """`values` is about `factor * scales ** slope`. Both are NaN when under two values are positive."""

    scales: Floats
    values: Floats
    slope: float
    factor: float


def as_series(values: ArrayLike) -> Floats:
    """One contiguous float64 row, so that each kernel is compiled once."""
    series = np.require(values, np.float64, ["C", "W"])
    if series.ndim != 1:
        raise ValueError(f"expected a one-dimensional series, not an array of shape {series.shape}")
    return series


def fit_power_law(scales: ArrayLike, values: ArrayLike) -> PowerLaw:
    """Fit log(values) on log(scales) by least squares, leaving out values that have no logarithm."""
    scales, values = as_series(scales), as_series(values)
    usable = np.isfinite(values) & (values > 0)
    if usable.sum() < 2:
        return PowerLaw(scales, values, math.nan, math.nan)
    slope, intercept = np.polyfit(np.log(scales[usable]), np.log(values[usable]), 1)
    return PowerLaw(scales, values, float(slope), math.exp(intercept))


def bridge_gaps(series: Floats) -> Floats:
    """Replace each run of NaN by a straight line. At least one value must be known."""
    known = np.isfinite(series)
    return np.interp(np.arange(len(series)), np.flatnonzero(known), series[known])


def boxes(series: Floats, size: int) -> Floats:
    """Cut a series into rows of `size` values, dropping what is left over."""
    return series[: len(series) // size * size].reshape(-1, size)


def ratio(numerator: float, denominator: float) -> float:
    return numerator / denominator if denominator else math.nan
