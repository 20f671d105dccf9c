"""The shapes of the PVCs, commonest first. Beats are of one shape if their QRS complexes correlate."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp.nonlinear.preparation import FS_HZ
from dsp.nonlinear.scaling import Floats
from monitor.report.strips import Lane, make_lanes
from monitor.report.study import Study

MOST_SHAPES = 5
SHOWN_S, _BEFORE_S = 0.8, 0.3
_ALIKE = 0.85
_FEWEST_OF_A_SHAPE = 3  # among many PVCs, fewer are most likely noise
_QRS_S, _QRS_BEFORE_S = 0.24, 0.1
# One shape can have its peak found on either of two deflections, so beats are slid against each other.
_MOST_SLID_SAMPLES, _SLIDE_STEP = 16, 2
_COMPARED, _AVERAGED = 200, 400


class Shape(NamedTuple):
    beat_count: int
    first_s: float
    coupling_ms: float | None  # the median interval before it
    lane: Lane


class Gallery(NamedTuple):
    usual: Lane | None
    shapes: list[Shape]
    other_count: int
    height: int


def pvc_gallery(study: Study) -> Gallery | None:
    """Each picture is the median of its beats, in the first lead. Both leads tell shapes apart."""
    beats = np.flatnonzero(study.beats.labels == "V")
    if not len(beats):
        return None
    groups = sorted(_groups(study, study.beats.times_s[beats]), key=lambda group: -len(group[0]))
    groups = [group for group in groups if len(group[0]) >= min(_FEWEST_OF_A_SHAPE, len(beats) / 10)]
    normal_s = study.beats.times_s[study.beats.labels == "N"]
    pictures = [_picture(study, times_s) for times_s in (*(aligned_s for _, aligned_s in groups), normal_s)]
    lanes, height = make_lanes(study, np.array(pictures), 0, 0)
    before_ms = 1000 * np.append(np.nan, study.intervals_s)
    shapes = [
        Shape(len(members), study.beats.times_s[beats[members[0]]], _median(before_ms[beats[members]]), lane)
        for (members, _), lane in zip(groups, lanes, strict=False)
    ]
    others = len(beats) - sum(shape.beat_count for shape in shapes)
    return Gallery(lanes[-1] if len(normal_s) else None, shapes, others, height)


def _groups(study: Study, times_s: Floats) -> list[tuple[NDArray[np.intp], Floats]]:
    """Each shape's beats, and their times once slid into line. The beat most like the rest founds a shape."""
    slid_s, length = _MOST_SLID_SAMPLES / FS_HZ, round(_QRS_S * FS_HZ)
    leads = range(len(study.info.leads))
    wide = np.stack(
        [study.windows(times_s - _QRS_BEFORE_S - slid_s, _QRS_S + 2 * slid_s, lead) for lead in leads], 1
    )
    slides = np.arange(0, 2 * _MOST_SLID_SAMPLES + 1, _SLIDE_STEP)

    def complexes(rows: NDArray[np.intp], slide: int) -> Floats:
        part = wide[rows, :, slide : slide + length]
        part = np.nan_to_num(part - part.mean(axis=2, keepdims=True)).reshape(len(rows), -1)
        return part / (np.linalg.norm(part, axis=1, keepdims=True) + 1e-12)

    groups: list[tuple[NDArray[np.intp], Floats]] = []
    left = np.flatnonzero(np.isfinite(wide[:, 0]).all(axis=1))
    while len(left) and len(groups) < MOST_SHAPES:
        some = complexes(_evenly(left, _COMPARED), _MOST_SLID_SAMPLES)
        alike = some @ some.T > _ALIKE
        model = some[alike[alike.sum(axis=1).argmax()]].sum(axis=0)
        likeness = np.array([complexes(left, slide) @ model for slide in slides.tolist()]) / (
            np.linalg.norm(model) + 1e-12
        )
        belongs = likeness.max(axis=0) > _ALIKE
        if not belongs.any():
            break
        aligned_s = times_s[left] + slides[likeness.argmax(axis=0)] / FS_HZ - slid_s
        groups.append((left[belongs], aligned_s[belongs]))
        left = left[~belongs]
    return groups


def _picture(study: Study, times_s: Floats) -> Floats:
    rows = study.windows(_evenly(times_s, _AVERAGED) - _BEFORE_S, SHOWN_S)
    rows = rows[np.isfinite(rows).all(axis=1)]
    if not len(rows):
        return np.full(rows.shape[1], np.nan)
    return np.median(rows - np.median(rows, axis=1, keepdims=True), axis=0)


def _evenly(values: np.ndarray, most: int) -> np.ndarray:
    return values[:: len(values) // most + 1]


def _median(values: Floats) -> float | None:
    return float(np.median(values[np.isfinite(values)])) if np.isfinite(values).any() else None
