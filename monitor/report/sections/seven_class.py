"""Paper 1: a verdict on each ten minutes, by the printed thresholds and by refitted ones."""

from collections import Counter
from typing import Any

import numpy as np

from dsp.nonlinear import classify_rhythm, flagged_beats, prepare_signal, refitted_thresholds, rhythm_features
from dsp.nonlinear.preparation import FS_HZ
from dsp.nonlinear.seven_rhythms.decision import BANDS, PRINTED, Rhythm, Thresholds, band_counts
from dsp.nonlinear.seven_rhythms.features import DEFAULT_READING, SEGMENT_S, WINDOW_S, RhythmFeatures
from monitor.report.accuracy import measured_accuracy
from monitor.report.study import Study

SHORTEST_LAST_SEGMENT_S = 120
MIN_USABLE_SHARE = 0.5


def seven_class(study: Study) -> dict[str, Any]:
    segments = {start_s: _features(study, start_s) for start_s in _segment_starts(study)}
    judged = {study.start_s + start_s: one for start_s, one in segments.items() if one is not None}
    rules = {"printed": PRINTED, "refitted": refitted_thresholds()}
    reason = None
    if not segments:
        reason = f"The recording is too short: the method needs {WINDOW_S} s."
    elif not judged:
        reason = "The recording is too noisy: no ten-minute segment is half usable."
    elif not any(np.isfinite([*one.window_dimensions, one.average_fdh]).any() for one in judged.values()):
        reason = f"The recording is flat or too noisy: no {WINDOW_S} s of it have a dimension."
    return {
        "unavailable": reason,
        "reading": DEFAULT_READING._asdict(),
        **{name: _verdicts(judged, name, thresholds) for name, thresholds in rules.items()},
        "segments": [_segment(start_s, features, rules) for start_s, features in judged.items()],
        "segments_too_noisy": len(segments) - len(judged),
    }


def _segment_starts(study: Study) -> list[int]:
    if study.duration_s < WINDOW_S:
        return []
    return [0, *range(SEGMENT_S, int(study.duration_s) - SHORTEST_LAST_SEGMENT_S + 1, SEGMENT_S)]


def _features(study: Study, offset_s: int) -> RhythmFeatures | None:
    usable = study.usable[offset_s : offset_s + SEGMENT_S]
    if usable.mean() < MIN_USABLE_SHARE:
        return None
    samples = study.samples(study.start_s + offset_s, min(SEGMENT_S, study.duration_s - offset_s))
    prepared = prepare_signal(np.where(np.repeat(usable, FS_HZ)[: len(samples)], samples, np.nan), FS_HZ)
    return rhythm_features(prepared, study.beats.times_s - study.start_s - offset_s)


def _segment(start_s: float, features: RhythmFeatures, rules: dict[str, Thresholds]) -> dict[str, Any]:
    return {
        "start_s": start_s,
        "largest_fd_step": features.largest_fd_step,
        "local_fd": features.largest_fd_step,  # its released name
        "average_fdh": features.average_fdh,
        "max_st": features.max_st,
        "window_fd": features.window_dimensions,
        "suspect_s": start_s + features.suspect_times_s,
        "suspect_fd": features.suspect_dimensions,
        **{
            name: {
                "verdict": classify_rhythm(features, thresholds),
                **{f"n_{band}": count for band, count in band_counts(features, thresholds)._asdict().items()},
            }
            for name, thresholds in rules.items()
        },
    }


def _verdicts(judged: dict[float, RhythmFeatures], name: str, thresholds: Thresholds) -> dict[str, Any]:
    """The recording's verdict is VF if any segment's is, else the commonest, the earliest among equals."""
    verdicts = Counter(filter(None, (classify_rhythm(features, thresholds) for features in judged.values())))
    flagged: dict[str, list[float]] = {band: [] for band in BANDS}
    for start_s, features in judged.items():
        for band, times_s in flagged_beats(features, thresholds).items():
            flagged[band] += (start_s + times_s).tolist()
    return {
        "verdict": Rhythm.VF
        if Rhythm.VF in verdicts
        else max(verdicts, key=verdicts.__getitem__, default=None),
        "measured": measured_accuracy("seven_class")[name],
        "thresholds": thresholds._asdict(),
        "flagged_s": flagged,
    }
