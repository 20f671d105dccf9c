"""What a column's values say about it, where no title does."""

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]


def is_ramp(values: Values, min_rises: int = 3) -> bool:
    """A clock or a counter only rises, but for the moments when it wraps."""
    steps = np.diff(values)
    rises = np.count_nonzero(steps > 0)
    return bool(rises >= min_rises and np.count_nonzero(steps < 0) <= rises / 8)


def counts_by_one(values: Values) -> bool:
    """True of a sample number, and false of milliseconds at about 1000 Hz, which also step by 0 or 2."""
    steps = np.diff(values)
    ones, near_misses = np.count_nonzero(steps == 1), np.count_nonzero((steps == 0) | (steps == 2))
    return bool(ones > 0.85 * len(steps) and near_misses < 0.005 * len(steps))


def roughness(values: Values) -> float:
    """The mean step over the spread: small for a signal, about 1 for unrelated numbers."""
    spread = float(np.std(values))
    return float(np.mean(np.abs(np.diff(values)))) / spread if spread else 0.0
