"""The standard figures of heart rate variability (Task Force, Circulation 93:1043, 1996).

Departure: band powers are means over stretches of 256 s, not 300 s, to share one spectrum routine.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dsp.nonlinear.scaling import Floats, as_series, ratio
from dsp.nonlinear.spectrum import SPECTRUM_SPAN_S, covered_shares, hrv_spectrum

SEGMENT_S = 300.0
HISTOGRAM_BIN_MS = 1000 / 128
LF_HZ = (0.04, 0.15)
HF_HZ = (0.15, 0.4)
MIN_COVERED_SHARE = 0.8


class StandardHrv(NamedTuple):
    """NaN where there are too few intervals for a figure."""

    nn_count: int
    mean_nn_ms: float
    sdnn_ms: float
    rmssd_ms: float
    pnn50_percent: float
    sdann_ms: float
    sdnn_index_ms: float
    triangular_index: float
    lf_ms2: float
    hf_ms2: float
    lf_hf: float


def standard_hrv(end_times_s: ArrayLike, nn_s: ArrayLike) -> StandardHrv:
    """Figures of the intervals `nn_s`, each ending at its time; NaN stands for one that is not normal."""
    times_s, intervals_s = as_series(end_times_s), as_series(nn_s)
    known = np.isfinite(intervals_s)
    nn_ms = 1000 * intervals_s[known]
    steps_ms = 1000 * np.diff(intervals_s)
    steps_ms = steps_ms[np.isfinite(steps_ms)]
    segments = _whole_segments(times_s[known], nn_ms)
    lf_ms2, hf_ms2 = _band_powers(times_s, intervals_s)
    tallest_bin = np.unique(nn_ms // HISTOGRAM_BIN_MS, return_counts=True)[1].max(initial=0)
    return StandardHrv(
        nn_count=len(nn_ms),
        mean_nn_ms=_mean(nn_ms),
        sdnn_ms=_sample_sd(nn_ms),
        rmssd_ms=math.sqrt(_mean(steps_ms**2)),
        # Rounded, since a step of exactly 50 ms is common at 360 Hz and must not count by accident.
        pnn50_percent=100 * _mean(np.abs(steps_ms).round(6) > 50),
        sdann_ms=_sample_sd([segment.mean() for segment in segments]),
        sdnn_index_ms=_mean([_sample_sd(segment) for segment in segments]),
        triangular_index=ratio(len(nn_ms), int(tallest_bin)),
        lf_ms2=lf_ms2,
        hf_ms2=hf_ms2,
        lf_hf=ratio(lf_ms2, hf_ms2),
    )


def _whole_segments(times_s: Floats, nn_ms: Floats) -> list[Floats]:
    """The five-minute segments that normal intervals fill by at least half."""
    if not len(times_s):
        return []
    cuts = np.searchsorted(times_s, np.arange(times_s[0] + SEGMENT_S, times_s[-1], SEGMENT_S))
    return [part for part in np.split(nn_ms, cuts) if len(part) > 1 and part.sum() / 1000 >= SEGMENT_S / 2]


def _band_powers(times_s: Floats, intervals_s: Floats) -> tuple[float, float]:
    if not len(times_s):
        return math.nan, math.nan
    starts_s = np.arange(times_s[0], times_s[-1] - SPECTRUM_SPAN_S, SPECTRUM_SPAN_S)
    starts_s = starts_s[covered_shares(times_s, intervals_s, starts_s) >= MIN_COVERED_SHARE]
    spectra = [hrv_spectrum(times_s, intervals_s, start_s) for start_s in starts_s]
    low, high = (_mean([spectrum.area_ms2(*band) for spectrum in spectra]) for band in (LF_HZ, HF_HZ))
    return low, high


def _mean(values: ArrayLike) -> float:
    return float(as_series(values).mean()) if np.size(values) else math.nan


def _sample_sd(values: ArrayLike) -> float:
    return float(as_series(values).std(ddof=1)) if np.size(values) > 1 else math.nan
