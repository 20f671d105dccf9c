"""What a Holter reader looks for first: time, rate, beat counts, variability and episodes."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsp.nonlinear import standard_hrv
from dsp.nonlinear.scaling import Floats, ratio
from monitor.alarms.kinds import RHYTHM_KINDS
from monitor.report.gathering import BEAT_CLASSES
from monitor.report.sections.waves import waves
from monitor.report.study import Study
from monitor.tables.rhythms import time_in_each
from monitor.tables.variability import normal_intervals

RATE_INTERVALS = 8
PAUSE_S = 2.0
ATRIAL_RHYTHMS = ("af", "flutter")
PERIODS_S = (60, 300, 900, 3600)
MOST_PERIODS = 12
BEFORE_MARK_S = 10


def summary(study: Study) -> dict[str, Any]:
    labels = study.beats.labels
    counts = {label: int(np.sum(labels == label)) for label in BEAT_CLASSES}
    usable_s = float(study.usable.sum() - study.usable[-1] * (len(study.usable) - study.duration_s))
    times_s, rates_bpm = running_rate(study)
    return {
        "source": study.info.name,
        "origin": study.info.origin,
        "leads": study.info.leads,
        "fs_hz": study.info.fs_hz,
        "beats_from": "atr" if study.reference_beats else "monitor",
        "start_s": study.start_s,
        "duration_s": study.duration_s,
        "usable_s": usable_s,
        "usable_share": usable_s / study.duration_s,
        "beats": len(labels),
        "beat_counts": counts,
        "pvc_burden_percent": 100 * ratio(counts["V"], len(labels)),
        "pvc_per_hour": 3600 * ratio(counts["V"], float(np.nansum(study.intervals_s))),
        "s_beats_in_af": _s_beats_in_af(study),
        "mean_hr_bpm": _mean_rate(study.intervals_s),
        "slowest": _extreme(times_s, rates_bpm, "hr_bpm", np.nanargmin),
        "fastest": _extreme(times_s, rates_bpm, "hr_bpm", np.nanargmax),
        "longest_rr": _extreme(study.beats.times_s[:-1], study.intervals_s, "rr_s", np.nanargmax),
        "pauses": np.sum(study.intervals_s >= PAUSE_S) if np.isfinite(study.intervals_s).any() else None,
        "ventricular": _runs(study, "V"),
        "supraventricular": _runs(study, "S"),
        "rhythm_s": time_in_each(study.rhythms, study.episodes, study.end_s),
        "hrv": standard_hrv(study.beats.times_s[1:], normal_intervals(study.beats))._asdict(),
        "periods": periods(study),
        "episodes": [asdict(one) | {"clock": _iso(study, one.onset_s)} for one in study.episodes],
        "waves": waves(study),
        "started": _iso(study, study.start_s),
        "time_zone": study.info.clock and study.info.clock.zone(study.start_s),
        "unmonitored": [
            {"start_s": start_s, "end_s": stop_s, "clock": _iso(study, start_s)}
            for start_s, stop_s in study.downtime
        ],
        "marks": [_mark(study, at_s) for at_s in study.marks_s],
    }


def _iso(study: Study, at_s: float) -> str | None:
    return study.info.clock.iso_texts(np.array([at_s]))[0] if study.info.clock else None


def _mark(study: Study, at_s: float) -> dict[str, Any]:
    """People press the button a few seconds after what they felt."""
    first_s = max(at_s - BEFORE_MARK_S, study.start_s)
    seconds = study.rhythms[int(first_s - study.start_s) : int(at_s - study.start_s) + 1].tolist()
    beats = slice(*study.beats.times_s.searchsorted([first_s, at_s]))
    return {
        "at_s": at_s,
        "clock": _iso(study, at_s),
        "rhythm": next((kind for kind in RHYTHM_KINDS if kind in seconds), (seconds or ["unreadable"])[-1]),
        "hr_bpm": _mean_rate(study.intervals_s[beats][:-1]),
        "ventricular": np.sum(study.beats.labels[beats] == "V"),
        "supraventricular": np.sum(study.beats.labels[beats] == "S"),
    }


def running_rate(study: Study) -> tuple[Floats, Floats]:
    """The middle time and the rate of every eight intervals in a row; NaN across a break."""
    if len(study.intervals_s) < RATE_INTERVALS:
        return np.empty(0), np.empty(0)
    spans_s = np.convolve(study.intervals_s, np.ones(RATE_INTERVALS), "valid")
    times_s = study.beats.times_s
    return (times_s[:-RATE_INTERVALS] + times_s[RATE_INTERVALS:]) / 2, 60 * RATE_INTERVALS / spans_s


def _mean_rate(intervals_s: Floats) -> float:
    return 60 * ratio(int(np.isfinite(intervals_s).sum()), float(np.nansum(intervals_s)))


def _s_beats_in_af(study: Study) -> int:
    """In AF or flutter an early beat is part of the rhythm, and a reader takes it off the count."""
    seconds = (study.beats.times_s[study.beats.labels == "S"] - study.start_s).astype(int)
    return int(np.isin(study.rhythms.take(seconds, mode="clip"), ATRIAL_RHYTHMS).sum())


def _extreme(times_s: Floats, values: Floats, name: str, choose: Any) -> dict[str, float | None]:
    if not np.isfinite(values).any():
        return {name: None, "at_s": None}
    row = choose(values)
    return {name: values[row], "at_s": times_s[row]}


def _in_a_row(study: Study, label: str) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The first beat and the length of each run of one class. A single beat is a run of one."""
    chosen = study.beats.labels == label
    continues = chosen[:-1] & chosen[1:] & study.beats.joined
    firsts = np.flatnonzero(chosen & ~np.append(False, continues)[: len(chosen)])
    return firsts, np.flatnonzero(chosen & ~np.append(continues, False)[: len(chosen)]) - firsts + 1


