"""Writes a signal as CSV: the signal time, and a column for each lead, NaN where it has no value."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import BinaryIO

import msgspec
import numpy as np

from drivers.source import SourceInfo
from monitor.export.spool import Samples

_SPREADSHEET_ROWS = 1_048_576
_WITHIN_SAMPLE_S = 2e-4  # or the first sample of a run would be dated as the end of the run before
_SIGNIFICANT_DIGITS, _FEWEST_DECIMALS, _MOST_DECIMALS = 6, 4, 12


def write_csv(
    file: BinaryIO, info: SourceInfo, pieces: Iterable[Samples], marks_s: Sequence[float] = ()
) -> list[str]:
    """Returns remarks for the user. There are columns for the marks and the clock only if there are any."""
    file.write(_titles(info, ["mark"] * bool(marks_s) + ["clock"] * bool(info.clock)))
    # A mark is on the last sample before it.
    count, marked = 0, [max(0, round((at_s - info.start_s) * info.fs_hz) - 1) for at_s in marks_s]
    for samples in pieces:
        numbers = np.arange(count, count + len(samples))
        times_s = np.round(info.start_s + numbers / info.fs_hz, 6)
        count += len(samples)
        lines = _lines(
            np.column_stack([times_s, _rounded(samples), *[np.isin(numbers, marked)] * bool(marked)])
        )
        if info.clock:
            clocks = info.clock.iso_texts(times_s + _WITHIN_SAMPLE_S)
            lines = "".join(map("{},{}\n".format, lines.decode().splitlines(), clocks)).encode()
        file.write(lines)
    too_long = count >= _SPREADSHEET_ROWS
    return ["more rows than a spreadsheet opens; --start and --duration take a part"] if too_long else []


def _titles(info: SourceInfo, last: Sequence[str]) -> bytes:
    unit = "mV" if info.calibrated else "counts"
    # A spreadsheet would run a title that begins with a sign as a formula.
    names = [lead if lead[:1].isalnum() else f"ECG {lead}" for lead in info.leads]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(
        ["time_s", *(f"{name.replace(';', ' ')} ({unit})" for name in names), *last]
    )
    titles = text.getvalue()
    return titles.encode("ascii" if titles.isascii() else "utf-8-sig")  # Excel needs the mark to read UTF-8


def _lines(rows: np.ndarray) -> bytes:
    """JSON writes numbers as CSV does, several times as fast as Python's own formatting."""
    text = np.frombuffer(msgspec.json.encode(rows.ravel().tolist()), np.uint8)[1:].copy()
    width = rows.shape[1]
    text[np.flatnonzero(text == ord(","))[width - 1 :: width]] = text[-1] = ord("\n")
    return text.tobytes().replace(b"null", b"NaN")


def _rounded(samples: Samples) -> np.ndarray:
    """Without the digits that only float32 put there."""
    values = samples.astype(np.float64)
    with np.errstate(divide="ignore"):
        decimals = _SIGNIFICANT_DIGITS - 1 - np.floor(np.log10(np.abs(values)))
    factors = 10 ** np.clip(decimals, _FEWEST_DECIMALS, _MOST_DECIMALS)
    return np.rint(values * factors) / factors
