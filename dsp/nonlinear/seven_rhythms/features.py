"""The features that the paper takes from ten minutes of a prepared signal."""

import math
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dsp.nonlinear.higuchi import K_MAX, higuchi_dimensions
from dsp.nonlinear.preparation import FS_HZ
from dsp.nonlinear.scaling import Floats, as_series
from dsp.nonlinear.waves import q_and_s_points, t_peaks

SEGMENT_S = 600
WINDOW_S = 10
SUSPECT_S = 0.2


class Reading(NamedTuple):
    """How to read what the paper leaves open.

    `suspect`: a beat is suspect when the interval after it is 0.2 s longer than the one before
    ("pause"; the paper expects a long interval after a diseased beat), differs from it by 0.2 s
    ("change"), or exceeds 0.2 s ("literal", which takes every beat).
    `st`: the ST stretch runs from S to the next beat's Q, in samples ("to_next_q"; the paper says that
    it shrinks as beats crowd together), or from S to the peak of T, in milliseconds ("to_t_peak").
    """

    suspect: Literal["pause", "change", "literal"] = "pause"
    st: Literal["to_next_q", "to_t_peak"] = "to_next_q"
    k_max: int = K_MAX


DEFAULT_READING = Reading()


class RhythmFeatures(NamedTuple):
    """A figure is NaN where the signal has too few windows or beats for it."""

    largest_fd_step: float  # between neighbouring windows: the paper's Local-FD
    average_fdh: float
    max_st: float
    window_dimensions: Floats  # of each 10 s
    suspect_times_s: Floats
    suspect_dimensions: Floats  # from each suspect beat to the next beat

    @property
    def local_fd(self) -> float:
        """The released name of `largest_fd_step`. The `local_fd` of `vitals` is another quantity."""
        return self.largest_fd_step


def rhythm_features(
    prepared: ArrayLike, r_times_s: ArrayLike, reading: Reading = DEFAULT_READING
) -> RhythmFeatures:
    """The features of a prepared signal, whose beats are timed from its start.

    A window or beat interval that holds NaN is left out.
    """
    series, times_s = as_series(prepared), as_series(r_times_s)
    times_s = times_s[(times_s >= 0) & (times_s <= (len(series) - 1) / FS_HZ)]
    edges = np.arange(0, len(series) + 1, WINDOW_S * FS_HZ)
    windows = higuchi_dimensions(series, edges[:-1], edges[1:], reading.k_max)
    marks = np.round(times_s * FS_HZ)
    stretches = higuchi_dimensions(series, marks[:-1], marks[1:], reading.k_max)
    measured = np.isfinite(stretches)
    suspect = measured & _suspects(np.where(measured, np.diff(times_s), np.nan), reading)
    return RhythmFeatures(
        largest_fd_step=_largest(np.abs(np.diff(windows))),
        average_fdh=float(stretches[measured].mean()) if measured.any() else math.nan,
        max_st=_largest(_st_lengths(series, times_s, reading)[measured]),
        window_dimensions=windows,
        suspect_times_s=times_s[:-1][suspect],
        suspect_dimensions=stretches[suspect],
    )


def _suspects(intervals_s: Floats, reading: Reading) -> np.ndarray:
    if reading.suspect == "literal":
        return intervals_s > SUSPECT_S
    lengthening_s = np.diff(intervals_s, prepend=np.nan)
    return (lengthening_s if reading.suspect == "pause" else np.abs(lengthening_s)) > SUSPECT_S


def _st_lengths(series: Floats, times_s: Floats, reading: Reading) -> Floats:
    q_s, s_s = q_and_s_points(series, FS_HZ, times_s)
    if reading.st == "to_next_q":
        return (q_s[1:] - s_s[:-1]) * FS_HZ
    return (t_peaks(series, FS_HZ, times_s) - s_s)[:-1] * 1000


def _largest(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(known.max()) if len(known) else math.nan
