"""The training recordings and their labels, in one form whatever the database."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from pathlib import Path

import numpy as np
import wfdb
from numpy.typing import NDArray
from scipy.ndimage import median_filter
from scipy.signal import detrend

from dsp.models.layout import RhythmOutput
from tools.data.comments import comments_of

FOLDS = 3
# DS1 less 118 and 119, from which nstdb is made, and the paced records. DS2 is never read.
MITDB_TRAINING = [
    "101", "106", "108", "109", "112", "114", "115", "116", "122", "124", "201", "203",
    "205", "207", "208", "209", "215", "220", "223", "230", "102", "104", "107", "217",
]  # fmt: skip
DATABASES = ("mitdb", "svdb", "cudb", "vfdb", "challenge-2015", "challenge-2017", "handheld")
# Their records go by name into a fold or into the fifth that is set aside, as twelve-lead repeats chapman's.
_SPLIT_BY_NAME = ("twelve-lead", "ludb", "handheld", "chapman")
BEAT_CLASS = {
    symbol: name
    for name, symbols in {"N": "NLRB/f", "S": "AaJSejn", "V": "VrE", "F": "F", "?": "Q?"}.items()
    for symbol in symbols
}
TRACK_HZ = 10
ICU_JUDGED_S = 16

VF, VT, NOISE, ATRIAL, FLUTTER = RhythmOutput
# A further track: 1 where every beat is marked.
BEATS_MARKED = len(RhythmOutput)


@dataclass
class Recording:
    database: str
    name: str
    fold: int  # -1 for made-up patients, which every model may see
    fs_hz: float
    samples_mv: NDArray[np.float32]
    beats_s: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))
    classes: NDArray[np.str_] = field(default_factory=lambda: np.empty(0, "U1"))
    # A true ICU alarm says only that this happened at some time in the last seconds.
    ends_ventricular: bool = False
    rhythm: str = ""  # the one label of a short strip
    is_loop: bool = False  # its end joins its start
    tracks: NDArray[np.float32] = field(init=False)  # (time, track); NaN is unknown

    def __post_init__(self) -> None:
        self.tracks = np.full((int(self.duration_s * TRACK_HZ) + 1, BEATS_MARKED + 1), np.nan, np.float32)

    @property
    def duration_s(self) -> float:
        return len(self.samples_mv) / self.fs_hz

    def mark(self, start_s: float, stop_s: float, values: dict[int, float]) -> None:
        for track, value in values.items():
            self.tracks[max(0, round(start_s * TRACK_HZ)) : max(0, round(stop_s * TRACK_HZ)) + 1, track] = (
                value
            )

    def mark_vt(self, start_s: float, stop_s: float, rate_bpm: float = 0) -> None:
        """The first beats of a run are not yet a tachycardia, and a very fast run may be flutter."""
        if rate_bpm > 190:
            self.mark(start_s, stop_s + 1, {VF: np.nan})
        self.mark(start_s - 0.5, stop_s + 1, {VT: np.nan})
        if stop_s - start_s > 2:
            self.mark(start_s + 0.8, stop_s - 0.5, {VT: 1})

    def mark_vf(self, start_s: float, stop_s: float) -> None:
        self.mark(start_s - 0.5, stop_s + 1, {VF: np.nan, VT: np.nan, ATRIAL: np.nan, BEATS_MARKED: 0})
        self.mark(start_s + 0.5, stop_s - 0.5, {VF: 1, NOISE: 0})

    @property
    def is_made_up(self) -> bool:
        return self.database in ("synthetic", "altered", "retimed", "lasting")

    @property
    def is_clean_loop(self) -> bool:
        return self.is_loop and self.tracks[0, NOISE] == 0

    @property
    def all_beats_normal(self) -> bool:
        return self.rhythm == "normal" or self.rhythm.startswith("sinus")

    @cached_property
    def run_lengths(self) -> NDArray[np.int64]:
        """For each beat, how many in a row up to it have had its class."""
        places = np.arange(len(self.classes))
        changes = np.r_[True, self.classes[1:] != self.classes[:-1]][: len(places)]
        return places + 1 - np.maximum.accumulate(np.where(changes, places, 0))

    def track_at(self, times_s: NDArray[np.float64]) -> NDArray[np.float32]:
        return self.tracks[np.clip((times_s * TRACK_HZ).astype(int), 0, len(self.tracks) - 1)]


def is_set_aside(name: str) -> bool:
    """Whether no model or threshold may see this short strip."""
    return zlib.crc32(name.encode()) % 5 == 0


def folds_of(data: Path, database: str) -> dict[str, int]:
    """The fold of each record that may be trained on."""
    names = sorted(path.stem for path in (data / database).glob("*.hea"))
    if database in _SPLIT_BY_NAME:
        return {name: zlib.crc32(name.encode()) % FOLDS for name in names if not is_set_aside(name)}
    return {
        name: index % FOLDS for index, name in enumerate(MITDB_TRAINING if database == "mitdb" else names)
    }


def load_corpus(data: Path, databases: tuple[str, ...] = DATABASES) -> Iterator[Recording]:
    for database in databases:
        for name, fold in folds_of(data, database).items():
            path = str(data / database / name)
            record = wfdb.rdrecord(path)
            samples_mv = np.ascontiguousarray(record.p_signal[:, :2], np.float32)
            recording = Recording(database, name, fold, record.fs, samples_mv)
            if database == "challenge-2015":
                _label_icu_alarm(recording, *comments_of(record)[:2])
            elif database in ("challenge-2017", "handheld", "chapman"):
                _label_strip(recording, comments_of(record)[-1])
            else:
                _label_annotated(recording, wfdb.rdann(path, "atr"))
            yield recording


def load_noises(data: Path) -> list[Recording]:
    """nstdb's pure noise: electrode motion, muscle and wander."""
    records = {name: wfdb.rdrecord(str(data / "nstdb" / name)) for name in ("em", "ma", "bw")}
    return [Recording("noise", name, -1, r.fs, r.p_signal.astype(np.float32)) for name, r in records.items()]


