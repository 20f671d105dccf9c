"""Paper 4: the spectra of the R-R, Q-Q and S-S intervals, with band areas and fractal numbers."""

from typing import Any

import numpy as np

from dsp.nonlinear import band_limit, beat_intervals, hrv_spectrum, q_and_s_points
from dsp.nonlinear.preparation import FS_HZ
from dsp.nonlinear.scaling import Floats, ratio
from dsp.nonlinear.spectrum import BANDS_HZ, SPECTRUM_SPAN_S, Spectrum, covered_shares, steadiest_start
from monitor.report.study import Study

SERIES = {"rr": "R–R", "qq": "Q–Q", "ss": "S–S"}
SHAPE_BANDS = ("low", "high", "low_high")
RATIOS = ("area_ratio", "fractal_number_ratio")
MIN_COVERED_SHARE = 0.25
MOST_STRETCHES = 12
MARGIN_S = 10
HIGHEST_HZ = 0.5


def spectrum(study: Study) -> dict[str, Any]:
    """One stretch of 256 s in full, and the L/H ratios of up to twelve spread over the recording."""
    times_s = study.beats.times_s
    accepted = ~np.isin(study.beats.labels, ["V", "F"])
    intervals_s = np.where(
        np.isfinite(study.believable_intervals_s), beat_intervals(times_s, accepted), np.nan
    )
    start_s, covered = steadiest_start(times_s[1:], intervals_s)
    if covered < MIN_COVERED_SHARE:
        reason = (
            f"The recording is too short: the spectrum needs {SPECTRUM_SPAN_S:g} s of beats."
            if np.isnan(start_s)
            else "The recording is too noisy or has too many ventricular beats: other intervals fill only "
            f"{covered:.0%} of its best {SPECTRUM_SPAN_S:g} s."
        )
        absent = dict.fromkeys(["start_s", "covered_share", *SERIES])
        return {"unavailable": reason, "bands_hz": BANDS_HZ, **absent, "stretches": []}
    return {
        "unavailable": None,
        "bands_hz": BANDS_HZ,
        "start_s": start_s,
        "covered_share": covered,
        **_three_series(study, intervals_s, start_s),
        "stretches": [_ratios(study, intervals_s, one) for one in _stretch_starts(times_s, intervals_s)],
    }


def _stretch_starts(times_s: Floats, intervals_s: Floats) -> Floats:
    starts_s = np.arange(times_s[1], times_s[-1] - SPECTRUM_SPAN_S, SPECTRUM_SPAN_S)
    starts_s = starts_s[covered_shares(times_s[1:], intervals_s, starts_s) >= MIN_COVERED_SHARE]
    return starts_s[np.linspace(0, len(starts_s) - 1, min(len(starts_s), MOST_STRETCHES)).astype(int)]


def _ratios(study: Study, intervals_s: Floats, start_s: float) -> dict[str, Any]:
    series = _three_series(study, intervals_s, start_s)
    ratios = {key: {name: own and own[key] for name, own in series.items()} for key in RATIOS}
    return {"start_s": start_s, **ratios}


def _three_series(study: Study, intervals_s: Floats, start_s: float) -> dict[str, dict[str, Any] | None]:
    """A series is None if its point was found on under half the beats."""
    from_s = study.start_s + round(start_s - study.start_s - MARGIN_S)
    signal = band_limit(study.samples(from_s, SPECTRUM_SPAN_S + 2 * MARGIN_S), FS_HZ)
    first, stop = study.beats.times_s.searchsorted([from_s, from_s + len(signal) / FS_HZ])
    r_times_s, kept = study.beats.times_s[first:stop], np.isfinite(intervals_s[first : stop - 1])
    points_s = [r_times_s, *(from_s + own for own in q_and_s_points(signal, FS_HZ, r_times_s - from_s))]
    series = {}
    for name, times_s in zip(SERIES, points_s, strict=True):
        own_s = np.where(kept, np.diff(times_s), np.nan)
        found = np.isfinite(own_s).sum() >= max(kept.sum() / 2, 2)
        series[name] = _figures(hrv_spectrum(times_s[1:], own_s, start_s)) if found else None
    return series


def _figures(found: Spectrum) -> dict[str, Any]:
    areas = {band: found.area_ms2(*edges) for band, edges in BANDS_HZ.items()}
    numbers = {band: found.fractal_number(*BANDS_HZ[band]) for band in SHAPE_BANDS}
    shown = found.frequencies_hz <= HIGHEST_HZ
    return {
        "area_ms2": areas,
        "fractal_number": numbers,
        "area_ratio": ratio(areas["low"], areas["high"]),
        "fractal_number_ratio": numbers["low"] / numbers["high"],
        "frequency_hz": found.frequencies_hz[shown],
        "power_ms2_per_hz": found.power_ms2_per_hz[shown],
    }
