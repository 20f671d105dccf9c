"""Other hearts from one averaged beat: its parts are stretched and scaled, and the marks go with them."""

import numpy as np
from scipy import signal

from dsp.clock import FS_HZ
from dsp.state import Doubles
from dsp.waves.average import R_PLACE, SPAN
from dsp.waves.marks import Mark
from tools.training.marker.examples import ABSENT, Example

_PLACES = np.arange(SPAN, dtype=float)
_USUAL_P_SAMPLES, _NEIGHBOUR_REACH = 27, 24
Random = np.random.Generator


def distorted(example: Example, rng: Random) -> Example:
    if np.isfinite(example.places).all() and example.places[Mark.T_END] > 0:
        alone = rng.random() < 0.5
        example = _stretched(_alone(example, rng) if alone else example, rng)
        example = _among_neighbours(example, rng) if alone else example
        example = _with_st_shift(example, rng) if rng.random() < 0.25 else example
    example = _through_tape(example, rng) if rng.random() < 0.3 else example
    shift, speed = rng.uniform(-7, 7), np.exp(rng.normal(0, 0.04))
    example = _warped(example, _PLACES[[0, -1]], (_PLACES[[0, -1]] - R_PLACE) * speed + R_PLACE + shift)
    return _finished(example, rng)


def _ramp(start: float, stop: float) -> Doubles:
    rise = ((_PLACES - start) / max(stop - start, 1)).clip(0, 1)
    return rise * rise * (3 - 2 * rise)


def _warped(example: Example, knots: Doubles, moved: Doubles) -> Example:
    """The first and last knots must hold all the marks between them."""
    sources = np.interp(_PLACES, moved, knots, np.nan, np.nan)
    mean, roughness = (np.interp(sources, _PLACES, each) for each in example[:2])
    places = np.where(example.places > 0, np.interp(example.places, knots, moved), example.places)
    return Example(mean, np.nan_to_num(roughness), places)


def _alone(example: Example, rng: Random) -> Example:
    """With no neighbour's waves in view, and with larger or smaller P and T waves, or none."""
    mean, roughness, places = example
    p_onset, onset, end, t_end = places = places.copy()
    known = np.isfinite(mean)
    mean, roughness = (np.interp(_PLACES, _PLACES[known], each[known]) for each in (mean, roughness))
    begins = p_onset if p_onset > 0 else onset
    # Beyond its own waves the beat goes on level.
    before, after = 1 - _ramp(begins - 14, begins - 4), _ramp(t_end + 6, t_end + 22)
    level, last_level = np.interp([begins - 4, t_end + 12], _PLACES, mean)
    mean = (mean - level) * (1 - before) * (1 - after) + after * (last_level - level) * rng.random()
    p_gain, t_gain = np.exp(rng.normal(0, [0.35, 0.55])) * rng.choice([1, -1], 2, p=[0.85, 0.15])
    if rng.random() < 0.12:
        p_gain, places[Mark.P_ONSET] = 0, ABSENT
    if rng.random() < 0.04:
        t_gain, places[Mark.T_END] = rng.uniform(0, 0.03), ABSENT
    mean *= 1 + (p_gain - 1) * (1 - _ramp(onset - 8, onset - 1))
    mean *= 1 + (t_gain - 1) * _ramp(end, end + 20)
    if places[Mark.T_END] > 0 and rng.random() < 0.15:  # a T wave with two phases
        first_phase = np.sin(np.pi * ((_PLACES - end) / (rng.uniform(0.55, 0.8) * (t_end - end))).clip(0, 1))
        mean -= (
            first_phase ** rng.uniform(0.8, 2) * rng.uniform(0.5, 2) * np.interp(t_end - 18, _PLACES, mean)
        )
    if places[Mark.T_END] > 0 and rng.random() < 0.25:
        width = rng.uniform(8, 16)
        u_wave = np.exp(-0.5 * ((_PLACES - t_end - rng.uniform(1.8, 3) * width) / width) ** 2)
        mean += u_wave * rng.uniform(0, 0.3) * np.interp(t_end - 20, _PLACES, mean)
    return Example(mean, roughness, places)


