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

import numpy as np
import wfdb
from numpy.typing import NDArray

from tools.data.comments import comments_of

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
    """A record is rewritten with only these leads, this span and these header comments."""

    leads: Callable[[str], list[int]]
    longest_s: float | None = None
    # From the record, its listed name and the database's file of labels.
    comments: Callable[[wfdb.Record, str, Path], list[str]] = lambda record, *_: comments_of(record)
    # Without this nothing is lost. With it, the millivolts that it gives are kept to 5 µV.
    millivolts: Callable[[wfdb.Record], NDArray[np.float64]] | None = None
    # With this annotator, the span begins a minute before its first mark, and its marks are kept as .waves.
    marked_by: str = ""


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


def _diagnoses(record: wfdb.Record) -> list[str]:
    return [comment for comment in comments_of(record) if comment.startswith("Dx:")]


@cache
def _ptb_xl_codes(path: Path) -> dict[str, str]:
    with path.open(encoding="utf-8", newline="") as file:
        return {PurePosixPath(row["filename_hr"]).name: row["scp_codes"] for row in csv.DictReader(file)}


def _ludb_findings(record: wfdb.Record, *_: object) -> list[str]:
    return [comment for comment in comments_of(record) if not comment.startswith("<")]  # age and sex do


def _eight_leads(_: str) -> list[int]:
    """I, II and the chest leads. The other four follow from the first two."""
    return [0, 1, *range(6, 12)]


def _twelve_lead_cut(comments: Callable[[wfdb.Record, str, Path], list[str]]) -> Cut:
    return Cut(_eight_leads, comments=comments, millivolts=wfdb.Record.dac)


def _challenge_2017(cut: Cut, labels: str = "") -> Database:
    return Database(
        "challenge-2017/1.0.0", lambda _: (".mat",), lambda name: (f"training/{name[:3]}/",), cut, labels
    )


def _chapman(cut: Cut) -> Database:
    """The Chapman-Shaoxing records, which the Challenge of 2021 keeps in few folders."""
    folders = "training/chapman_shaoxing/g1/", "training/chapman_shaoxing/g2/"
    return Database("challenge-2021/1.0.3", lambda _: (".mat",), lambda _: folders, cut)


def _chapman_rhythm(record: wfdb.Record, *_: object) -> list[str]:
    codes = " ".join(_diagnoses(record)).replace(",", " ").replace(":", " ").split()
    if rhythms := [rhythm for code, rhythm in _SNOMED_RHYTHMS.items() if code in codes]:
        return [f"Rhythm: {rhythms[0]}"]
    raise ValueError("its header names none of the expected rhythms")


def _ptb_patient(record: wfdb.Record, name: str, _: Path) -> list[str]:
    reasons = [comment for comment in comments_of(record) if comment.startswith("Reason for admission")]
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
    "challenge-2017": _challenge_2017(
        Cut(lambda _: [0], comments=_challenge_2017_rhythm), "REFERENCE-v3.csv"
    ),
    "handheld": _challenge_2017(
        Cut(lambda _: [0], comments=lambda *_: ["challenge-2017", "normal"], millivolts=wfdb.Record.dac)
    ),
    # Leads II and V1.
    "chapman": _chapman(Cut(lambda _: [1, 6], comments=_chapman_rhythm)),
    "twelve-lead": Database(
        "ptb-xl/1.0.3",
        lambda _: (".dat",),
        lambda name: (f"records500/{name[:2]}000/",),
        _twelve_lead_cut(lambda _, name, labels: ["ptb-xl", f"SCP: {_ptb_xl_codes(labels)[name]}"]),
        labels="ptbxl_database.csv",
    ),
    # The published gains stretch each lead to 1 mV, but the stored numbers are microvolts.
    "ludb": Database(
        "ludb/1.0.1",
        lambda _: (".dat", ".i", ".ii", *(f".v{lead}" for lead in range(1, 7))),
        lambda _: ("data/",),
        Cut(_eight_leads, comments=_ludb_findings, millivolts=lambda record: record.d_signal / 1000),
    ),
    "qtdb-waves": Database(
        "qtdb/1.0.0", lambda _: (".dat", ".q1c"), cut=Cut(lambda _: [0, 1], 120, marked_by="q1c")
    ),
    # The chest leads.
    "ptbdb": Database(
        "ptbdb/1.0.0", lambda _: (".dat",), cut=Cut(lambda _: [*range(6, 12)], 60, _ptb_patient)
    ),
}


_CHAPMAN_STRIPS = _chapman(_twelve_lead_cut(lambda record, *_: ["chapman", *_diagnoses(record)]))
_VOLUNTEERS_STRIPS = Database(
    "challenge-2011/1.0.0",
    lambda _: (".dat",),
    lambda _: ("set-a/",),
    _twelve_lead_cut(lambda *_: ["challenge-2011"]),
)


def origin_of(database: str, record: str) -> Database:
    """twelve-lead is gathered from three projects, which name their records differently."""
    if database == "twelve-lead" and not record.endswith("_hr"):
        return _CHAPMAN_STRIPS if record.startswith("JS") else _VOLUNTEERS_STRIPS
    return DATABASES[database]


def record_names(database: str) -> list[str]:
    return tomllib.loads(Path(__file__).with_name("records.toml").read_text())[database].split()
