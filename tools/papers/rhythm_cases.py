"""Labelled stretches of ECG for the seven-rhythm classifier.

The paper does not say how it labelled its records. Ours are labelled by rule from the databases' own
annotations, the first rule that fits: VF if one begins; AF or flutter if it fills half the stretch;
PSVT for a marked run or three supraventricular beats in a row; PVC or PAC, whichever is commoner, from
five such beats; else normal.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from joblib import Memory

from dsp.nonlinear.preparation import prepare_signal
from dsp.nonlinear.seven_rhythms.decision import Rhythm
from dsp.nonlinear.seven_rhythms.features import (
    DEFAULT_READING,
    SEGMENT_S,
    Reading,
    RhythmFeatures,
    rhythm_features,
)
from tools.papers import records

READINGS = (
    DEFAULT_READING,
    Reading(suspect="change"),
    Reading(suspect="literal"),
    Reading(st="to_t_peak"),
    Reading(k_max=16),
    Reading(k_max=32),
)
MIN_ECTOPIC_BEATS = 5
CHAPMAN_RHYTHMS = {"fibrillation": Rhythm.AF, "flutter": Rhythm.FLUTTER, "sinus rhythm": Rhythm.NORMAL}


class Case(NamedTuple):
    record: str
    truth: Rhythm
    features: dict[Reading, RhythmFeatures]
    ventricular_times_s: np.ndarray


def training_cases(data: Path, memory: Memory) -> list[Case]:
    """Ten-minute stretches of mitdb, svdb and cudb, and Chapman's ten-second recordings.

    Chapman's sinus rhythms are there so that being short does not give AF and flutter away.
    """
    paths = [data / "mitdb" / name for name in records.MITDB_TRAINING]
    paths += records.record_paths(data / "svdb") + records.record_paths(data / "cudb")
    cases = [case for path in paths for case in memory.cache(_annotated_cases)(path)]
    for path in records.record_paths(data / "chapman"):
        cases += memory.cache(_chapman_cases)(path)
    return cases


def held_out_cases(data: Path, memory: Memory) -> list[Case]:
    paths = [data / "mitdb" / name for name in records.MITDB_DS2]
    return [case for path in paths for case in memory.cache(_annotated_cases)(path)]


def label_stretch(annotations: records.Annotations, start_s: float) -> Rhythm:
    inside = annotations.where((annotations.times_s >= start_s) & (annotations.times_s < start_s + SEGMENT_S))
    if "[" in inside.symbols:
        return Rhythm.VF
    changes = annotations.where(annotations.symbols == "+")
    seconds = np.searchsorted(changes.times_s, start_s + np.arange(SEGMENT_S))
    rhythm_each_second = np.concatenate([["(N"], changes.notes])[seconds]
    for notes, rhythm in ((("(AFIB", "(AF"), Rhythm.AF), (("(AFL",), Rhythm.FLUTTER)):
        if np.isin(rhythm_each_second, notes).mean() >= 0.5:
            return rhythm
    symbols = inside.beats().symbols
    early = np.isin(symbols, records.SUPRAVENTRICULAR)
    if "(SVTA" in inside.notes or (early[:-2] & early[1:-1] & early[2:]).any():
        return Rhythm.PSVT
    ventricular_count = np.isin(symbols, records.VENTRICULAR).sum()
    if max(ventricular_count, early.sum()) < MIN_ECTOPIC_BEATS:
        return Rhythm.NORMAL
    return Rhythm.PVC if ventricular_count >= early.sum() else Rhythm.PAC


def _annotated_cases(path: Path) -> list[Case]:
    signal, fs_hz = records.read_lead(path)
    annotations = records.read_annotations(path)
    beats = annotations.beats()
    ventricular_s = beats.times_s[np.isin(beats.symbols, records.VENTRICULAR)]
    cases = []
    for start_s in range(0, max(round(len(signal) / fs_hz) - SEGMENT_S, 0) + 1, SEGMENT_S):
        prepared = prepare_signal(
            signal[round(start_s * fs_hz) : round((start_s + SEGMENT_S) * fs_hz)], fs_hz
        )
        features = {
            reading: rhythm_features(prepared, beats.times_s - start_s, reading) for reading in READINGS
        }
        own_s = ventricular_s[(ventricular_s >= start_s) & (ventricular_s < start_s + SEGMENT_S)] - start_s
        cases.append(
            Case(f"{path.parent.name}/{path.name}", label_stretch(annotations, start_s), features, own_s)
        )
    return cases


def _chapman_cases(path: Path) -> list[Case]:
    comments = records.header_comments(path)
    truth = next((rhythm for words, rhythm in CHAPMAN_RHYTHMS.items() if words in comments), None)
    if truth is None:
        return []
    signal, fs_hz = records.read_lead(path)
    prepared, times_s = prepare_signal(signal, fs_hz), records.detect_beats(signal, fs_hz)
    features = {reading: rhythm_features(prepared, times_s, reading) for reading in READINGS}
    return [Case(f"chapman/{path.name}", truth, features, np.empty(0))]
