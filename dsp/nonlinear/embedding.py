"""Delay embedding: a series plotted against its own past, and the choice of the delay."""

import math

import numpy as np
from numpy.typing import ArrayLike

from dsp.nonlinear.scaling import Floats, as_series


def embed(series: ArrayLike, dimension: int, delay: int) -> Floats:
    """The rows (x[i], x[i + delay], ...), less those that hold NaN. Two columns are the phase portrait."""
    values = as_series(series)
    if dimension < 1 or delay < 1:
        raise ValueError(f"dimension and delay must be at least 1, not {dimension} and {delay}")
    count = max(len(values) - (dimension - 1) * delay, 0)
    points = np.column_stack([values[axis * delay : axis * delay + count] for axis in range(dimension)])
    return points[np.isfinite(points).all(axis=1)]


def autocorrelation(series: ArrayLike) -> Floats:
    """At each lag from 0, where it is 1. NaN values count as the mean; a constant series gives NaN."""
    values = as_series(series)
    known = values[np.isfinite(values)]
    if not len(known) or np.ptp(known) == 0:
        return np.full(len(values), np.nan)
    power = np.abs(np.fft.rfft(np.nan_to_num(values - known.mean()), 2 * len(values))) ** 2
    sums = np.fft.irfft(power)[: len(values)]
    return sums / sums[0]


def autocorrelation_delay(series: ArrayLike) -> int:
    """The first lag at which the autocorrelation has fallen to 1/e, or 1 for a constant series."""
    fallen = np.flatnonzero(autocorrelation(series) <= 1 / math.e)
    return int(fallen[0]) if len(fallen) else 1


def mutual_information(series: ArrayLike, delay: int, bins: int = 16) -> float:
    """What a value tells of the one `delay` later, in nats, from a histogram of equal bins."""
    pairs = embed(series, 2, delay)
    if not len(pairs):
        return math.nan
    joint = np.histogram2d(pairs[:, 0], pairs[:, 1], bins)[0] / len(pairs)
    independent = np.outer(joint.sum(axis=1), joint.sum(axis=0))
    seen = joint > 0
    return float(np.sum(joint[seen] * np.log(joint[seen] / independent[seen])))


def mutual_information_delay(series: ArrayLike, longest: int = 100) -> int | None:
    """The first minimum of mutual information (Fraser and Swinney, 1986), if there is one by `longest`."""
    previous = mutual_information(series, 1)
    for delay in range(1, longest + 1):
        following = mutual_information(series, delay + 1)
        if following >= previous:
            return delay
        previous = following
    return None


def principal_axes(points: Floats) -> Floats:
    """The points on their singular vectors, the widest first (Broomhead and King, 1986)."""
    centred = points - points.mean(axis=0)
    axes = np.linalg.svd(centred, full_matrices=False).Vh
    # A singular vector's sign is arbitrary: fix it, so that the picture is the same on every machine.
    return centred @ (axes * np.where(axes[:, :1] < 0, -1, 1)).T