def _stretched(example: Example, rng: Random) -> Example:
    """The P wave, the PR segment, the QRS, the ST segment and the T wave, each by its own factor."""
    p_onset, onset, end, t_end = example.places
    p_onset, t_end = p_onset if p_onset > 0 else onset - 40, t_end if t_end > 0 else end + 70
    p_end = min(p_onset + _USUAL_P_SAMPLES, (p_onset + 4 * onset) / 5)
    knots = np.array(
        [min(p_onset, 0) - 1, p_onset, p_end, onset, end, (2 * end + t_end) / 3, t_end, SPAN + 99]
    )
    lengths = np.diff(knots) * np.exp(rng.normal(0, [0, 0.1, 0.15, 0.1, 0.15, 0.12, 0]))
    if rng.random() < 0.15:  # first-degree block
        lengths[2] += rng.uniform(0, 40)
    if rng.random() < 0.25:  # a broad QRS
        lengths[3] *= rng.uniform(1, 1.9 if end - onset < 30 else 1.5)
    if rng.random() < 0.4:  # a long QT
        lengths[4:6] *= rng.uniform(1, [2.6, 1.9])
    moved = np.r_[0, np.cumsum(lengths.clip(0.1))]
    return _warped(example, knots, moved + R_PLACE - np.interp(R_PLACE, knots, moved))


def _among_neighbours(example: Example, rng: Random) -> Example:
    """At another rate, where the next P wave may lie on the T wave."""
    mean, roughness, places = example
    begins = places[Mark.P_ONSET] if places[Mark.P_ONSET] > 0 else places[Mark.QRS_ONSET] - 20
    ends = places[Mark.T_END] if places[Mark.T_END] > 0 else places[Mark.QRS_END] + 70
    rr = ends - begins - 8 + rng.exponential(70)
    known = np.isfinite(mean)
    mean = sum(np.interp(_PLACES + shift, _PLACES[known], mean[known]) for shift in (-rr, 0, rr))
    # As the average does, it is levelled between the same places in neighbouring beats.
    mean = mean - example.mean[known][-1] * (_PLACES - R_PLACE) / rr
    return Example(np.where(abs(_PLACES - R_PLACE) < rr - _NEIGHBOUR_REACH, mean, np.nan), roughness, places)


def _with_st_shift(example: Example, rng: Random) -> Example:
    _, onset, end, t_end = example.places
    if t_end < 0:
        return example
    rises = end + rng.uniform(-0.4 * (end - onset), 0)
    falls = t_end - rng.uniform(0, 0.4) * (t_end - end) * (rng.random() < 0.6)
    shape = _ramp(rises, max(end, rises + rng.uniform(3, 9))) * (
        1 - _ramp(falls - rng.uniform(12, 35), falls)
    )
    return example._replace(mean=example.mean + shape * rng.normal(0, 0.18) * _height(example.mean))


def _through_tape(example: Example, rng: Random) -> Example:
    """A Holter's high-pass filter leaves a slow tail after each large wave."""
    mean = np.nan_to_num(example.mean)
    high_pass = signal.butter(1, rng.uniform(0.1, 1.0), "high", fs=FS_HZ)
    return example._replace(mean=example.mean - mean + signal.lfilter(*high_pass, mean))


def _height(mean: Doubles) -> float:
    return float(np.ptp(np.nan_to_num(mean[R_PLACE - 25 : R_PLACE + 25])))


def _finished(example: Example, rng: Random) -> Example:
    """Either way up, with what noise and wander leave in an average, and perhaps cut short by a PVC."""
    mean, roughness, places = example
    height, ripple = _height(mean), rng.random() ** 2 * 0.006
    mean = mean - np.nan_to_num(mean[R_PLACE - 32 : R_PLACE - 20]).mean()
    mean = mean + height * np.interp(_PLACES, _PLACES[::4], rng.normal(0, ripple, SPAN // 4))
    mean = mean + height * rng.normal(0, 0.01) * (_PLACES - R_PLACE + 26) / 100
    mean[:4] = np.nan
    if rng.random() < 0.08:
        mean[R_PLACE + rng.integers(50, 150) :] = np.nan
    in_view = np.isfinite(
        mean[(np.nan_to_num(places) + np.array([-3, 0, 0, 3])).astype(int).clip(0, SPAN - 1)]
    )
    places = np.where(np.isfinite(places) & ~(in_view & (places > 0) & (places < SPAN - 3)), ABSENT, places)
    roughness = roughness * np.exp(rng.normal(0, 0.5)) + (3 * ripple * height) ** 2
    return Example(mean * rng.choice([1, -1], p=[0.6, 0.4]), roughness, places)