def rhythm_spans(annotation: wfdb.Annotation, fs_hz: float, end_s: float) -> list[tuple[float, float, str]]:
    marks = zip(annotation.sample / fs_hz, annotation.symbol, annotation.aux_note, strict=True)
    changes = [(t, note.strip("\0 (")) for t, symbol, note in marks if symbol == "+"]
    return [(start, stop, rhythm) for (start, rhythm), (stop, _) in pairwise([*changes, (end_s, "")])]


def _label_annotated(recording: Recording, annotation: wfdb.Annotation) -> None:
    times_s, end_s = annotation.sample / recording.fs_hz, recording.duration_s
    is_beat = np.isin(annotation.symbol, list(BEAT_CLASS))
    recording.beats_s = times_s[is_beat]
    recording.classes = np.array([BEAT_CLASS[s] for s in np.array(annotation.symbol)[is_beat]], "U1")
    recording.mark(0, end_s, {VF: 0, BEATS_MARKED: recording.database != "vfdb"})
    if recording.database == "cudb":
        recording.classes[:] = "?"  # every beat is marked N there, whatever it is
    else:
        recording.mark(0, end_s, {VT: 0})
    if recording.database in ("mitdb", "svdb"):
        recording.mark(0, end_s, {NOISE: 0, ATRIAL: 0})
        _mark_ventricular_runs(recording)
    if recording.database == "svdb":
        _doubt_uneven_stretches(recording)
    for start, stop, rhythm in rhythm_spans(annotation, recording.fs_hz, end_s):
        if rhythm in ("AFIB", "AF", "AFL"):
            recording.mark(start, stop, {ATRIAL: 1, FLUTTER: rhythm == "AFL"})
        elif rhythm in ("VF", "VFL", "VFIB"):
            recording.mark_vf(start, stop)
        elif rhythm == "VT":
            recording.mark_vt(start, stop)
            if recording.database != "mitdb":
                recording.mark(start, stop, {VF: 0.15})  # much of it would pass for flutter
        elif rhythm == "NOISE":
            recording.mark(start, stop, {VT: np.nan})
    brackets = [(t, symbol) for t, symbol in zip(times_s, annotation.symbol, strict=True) if symbol in "[]"]
    for (start, symbol), (stop, _) in pairwise([*brackets, (end_s, "]")]):
        if symbol == "[":
            recording.mark_vf(start, stop)


