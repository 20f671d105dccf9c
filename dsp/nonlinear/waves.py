"""Where each beat's Q, S and T waves lie, given its R peak."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsp.nonlinear.scaling import Floats, Indices, as_series

PEAK_SEARCH_S = 0.04
FLANK_S = 0.1
FLAT_SHARE = 0.1
T_SEARCH_S = (0.08, 0.45)


def q_and_s_points(signal: ArrayLike, fs_hz: float, r_times_s: ArrayLike) -> tuple[Floats, Floats]:
    """The times of each beat's Q and S points, for a signal free of baseline wander that starts at 0 s.

    Each is the foot of one flank of the R wave: where, past its steepest part, the slope falls to a
    tenth. That is the trough if there is one, and stays put on a lead without a Q or S wave. Times fall
    between samples. They are NaN near a gap or an end. Mostly downward complexes are turned over.
    """
    values = as_series(signal)
    search, flank = round(PEAK_SEARCH_S * fs_hz), round(FLANK_S * fs_hz)
    marks = np.round(as_series(r_times_s) * fs_hz).astype(np.int64)
    around = _gather(values, marks, np.arange(-search, search + 1))
    whole = around[np.isfinite(around).all(axis=1)]
    polarity = -1 if len(whole) and np.median(whole.max(axis=1) + whole.min(axis=1)) < 0 else 1
    peaks = marks - search + np.argmax(polarity * around, axis=1)
    steps = np.arange(flank + 1)
    before = _foot(polarity * _gather(values, peaks, -steps))
    after = _foot(polarity * _gather(values, peaks, steps))
    return (peaks - before) / fs_hz, (peaks + after) / fs_hz


def t_peaks(signal: ArrayLike, fs_hz: float, r_times_s: ArrayLike) -> Floats:
    """The time of the largest deflection 80 to 450 ms after each R peak, within 60% of its interval."""
    times_s = as_series(r_times_s)
    marks = np.round(times_s * fs_hz).astype(np.int64)
    offsets = np.arange(round(T_SEARCH_S[0] * fs_hz), round(T_SEARCH_S[1] * fs_hz))
    heights = np.abs(_gather(as_series(signal), marks, offsets))
    heights[offsets > 0.6 * fs_hz * np.diff(times_s, append=np.inf)[:, np.newaxis]] = 0
    return np.where(
        np.isfinite(heights).all(axis=1), (marks + offsets[heights.argmax(axis=1)]) / fs_hz, np.nan
    )


def _gather(values: Floats, marks: Indices, offsets: NDArray[np.integer]) -> Floats:
    """A row of samples for each mark; NaN beyond the signal's ends."""
    padded = np.concatenate([[np.nan], values, [np.nan]])
    return padded[np.clip(marks[:, np.newaxis] + offsets + 1, 0, len(padded) - 1)]


def _foot(flanks: Floats) -> Floats:
    """For rows that start at a peak, how many samples away the descent flattens."""
    falls = -np.diff(flanks, axis=1)
    rows, steps = np.arange(len(falls)), np.arange(falls.shape[1])
    steepest = falls.argmax(axis=1)
    level = FLAT_SHARE * falls[rows, steepest]
    flat = (steps > steepest[:, np.newaxis]) & (falls <= level[:, np.newaxis])
    first = flat.argmax(axis=1)
    above, below = falls[rows, first - 1], falls[rows, first]
    found = flat.any(axis=1) & (above > below)
    between = np.divide(above - level, above - below, out=np.zeros(len(rows)), where=found)
    feet = np.where(found, first - 0.5 + between, falls.shape[1])
    return np.where(level > 0, feet, np.nan)
