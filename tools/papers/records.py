"""Reading PhysioNet records, and what the two commands share."""

import argparse
import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import wfdb
from numpy.typing import NDArray

from dsp.nonlinear.scaling import Floats

SEED = 0
# DS1 without 118 and 119, from which the noise stress records are made.
MITDB_TRAINING = "101 106 108 109 112 114 115 116 122 124 201 203 205 207 208 209 215 220 223 230".split()  # noqa: SIM905
MITDB_DS2 = "100 103 105 111 113 117 121 123 200 202 210 212 213 214 219 221 222 228 231 232 233 234".split()  # noqa: SIM905
SUPRAVENTRICULAR = tuple("AaJS")
VENTRICULAR = tuple("VrE")
BEAT_SYMBOLS = (*"NLRBejnFQ/f?", *SUPRAVENTRICULAR, *VENTRICULAR)


class Annotations(NamedTuple):
    times_s: Floats
    symbols: NDArray[np.str_]
    notes: NDArray[np.str_]

    def beats(self) -> "Annotations":
        return self.where(np.isin(self.symbols, BEAT_SYMBOLS))

    def where(self, chosen: NDArray[np.bool_]) -> "Annotations":
        return Annotations(self.times_s[chosen], self.symbols[chosen], self.notes[chosen])


def record_paths(folder: Path) -> list[Path]:
    paths = sorted(header.with_suffix("") for header in folder.glob("*.hea"))
    if not paths:
        raise SystemExit(f"There are no records in {folder}: DATA must hold a folder named {folder.name}.")
    return paths


def read_lead(path: Path, lead: str | None = None) -> tuple[Floats, float]:
    """The named lead, else lead II, else the first; and its sampling rate."""
    record = wfdb.rdrecord(str(path))
    wanted = [lead] if lead else ["MLII", "II", record.sig_name[0]]
    column = next(record.sig_name.index(name) for name in wanted if name in record.sig_name)
    return record.p_signal[:, column], record.fs


def read_annotations(path: Path) -> Annotations:
    found = wfdb.rdann(str(path), "atr")
    notes = [note.rstrip("\0") for note in found.aux_note]
    return Annotations(found.sample / found.fs, np.array(found.symbol), np.array(notes))


def header_comments(path: Path) -> str:
    return " ".join(wfdb.rdheader(str(path)).comments)


def detect_beats(signal: Floats, fs_hz: float) -> Floats:
    """For records without beat annotations. wfdb's detector keeps these figures apart from ours."""
    from wfdb.processing import xqrs_detect

    return xqrs_detect(signal, fs_hz, verbose=False) / fs_hz


def data_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("data", type=Path, metavar="DATA", help="holds mitdb, svdb, cudb, chapman and ptbdb")
    parser.add_argument("--cache", type=Path, metavar="DIR", help="keep each record's features here")
    return parser


def write_json(path: Path, content: dict[str, Any]) -> None:
    """One line for each key, with arrays as lists of eight significant digits."""
    lines = [f"{json.dumps(key)}: {json.dumps(value, default=_rounded)}" for key, value in content.items()]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def print_table(title: str, header: list[str], rows: list[list[Any]]) -> None:
    print(f"\n{title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print(
            "| " + " | ".join(f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in row) + " |"
        )


def _rounded(array: np.ndarray) -> Any:
    return np.vectorize(lambda value: float(f"{value:.8g}"))(array).tolist()
