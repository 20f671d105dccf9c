"""Real recordings, altered to show tall T waves, standstill and ventricular tachycardia."""

from collections.abc import Iterator

import numpy as np
from scipy.signal import windows

from tools.training.corpus import ATRIAL, BEATS_MARKED, NOISE, TRACK_HZ, VT, Recording

_EXCERPT_S = 60


def altered_excerpts(source: Recording, rng: np.random.Generator) -> Iterator[Recording]:
    for alter in (_raise_t_waves, _raise_t_waves, _stop_ventricles, _stop_ventricles, _stop_ventricles):
        yield alter(_excerpt(source, rng), rng)
    pvcs_s = source.beats_s[2:-2][source.classes[2:-2] == "V"]
    for _ in range(min(3, len(pvcs_s) // 5)):
        centre = round(rng.choice(pvcs_s) * source.fs_hz)
        pvc = source.samples_mv[centre - round(0.14 * source.fs_hz) : centre + round(0.42 * source.fs_hz)]
        yield _repeat_pvc(_excerpt(source, rng), pvc, rng)


def _excerpt(source: Recording, rng: np.random.Generator) -> Recording:
    start_s = int(rng.integers(int(source.duration_s) - _EXCERPT_S))
    inside = (source.beats_s > start_s) & (source.beats_s < start_s + _EXCERPT_S)
    samples_mv = source.samples_mv[
        round(start_s * source.fs_hz) : round((start_s + _EXCERPT_S) * source.fs_hz)
    ]
    excerpt = Recording(
        "altered", source.name, source.fold, source.fs_hz, np.nan_to_num(samples_mv),
        source.beats_s[inside] - start_s, source.classes[inside],
    )  # fmt: skip
    excerpt.tracks = source.tracks[start_s * TRACK_HZ :][: len(excerpt.tracks)].copy()
    return excerpt


def _raise_t_waves(recording: Recording, rng: np.random.Generator) -> Recording:
    seconds = recording.samples_mv.reshape(_EXCERPT_S, -1, recording.samples_mv.shape[1])
    qrs_mv = np.median(np.ptp(seconds, axis=1), axis=0)
    heights_mv = qrs_mv * rng.uniform(0.4, 1.2, len(qrs_mv)) * rng.choice([-1, 1], len(qrs_mv))
    delay_s = rng.uniform(0.24, 0.36) * np.median(np.diff(recording.beats_s)).clip(0.5, 1.1) ** 0.5
    width_s = rng.uniform(0.028, 0.06)
    times_s = np.arange(len(recording.samples_mv)) / recording.fs_hz
    for at_s in recording.beats_s:
        bump = np.exp(-0.5 * ((times_s - at_s - delay_s) / width_s).clip(-10, 10) ** 2)
        recording.samples_mv += (bump[:, np.newaxis] * heights_mv).astype(np.float32)
    return recording


def _flatten(recording: Recording, start_s: float, stop_s: float) -> None:
    """Replace a stretch by a straight line, and drop its beats."""
    stretch = recording.samples_mv[round(start_s * recording.fs_hz) : round(stop_s * recording.fs_hz)]
    if len(stretch):
        stretch[:] = np.linspace(stretch[0], stretch[-1], len(stretch))
    kept = (recording.beats_s < start_s) | (recording.beats_s > stop_s)
    recording.beats_s, recording.classes = recording.beats_s[kept], recording.classes[kept]


def _stop_ventricles(recording: Recording, rng: np.random.Generator) -> Recording:
    beats_s = recording.beats_s
    first = rng.integers(1, len(beats_s) // 2)
    after = min(first + rng.integers(2, 40), len(beats_s) - 1)
    if rng.random() < 0.35:
        _flatten(recording, beats_s[first] - 0.1, beats_s[after] - 0.1)
    else:  # the P waves go on
        for at_s, next_s in zip(beats_s[first:after], beats_s[first + 1 : after + 1], strict=True):
            _flatten(recording, at_s - 0.09, max(at_s + 0.2, min(at_s + 0.6, next_s - 0.27)))
    recording.samples_mv += rng.normal(0, rng.uniform(0.002, 0.015), recording.samples_mv.shape).astype(
        np.float32
    )
    recording.mark(beats_s[first], beats_s[after], {ATRIAL: np.nan, VT: 0})
    return recording


def _repeat_pvc(recording: Recording, pvc_mv: np.ndarray, rng: np.random.Generator) -> Recording:
    beats_s, fs_hz = recording.beats_s, recording.fs_hz
    first = rng.integers(0, len(beats_s) // 2)
    after = min(first + rng.integers(4, 40), len(beats_s) - 1)
    start_s, stop_s = beats_s[first] + 0.3, beats_s[after] - 0.2
    _flatten(recording, start_s, stop_s)
    interval_s = 60 / rng.uniform(105, 220)
    shape_mv = (pvc_mv - np.linspace(pvc_mv[0], pvc_mv[-1], len(pvc_mv))) * windows.tukey(len(pvc_mv), 0.2)[
        :, None
    ]
    # Repolarisation shortens at a fast rate; the QRS does not.
    tail_from = round(0.22 * fs_hz)
    kept = np.r_[:tail_from, tail_from : len(shape_mv) - 1 : max(1, 0.5 / interval_s)].astype(int)
    shape_mv = np.nan_to_num(shape_mv[kept])
    run_s = np.arange(start_s + 0.15, stop_s - 0.5, interval_s)
    run_s += rng.normal(0, 0.006, len(run_s))
    for at_s in run_s:
        stretch = recording.samples_mv[round((at_s - 0.14) * fs_hz) :][: len(shape_mv)]
        stretch += (shape_mv[: len(stretch)] * rng.normal(1, 0.07)).astype(np.float32)
    order = np.argsort(np.r_[recording.beats_s, run_s])
    recording.beats_s = np.r_[recording.beats_s, run_s][order]
    recording.classes = np.r_[recording.classes, np.full(len(run_s), "V")][order]
    recording.mark(start_s, stop_s, {ATRIAL: 0, NOISE: 0, BEATS_MARKED: 1})
    recording.mark_vt(start_s, stop_s - 0.4)
    return recording
