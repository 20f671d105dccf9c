"""Short episodes of AF, made by joining real stretches with and without it.

Few training records show AF begin or end. From them alone, a judge learns to trust its slowest signs.
"""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from scipy.signal import resample_poly

from dsp.clock import FS_HZ
from dsp.state import Floats
from tools.training.artefacts import log_uniform
from tools.training.corpus import ATRIAL, FLUTTER, FOLDS, TRACK_HZ, Recording
from tools.training.strips import played

_STRETCHES = 7
_SHORTEST_S, _LONGEST_S = 6, 40
# Beyond two laps of a looped strip, AF would look periodic.
TWO_LAPS_S = 20
# A long record counts as this many strips. Only they have frequent atrial beats, which pass for AF.
_STRIPS_IN_A_RECORD = 20


def paroxysms(patients: list[Recording], count: int, rng: np.random.Generator) -> Iterator[Recording]:
    """In each, a patient with AF takes turns with one of the same fold who has none."""
    kin: dict[tuple[int, bool], list[Recording]] = defaultdict(list)
    for patient in patients:
        for in_af in (False, True):
            if patient.is_loop and patient.tracks[0, ATRIAL] == in_af:
                kin[patient.fold, in_af].append(patient)
            elif not patient.is_loop and len(_starts_s(patient, in_af, TWO_LAPS_S)):
                is_long = patient.database in ("mitdb", "svdb")
                if patient.database != "handheld" and not (in_af and patient.database == "svdb"):
                    kin[patient.fold, in_af] += [patient] * (_STRIPS_IN_A_RECORD if is_long else 1)
    for index in range(count):
        groups = (kin[index % FOLDS, in_af] for in_af in (False, True))
        yield _in_turns([_ready(group[rng.integers(len(group))], rng) for group in groups], rng)


def _ready(patient: Recording, rng: np.random.Generator) -> Recording:
    if not patient.is_loop:
        return patient
    return played(patient, rng.permutation(patient.samples_mv.shape[1])[:2], TWO_LAPS_S + 2)


def _starts_s(patient: Recording, in_af: bool, duration_s: int) -> np.ndarray:
    """The seconds from which the rhythm is known to hold for so long."""
    holds = patient.tracks[: int(patient.duration_s) * TRACK_HZ : TRACK_HZ, ATRIAL] == in_af
    held = np.r_[0, np.cumsum(holds)]
    return np.flatnonzero(held[duration_s:] - held[:-duration_s] == duration_s)


def _in_turns(pair: list[Recording], rng: np.random.Generator) -> Recording:
    lead_count = min(each.samples_mv.shape[1] for each in pair)
    stretches, tracks = [], []
    for turn in range(_STRETCHES):
        patient, in_af = pair[turn % 2], bool(turn % 2)
        duration_s = round(log_uniform(_SHORTEST_S, _LONGEST_S, rng)) if turn else TWO_LAPS_S
        while not len(starts_s := _starts_s(patient, in_af, duration_s)):
            duration_s -= 1
        start_s = rng.choice(starts_s)
        stretches.append(_stretch(patient, start_s, duration_s)[:, :lead_count])
        tracks.append(patient.tracks[start_s * TRACK_HZ :][: duration_s * TRACK_HZ, [ATRIAL, FLUTTER]])
    # With like heights and signs, the beats tell less of the change of patient.
    peaks_mv = [_usual_peak_mv(each) for each in stretches[:2]]
    stretches[1::2] = [each * peaks_mv[0] / peaks_mv[1] for each in stretches[1::2]]
    recording = Recording("paroxysmal", pair[1].name, pair[0].fold, FS_HZ, np.vstack(stretches, dtype="f4"))
    recording.tracks[:-1, [ATRIAL, FLUTTER]] = np.vstack(tracks)
    return recording


def _stretch(patient: Recording, start_s: int, duration_s: int) -> Floats:
    """It begins and ends at zero, so that it joins the next without a step."""
    samples_mv = patient.samples_mv[round(start_s * patient.fs_hz) :][: round(duration_s * patient.fs_hz)]
    ratio = Fraction(FS_HZ, round(patient.fs_hz))
    stretch = resample_poly(np.nan_to_num(samples_mv), ratio.numerator, ratio.denominator, padtype="line")
    edges_mv = np.median(stretch[: FS_HZ // 2], axis=0), np.median(stretch[-FS_HZ // 2 :], axis=0)
    return stretch - np.linspace(*edges_mv, len(stretch))


def _usual_peak_mv(stretch: Floats) -> Floats:
    """Of each lead, with its sign."""
    seconds = stretch.reshape(-1, FS_HZ, stretch.shape[1])
    seconds = seconds - np.median(seconds, axis=1, keepdims=True)
    up_mv, down_mv = np.median(seconds.max(axis=1), axis=0), np.median(seconds.min(axis=1), axis=0)
    return np.where(up_mv > -down_mv, 1, -1) * np.maximum(up_mv - down_mv, 0.2)