def _doubt_uneven_stretches(recording: Recording) -> None:
    """svdb has no rhythm labels, and some of its patients have AF: there even N beats come unevenly.

    Where steady P waves are missing too, a stretch is model-labelled AF: trained on, but never scored.
    """
    normal = recording.classes == "N"
    between_normals = normal[:-2] & normal[1:-1] & normal[2:]
    steps = abs(np.diff(np.log(np.diff(recording.beats_s))))[between_normals]
    times_s = recording.beats_s[1:-1][between_normals]
    for at_s in times_s[median_filter(steps, 21) > 0.05]:
        recording.mark(at_s - 8, at_s + 8, {ATRIAL: np.nan})
    plainly_uneven = (median_filter(steps, 21) > 0.09) & (median_filter(steps, 121) > 0.09)
    for at_s in times_s[plainly_uneven & (_p_wave_likeness(recording, times_s) < 0.5)]:
        recording.mark(at_s - 2, at_s + 2, {ATRIAL: 1})


def _p_wave_likeness(recording: Recording, beats_s: NDArray[np.float64]) -> NDArray[np.float64]:
    """How alike the stretches before neighbouring beats are, in the lead where they are most so."""
    offsets = np.arange(round(-0.22 * recording.fs_hz), round(-0.08 * recording.fs_hz))
    places = (beats_s * recording.fs_hz).astype(int)[:, np.newaxis] + offsets
    waves = detrend(np.nan_to_num(recording.samples_mv[places]), axis=1)
    waves /= np.linalg.norm(waves, axis=1, keepdims=True) + 1e-9
    return median_filter((waves * np.roll(waves, 1, axis=0)).sum(axis=1), (41, 1)).max(axis=1)


def _mark_ventricular_runs(recording: Recording) -> None:
    edges = np.flatnonzero(np.diff(np.r_[0, recording.classes == "V", 0]))
    for first, after in edges.reshape(-1, 2):
        start, stop = recording.beats_s[first], recording.beats_s[after - 1]
        if after - first >= 4 and (stop - start) / (after - first - 1) < 0.6:
            recording.mark_vt(start, stop + 0.5)


def _label_icu_alarm(recording: Recording, kind: str, verdict: str) -> None:
    end_s, true = recording.duration_s, verdict.startswith("True")
    if true and kind.startswith("Ventricular"):
        recording.ends_ventricular = True
        return
    recording.mark(0, end_s, {VF: 0})
    if (
        kind == "Ventricular_Tachycardia"
        or kind in ("Asystole", "Bradycardia")
        or (true and kind == "Tachycardia")
    ):
        recording.mark(end_s - 2 * ICU_JUDGED_S, end_s, {VT: 0})
    if true:
        recording.mark(end_s - ICU_JUDGED_S, end_s, {NOISE: 0})


def _label_strip(recording: Recording, comment: str) -> None:
    rhythm, end_s = comment.removeprefix("Rhythm: "), recording.duration_s
    recording.rhythm = rhythm
    recording.mark(0, end_s, {VF: 0, VT: 0})
    if rhythm == "too noisy":
        recording.mark(0, end_s, {NOISE: 0.8})  # most have a few readable seconds
        return
    recording.mark(0, end_s, {ATRIAL: rhythm.startswith("atrial")})
    # A hand-held recording opens with the hands settling.
    recording.mark(0 if recording.database == "chapman" else 5, end_s, {NOISE: 0})
    if rhythm.startswith("atrial"):
        recording.mark(0, end_s, {FLUTTER: rhythm == "atrial flutter"})
