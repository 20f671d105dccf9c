"""Dimensions of a cloud of points, from how the count of neighbours grows with distance.

These are the correlation sums of Grassberger and Procaccia (1983), in cubes around evenly spaced
centres. Points within `exclude` rows of a centre are no neighbours of it (Theiler, 1986), since they
are near in time and not by recurrence.
"""

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from dsp.nonlinear.scaling import Floats, Indices, as_series, fit_power_law

CENTRES = 1000
ORDERS = tuple(step / 2 for step in range(-10, 21))


def correlation_dimensions(
    points: Floats, radii: ArrayLike, exclude: int = 0, centres: int = CENTRES
) -> Floats:
    """D2 over the rising `radii`, of the first column alone, the first two, and so on.

    For a delay embedding that is D2 against embedding dimension, which levels off for an attractor
    and keeps rising for noise.
    """
    counts = _neighbours(points, radii, exclude, centres).sum(axis=0)
    return np.array([fit_power_law(radii, row).slope for row in counts])


def generalised_dimensions(
    points: Floats, radii: ArrayLike, orders: ArrayLike = ORDERS, exclude: int = 0, centres: int = CENTRES
) -> Floats:
    """D_q for each order q: the log-log slope of the mean of order q − 1 of the neighbour counts.

    High orders see the dense parts and negative ones the sparse parts, which are less certain. A centre
    without neighbours counts as having one.
    """
    log_counts = np.log(np.maximum(_neighbours(points, radii, exclude, centres)[:, -1], 1))
    log_means = [
        log_counts.mean(axis=0) if power == 0 else _log_mean_exp(power * log_counts) / power
        for power in as_series(orders) - 1
    ]
    return np.polyfit(np.log(as_series(radii)), np.transpose(log_means), 1)[0]


def _log_mean_exp(values: Floats) -> Floats:
    largest = values.max(axis=0)
    return largest + np.log(np.exp(values - largest).mean(axis=0))


def _neighbours(points: Floats, radii: ArrayLike, exclude: int, centres: int) -> Indices:
    """Counts by (centre, number of columns used, radius)."""
    cloud, limits = np.require(points, np.float64, ["C", "W"]), as_series(radii)
    if cloud.ndim != 2 or not cloud.size or not np.isfinite(cloud).all():
        raise ValueError("points must be rows of finite coordinates")
    if len(limits) < 2 or limits[0] <= 0 or not (np.diff(limits) > 0).all():
        raise ValueError("radii must be two or more rising positive numbers")
    # Steps of the golden ratio spread evenly, yet cannot lock on to the period of a signal.
    spread = np.arange(centres) * (5**0.5 - 1) / 2 % 1
    rows = np.arange(len(cloud)) if centres >= len(cloud) else (spread * len(cloud)).astype(np.int64)
    counts = np.zeros((len(rows), cloud.shape[1], len(limits)), np.int64)
    _count_by_shell(cloud, rows, limits, exclude, counts)
    return counts.cumsum(axis=2)


@njit(cache=True, nogil=True)
def _count_by_shell(cloud: Floats, rows: Indices, radii: Floats, exclude: int, counts: Indices) -> None:
    for centre in range(len(rows)):
        row = rows[centre]
        for other in range(len(cloud)):
            if abs(other - row) <= exclude:
                continue
            shell = 0  # a cube's distance only grows as columns are added
            for axis in range(cloud.shape[1]):
                distance = abs(cloud[other, axis] - cloud[row, axis])
                if distance > radii[-1]:
                    break
                while distance > radii[shell]:
                    shell += 1
                counts[centre, axis, shell] += 1
