"""Where each database is on PhysioNet, and what is kept of it. records.toml names the records.

The databases are PhysioNet's (Goldberger et al., Circulation 101:e215, 2000), labelled by their own authors.
The page of each, physionet.org/content/PROJECT, gives its licence and the paper to cite.
"""

import csv
import tomllib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path, PurePosixPath

import wfdb

_CHALLENGE_2017_RHYTHMS = {"N": "normal", "A": "atrial fibrillation", "O": "other", "~": "too noisy"}
_SNOMED_RHYTHMS = {
    "164889003": "atrial fibrillation",
    "164890007": "atrial flutter",
    "427084000": "sinus tachycardia",
    "426783006": "sinus rhythm",
}
_NOISE_RECORDS = ("bw", "em", "ma")


@dataclass(frozen=True)
class Cut:
    """A record is rewritten, without loss, with only these leads, this span and these header comments."""

    leads: Callable[[str], list[int]]
    longest_s: float | None = None
    # From the record, its listed name and the database's file of labels.
    comments: Callable[[wfdb.Record, str, Path], list[str]] = lambda record, *_: record.comments


@dataclass(frozen=True)
class Database:
    project: str  # with its version
    suffixes: Callable[[str], tuple[str, ...]]  # of a record's files besides its header
    folders: Callable[[str], tuple[str, ...]] = lambda _: ("",)  # where a record may be, likeliest first
    cut: Cut | None = None  # None keeps the published files
    labels: str = ""  # a file that labels all the records


@cache
def _challenge_2017_labels(path: Path) -> dict[str, str]:
    return {PurePosixPath(name).name: label for name, label in csv.reader(path.read_text().split())}


def _challenge_2017_rhythm(_: wfdb.Record, name: str, labels: Path) -> list[str]:
    return [f"Rhythm: {_CHALLENGE_2017_RHYTHMS[_challenge_2017_labels(labels)[name]]}"]


def _chapman_rhythm(record: wfdb.Record, *_: object) -> list[str]:
    diagnoses = " ".join(comment for comment in record.comments if comment.startswith("Dx:"))
    codes = diagnoses.replace(",", " ").replace(":", " ").split()
    if rhythms := [rhythm for code, rhythm in _SNOMED_RHYTHMS.items() if code in codes]:
        return [f"Rhythm: {rhythms[0]}"]
    raise ValueError("its header names none of the expected rhythms")


def _ptb_patient(record: wfdb.Record, name: str, _: Path) -> list[str]:
    reasons = [comment for comment in record.comments if comment.startswith("Reason for admission")]
    return [PurePosixPath(name).parent.name, *reasons]


def _annotated(_: str) -> tuple[str, ...]:
    return ".dat", ".atr"


DATABASES = {
    "mitdb": Database("mitdb/1.0.0", _annotated),
    "cudb": Database("cudb/1.0.0", _annotated),
    "svdb": Database("svdb/1.0.0", _annotated),
    "vfdb": Database("vfdb/1.0.0", _annotated),
    "afdb": Database("afdb/1.0.0", lambda _: (".atr", ".qrs")),  # only its intervals are used
    "aami-ec13": Database("aami-ec13/1.0.0", lambda _: (".dat",)),
    # The test records' first lead has the noise's first channel, so training may only have the second.
    "nstdb": Database(
        "nstdb/1.0.0",
        lambda name: (".dat",) if name in _NOISE_RECORDS else _annotated(name),
        cut=Cut(lambda name: [1 if name in _NOISE_RECORDS else 0]),
    ),
    # The two ECG leads, up to the alarm.
    "challenge-2015": Database(
        "challenge-2015/1.0.0", lambda _: (".mat",), lambda _: ("training/",), Cut(lambda _: [0, 1], 300)
    ),
    "challenge-2017": Database(
        "challenge-2017/1.0.0",
        lambda _: (".mat",),
        lambda name: (f"training/{name[:3]}/",),
        Cut(lambda _: [0], comments=_challenge_2017_rhythm),
        labels="REFERENCE-v3.csv",
    ),
    # Leads II and V1 of the Chapman-Shaoxing records, which the Challenge of 2021 keeps in few folders.
    "chapman": Database(
        "challenge-2021/1.0.3",
        lambda _: (".mat",),
        lambda _: ("training/chapman_shaoxing/g1/", "training/chapman_shaoxing/g2/"),
        Cut(lambda _: [1, 6], comments=_chapman_rhythm),
    ),
    # The chest leads.
    "ptbdb": Database(
        "ptbdb/1.0.0", lambda _: (".dat",), cut=Cut(lambda _: [*range(6, 12)], 60, _ptb_patient)
    ),
}


def record_names(database: str) -> list[str]:
    return tomllib.loads(Path(__file__).with_name("records.toml").read_text())[database].split()
