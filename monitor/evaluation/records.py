"""Reads a database's records, their reference labels, and what the monitor made of them."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import msgspec
import wfdb

from monitor.common.errors import UserError, reason
from monitor.evaluation.spans import Span, spans_while_on
from replay.physionet import data_folder

# The split of MIT-BIH by de Chazal et al., IEEE Trans Biomed Eng 51:1196, 2004.
RECORD_SETS = {
    "DS1": (
        *(101, 106, 108, 109, 112, 114, 115, 116, 118, 119, 122),
        *(124, 201, 203, 205, 207, 208, 209, 215, 220, 223, 230),
    ),
    "DS2": (
        *(100, 103, 105, 111, 113, 117, 121, 123, 200, 202, 210),
        *(212, 213, 214, 219, 221, 222, 228, 231, 232, 233, 234),
    ),
}
# The alarms of the PhysioNet/CinC Challenge 2015, and those of ours that agree with each.
ICU_ALARMS = {
    "Asystole": ("asystole",),
    "Bradycardia": ("asystole", "extreme_brady"),
    "Tachycardia": ("vf", "vt", "extreme_tachy"),
    "Ventricular_Tachycardia": ("vf", "vt"),
    "Ventricular_Flutter_Fib": ("vf",),
}


class Label(NamedTuple):
    time_s: float
    symbol: str
    note: str


class IcuAlarm(NamedTuple):
    name: str
    true: bool


class _Alarm(msgspec.Struct):
    type: str
    t: float
    kind: str = ""
    state: str = ""


@dataclass(frozen=True)
class Record:
    path: Path  # without an extension
    fs_hz: float
    end_s: float
    has_labels: bool
    icu_alarm: IcuAlarm | None

    @property
    def name(self) -> str:
        return self.path.name

    def reference(self) -> list[Label]:
        return self._labels(self.path, "atr")

    def answer(self, out: Path) -> list[Label]:
        return self._labels(out / self.name, "mon")

    def alarms(self, out: Path, kinds: Collection[str]) -> list[Span]:
        """When alarms of these kinds were on, by the times at which they were announced."""
        path = out / f"{self.name}.jsonl"
        with _reading(path), path.open("rb") as lines:
            events = [msgspec.json.decode(line, type=_Alarm) for line in lines if b'"alarm"' in line]
        changes = [
            event for event in events if event.type == "alarm" and event.state in ("raised", "cleared")
        ]
        spans: list[Span] = []
        for kind in kinds:
            switches = [(change.t, change.state == "raised") for change in changes if change.kind == kind]
            spans += spans_while_on(switches, self.end_s)
        return sorted(spans)

    def rhythms(self, labels: Sequence[Label], notes: Collection[str]) -> list[Span]:
        switches = [(label.time_s, label.note in notes) for label in labels if label.symbol == "+"]
        return spans_while_on(switches, self.end_s)

    def brackets(self, labels: Sequence[Label]) -> list[Span]:
        switches = [(label.time_s, label.symbol == "[") for label in labels if label.symbol in ("[", "]")]
        return spans_while_on(switches, self.end_s)

    def _labels(self, path: Path, extension: str) -> list[Label]:
        with _reading(Path(f"{path}.{extension}")):
            found = wfdb.rdann(str(path.absolute()), extension)
        times_s = (found.sample / (found.fs or self.fs_hz)).tolist()
        return list(map(Label, times_s, found.symbol, (note.strip("\0 ") for note in found.aux_note)))


def find_records(data: Path, wanted: Sequence[str]) -> list[Record]:
    """The named records (DS1 and DS2 name many), or else all that have something to score against."""
    if not data.is_dir():
        if not (data_folder() / data).is_dir():
            raise UserError(
                f"{data} is no folder; give DATA the folder that holds the WFDB records, "
                "or a database that `make data` has fetched."
            )
        data = data_folder() / data
    if not wanted:
        records = [_read_record(header.with_suffix("")) for header in sorted(data.glob("*.hea"))]
        if records := [record for record in records if record.has_labels or record.icu_alarm]:
            return records
        raise UserError(f"No record in {data} has an .atr file or an ICU verdict; give DATA one that has.")
    names = [
        str(name).removesuffix(".hea") for word in wanted for name in RECORD_SETS.get(word.upper(), [word])
    ]
    records = [_read_record(data / name) for name in dict.fromkeys(names)]
    for record in records:
        if not (record.has_labels or record.icu_alarm):
            raise UserError(f"{record.path} has no .atr file or ICU verdict to score against; leave it out.")
    if len({record.name.casefold() for record in records}) < len(records):
        raise UserError("Two of the records have the same name; evaluate them one at a time.")
    return records


def _read_record(path: Path) -> Record:
    with _reading(Path(f"{path}.hea")):
        header = wfdb.rdheader(str(path.absolute()))
        sample_count = header.sig_len or (wfdb.rdrecord(str(path.absolute())).sig_len if header.n_sig else 0)
        end_s = sample_count / header.fs
    name, verdict = [*(comment.strip() for comment in header.comments), "", ""][:2]
    judged = name in ICU_ALARMS and verdict.startswith(("True", "False"))
    icu_alarm = IcuAlarm(name, verdict.startswith("True")) if judged else None
    return Record(path, header.fs, end_s, Path(f"{path}.atr").is_file(), icu_alarm)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # wfdb raises many kinds on a damaged file
        raise UserError(f"Cannot read {path} ({reason(error)}); mend it or leave that record out.") from None
