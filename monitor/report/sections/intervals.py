"""Papers 2 and 3: the measures of the series of beat intervals, ectopic beats included."""

from typing import Any

import numpy as np

from dsp import nonlinear
from dsp.nonlinear.entropy import SAMPEN_TOLERANCES_SD, SAMPEN_VALUES
from dsp.nonlinear.fluctuation import LONG_BOXES, SHORT_BOXES
from dsp.nonlinear.variability import CTM_RADII_SD, poincare_from_moments, spread
from monitor.report.accuracy import measured_accuracy
from monitor.report.study import Study

FEWEST_FOR_SPREAD = 10
FEWEST_FOR_PATTERN = 30
FEWEST_FOR_ENTROPY = 100
# Under this, what varies is only the rounding of beat times.
STEADY_SD_BPM = 1e-6


def poincare(study: Study) -> dict[str, Any]:
    reason = _too_few(study, FEWEST_FOR_SPREAD)
    intervals_s = study.intervals_s[:0] if reason else study.intervals_s
    rates_bpm = 60 / intervals_s
    of_rates, of_intervals = nonlinear.poincare(rates_bpm), nonlinear.poincare(1000 * intervals_s)
    sd_bpm, sdsd_bpm = spread(rates_bpm), nonlinear.sdsd(rates_bpm)
    return {
        "unavailable": reason,
        "sd1_bpm": of_rates.sd1,
        "sd2_bpm": of_rates.sd2,
        "ratio": of_rates.ratio,
        "area_bpm2": of_rates.area,
        "sd1_ms": of_intervals.sd1,
        "sd2_ms": of_intervals.sd2,
        "area_ms2": of_intervals.area,
        "sd_bpm": sd_bpm,
        "sdsd_bpm": sdsd_bpm,
        "by_identities_bpm": poincare_from_moments(sd_bpm, sdsd_bpm),
    }


def sampen(study: Study) -> dict[str, Any]:
    reason = _too_few(study, FEWEST_FOR_ENTROPY) or _too_steady(study)
    rows = np.flatnonzero(np.isfinite(study.rates_bpm))[:SAMPEN_VALUES]
    return {
        "unavailable": reason,
        "m": 2,
        "count": len(rows),
        "r": SAMPEN_TOLERANCES_SD,
        "value": nonlinear.sample_entropy_curve([] if reason else study.rates_bpm[rows[0] : rows[-1] + 1]),
    }


def ctm(study: Study) -> dict[str, Any]:
    reason = _too_few(study, FEWEST_FOR_PATTERN) or _too_steady(study)
    shares = nonlinear.central_tendency([] if reason else study.rates_bpm)
    verdict = "abnormal" if nonlinear.central_tendency_is_abnormal(shares) else "normal"
    return {
        "unavailable": reason,
        "r": CTM_RADII_SD,
        "value": shares,
        "verdict": verdict if np.isfinite(shares).all() else None,
        "measured": measured_accuracy("ctm"),
    }


def dfa(study: Study) -> dict[str, Any]:
    reason = _too_few(study, 4 * SHORT_BOXES[-1]) or _too_steady(study)
    short, long = nonlinear.dfa_exponents([] if reason else 1000 * study.intervals_s)
    return {
        "unavailable": reason,
        "alpha1": short.slope,
        "alpha2": long.slope,
        "alpha2_unavailable": reason or _too_few(study, 2 * LONG_BOXES[-1]),
        "n": [*SHORT_BOXES, *LONG_BOXES[1:]],
        "fluctuation_ms": [*short.values, *long.values[1:]],
    }


def phase_space(study: Study) -> dict[str, Any]:
    reason = _too_few(study, FEWEST_FOR_PATTERN) or _too_steady(study)
    return {
        "unavailable": reason,
        "delay_beats": None if reason else nonlinear.autocorrelation_delay(study.rates_bpm),
        "mutual_information_delay_beats": None
        if reason
        else nonlinear.mutual_information_delay(study.rates_bpm),
    }


def _too_few(study: Study, needed: int) -> str | None:
    count = np.isfinite(study.intervals_s).sum()
    if count >= needed:
        return None
    return f"The recording is too short or too noisy: this needs {needed} beat intervals, and it has {count}."


def _too_steady(study: Study) -> str | None:
    return (
        "The rate does not vary, so there is nothing to measure."
        if spread(study.rates_bpm) < STEADY_SD_BPM
        else None
    )