def _runs(study: Study, label: str) -> dict[str, Any]:
    firsts, lengths = _in_a_row(study, label)
    longest = None
    if lengths.max(initial=0) >= 3:
        first, length = firsts[lengths.argmax()], lengths.max()
        rate_bpm = _mean_rate(study.intervals_s[first : first + length - 1])
        longest = {"beats": length, "hr_bpm": rate_bpm, "at_s": study.beats.times_s[first]}
    return {
        "singles": np.sum(lengths == 1),
        "pairs": np.sum(lengths == 2),
        "runs": np.sum(lengths >= 3),
        "longest_run": longest,
    }


def periods(study: Study, most_hours: float = math.inf) -> list[dict[str, Any]]:
    """The hourly table, or a finer one for a short recording. A scrap at either end joins its neighbour.

    Periods begin on the clock's whole hours, if there is a clock. They grow if there would be too many.
    """
    period_s = next((one for one in PERIODS_S if study.duration_s <= one * MOST_PERIODS), PERIODS_S[-1])
    period_s *= max(1, math.ceil(study.duration_s / 3600 / most_hours))
    first_s = study.round_time_s(period_s) - study.start_s if study.info.clock else 0
    later_s = np.ceil(np.arange(first_s, study.duration_s - period_s / 4, period_s)).astype(int)
    starts_s = [0, *later_s[later_s >= period_s / 4]]
    (rate_times_s, rates_bpm), (run_firsts, run_lengths) = running_rate(study), _in_a_row(study, "V")
    rows = []
    for start_s, stop_s in zip(starts_s, [*starts_s[1:], len(study.usable)], strict=True):
        span_s = study.start_s + np.array([start_s, stop_s])
        beats = slice(*study.beats.times_s.searchsorted(span_s))
        rates = rates_bpm[slice(*rate_times_s.searchsorted(span_s))]
        labels = study.beats.labels[beats]
        lengths = run_lengths[slice(*run_firsts.searchsorted([beats.start, beats.stop]))]
        rows.append(
            {
                "start_s": span_s[0],
                "usable_share": study.usable[start_s:stop_s].mean(),
                "beats": len(labels),
                "min_hr_bpm": np.fmin.reduce(rates, initial=np.nan),
                "mean_hr_bpm": _mean_rate(study.intervals_s[beats]),
                "max_hr_bpm": np.fmax.reduce(rates, initial=np.nan),
                "ventricular": np.sum(labels == "V"),
                "supraventricular": np.sum(labels == "S"),
                "ventricular_pairs": np.sum(lengths == 2),
                "ventricular_runs": np.sum(lengths >= 3),
                "clock": _iso(study, span_s[0]),
            }
        )
    return rows
