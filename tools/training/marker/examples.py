"""Averaged beats, made by the live analysis, with the places of their marks."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import signal

from dsp.analyzer import Analyzer
from dsp.clock import FS_HZ
from dsp.models.weights import shipped_weights, stored_shape
from dsp.state import Doubles, arrays_of
from dsp.waves.average import KNOWN_SHARE, R_PLACE
from dsp.waves.marks import Mark, MarkerWeights
from tools.waves import has_no_p, looped, read_leads, read_marks

# The place of a mark that the beat does not have. One that nobody marked is NaN.
ABSENT = -1.0
_VARIANTS = 8
_QRS = np.arange(-25, 25)
_SEARCH = np.arange(-15, 45)  # for the R peak, from the QRS's onset
_SAME_SHAPE = 0.8
_STEADY_PR_SAMPLES = 10
_QT_BETWEEN_LEADS_SAMPLES = 4
_UNTRAINED = {
    f"marker.{name}": np.zeros(stored_shape(array)) for name, array in arrays_of(MarkerWeights.new()).items()
}


class Example(NamedTuple):
    mean: Doubles  # NaN where unknown
    roughness: Doubles
    places: Doubles


class Averaged(NamedTuple):
    example: Example  # with no marks yet
    last_peak: float  # the sample of the R peak of the last beat in it


def averaged(lead_mv: Doubles, least_beats: int = 3) -> Averaged | None:
    """The usual beat, once the monitor has seen all of this."""
    analyzer = Analyzer(FS_HZ, weights={**shipped_weights(), **_UNTRAINED})
    analyzer.process(lead_mv)
    average = analyzer.average
    if average.count < least_beats:
        return None
    known = average.weights > KNOWN_SHARE * average.weights[R_PLACE]
    mean, unmarked = np.where(known, average.values, np.nan).astype(float), np.full(len(Mark), np.nan)
    return Averaged(Example(mean, average.roughness.astype(float), unmarked), average.taken_s * FS_HZ)


def spoilt(lead_mv: Doubles, noises_mv: list[Doubles], rng: np.random.Generator) -> Doubles:
    """As a monitor's or a Holter's front-end might give it."""
    height_mv, count = float(np.ptp(lead_mv)), len(lead_mv)
    lead_mv = lead_mv + rng.normal(0, rng.uniform(0.001, 0.015), count)
    for noise_mv in noises_mv:
        if rng.random() < 0.35:
            part_mv = noise_mv[rng.integers(len(noise_mv) - count) :][:count]
            lead_mv = lead_mv + part_mv * height_mv * 0.1 * rng.random() ** 2 / part_mv.std()
    if rng.random() < 0.3:
        high_pass = signal.butter(rng.integers(1, 3), rng.uniform(0.1, 0.6), "high", fs=FS_HZ)
        lead_mv = signal.lfilter(*high_pass, lead_mv)
    if rng.random() < 0.25:
        lead_mv = signal.filtfilt(*signal.butter(2, rng.uniform(25, 60), fs=FS_HZ), lead_mv)
    return lead_mv


def r_peaks(mean: Doubles, lead_mv: Doubles, onsets: Doubles) -> Doubles:
    """Where the average's R peak lies in each beat that begins at these samples. NaN for another shape."""
    tried = np.rint(onsets).astype(int)[:, None] + _SEARCH
    shapes = signal.detrend(lead_mv[(tried[..., None] + _QRS).clip(0, len(lead_mv) - 1)])
    usual = signal.detrend(np.nan_to_num(mean[R_PLACE + _QRS]))
    likeness = shapes @ usual / (np.linalg.norm(shapes, axis=2) * np.linalg.norm(usual) + 1e-12)
    best = tried[np.arange(len(tried)), likeness.argmax(axis=1)]
    return np.where(likeness.max(axis=1) > _SAME_SHAPE, best, np.nan)


def _places(marks: Doubles, peaks: Doubles, no_p: bool) -> Doubles:
    """The middle half of the marked beats decides each."""
    places = np.full(len(Mark), np.nan)
    for mark, column in enumerate((marks - peaks[:, None] + R_PLACE).T):
        if len(given := column[np.isfinite(column)]) >= 3:
            low, middle, high = np.percentile(given, [25, 50, 75])
            if mark != Mark.P_ONSET or high - low < _STEADY_PR_SAMPLES:
                places[mark] = (low + 2 * middle + high) / 4
    if no_p:
        places[Mark.P_ONSET] = ABSENT
    return places


def ludb_examples(record: Path, noises_mv: list[Doubles], rng: np.random.Generator) -> list[Example]:
    return with_shared_qt(list(_lead_by_lead(record, noises_mv, rng)))


def with_shared_qt(examples: list[Example]) -> list[Example]:
    """One patient's leads, with each QT held near their median.

    Some marks end a T wave after its first phase. A network that learns this is unsure of many T waves.
    """
    qts = np.array([each.places[Mark.T_END] - each.places[Mark.QRS_ONSET] for each in examples])
    if np.isnan(qts).all():
        return examples
    held = np.nanmedian(qts) + (qts - np.nanmedian(qts)).clip(
        -_QT_BETWEEN_LEADS_SAMPLES, _QT_BETWEEN_LEADS_SAMPLES
    )
    return [
        each._replace(places=np.r_[each.places[: Mark.T_END], each.places[Mark.QRS_ONSET] + qt])
        for each, qt in zip(examples, held, strict=True)
    ]


def _lead_by_lead(record: Path, noises_mv: list[Doubles], rng: np.random.Generator) -> Iterator[Example]:
    """Each lead as it is, and then spoilt, briefly or for long, and with some of another lead in it."""
    leads = read_leads(record)
    marks = {name: read_marks(record, name.lower()) * FS_HZ for name in leads}
    no_p = {name: has_no_p(record, name.lower()) for name in leads}
    marked = [name for name in leads if len(marks[name]) >= 3]
    for name in marked:
        onsets = marks[name][:, Mark.QRS_ONSET]
        for variant in range(_VARIANTS):
            other = str(rng.choice(marked))
            share = rng.uniform(-0.8, 0.8) if variant > _VARIANTS // 2 else 0.0
            lead_mv = leads[name] + share * np.ptp(leads[name]) / np.ptp(leads[other]) * leads[other]
            played_mv = looped(lead_mv, onsets / FS_HZ, rng.choice([9, 25, 25]) if variant else 25)
            if not (found := averaged(spoilt(played_mv, noises_mv, rng) if variant else played_mv)):
                continue
            mean = found.example.mean
            own, others = (
                _places(marks[each], r_peaks(mean, lead_mv, marks[each][:, Mark.QRS_ONSET]), no_p[each])
                for each in (name, other)
            )
            agree = (own > 0) & (others > 0)
            places = np.where(agree, own + (others - own) * abs(share) / (1 + abs(share)), own)
            if np.isfinite(places[Mark.QRS_ONSET]):
                yield found.example._replace(places=places)
