"""Detrended fluctuation analysis (Peng et al., Chaos 5:82, 1995)."""

import numpy as np
from numpy.typing import ArrayLike

from dsp.nonlinear.scaling import Floats, PowerLaw, as_series, boxes, fit_power_law

SHORT_BOXES = range(4, 17)
LONG_BOXES = range(16, 65)


def dfa(series: ArrayLike, box_sizes: ArrayLike) -> PowerLaw:
    """The fluctuation F(n) for each box size n; the fit's slope is α.

    White noise gives 0.5, 1/f noise 1.0 and a random walk 1.5. Boxes do not overlap. NaN values are
    dropped and the rest joined. The slope is NaN unless the series fills two of the largest box.
    """
    values, sizes = as_series(series), np.asarray(box_sizes, np.int64)
    values = values[np.isfinite(values)]
    if len(values) < 2 * sizes.max() or np.ptp(values) == 0:
        return fit_power_law(sizes, np.full(len(sizes), np.nan))
    profile = np.cumsum(values - values.mean())
    return fit_power_law(sizes, [_fluctuation(profile, size) for size in sizes])


def dfa_exponents(intervals: ArrayLike) -> tuple[PowerLaw, PowerLaw]:
    """The fits whose slopes are α1 (boxes of 4 to 16 beats) and α2 (16 to 64)."""
    return dfa(intervals, SHORT_BOXES), dfa(intervals, LONG_BOXES)


def _fluctuation(profile: Floats, size: int) -> float:
    rows = boxes(profile, size)
    rows = rows - rows.mean(axis=1, keepdims=True)
    ramp = np.arange(size) - (size - 1) / 2
    residuals = rows - np.outer(rows @ ramp / (ramp @ ramp), ramp)
    return float(np.sqrt(np.mean(residuals**2)))
