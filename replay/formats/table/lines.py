"""Reads a text file as lines, in bounded memory, and turns a table of long rows on its side."""

import re
from collections.abc import Iterator
from itertools import islice, zip_longest
from pathlib import Path
from typing import TextIO

from drivers.source import SourceError
from replay.encoding import FALLBACK_CODE_PAGE, detect_encoding, printable
from replay.formats.limits import MAX_LINE_CHARACTERS, MAX_ROW_TABLE_CHARACTERS

_SNIFF_BYTES = 1 << 16
_BATCH_CHARACTERS = 1 << 18
_BATCH_LINES = 1 << 14
_PROBES, _PROBE_BYTES = 100, 1 << 13
# The head is the part from which the layout is worked out.
_HEAD_NUMERIC_LINES = 5000
_HEAD_LINES = 200_000
_HEAD_CHARACTERS = 500_000
# A few lines with this many numbers each are signals laid out in rows.
_ROW_MIN_NUMBERS = 50
_MAX_ROWS = 32

_FOREIGN_MARKS = (
    (rb"PK\x03\x04", "a ZIP archive or a spreadsheet", "unpack it, or save the sheet as CSV"),
    (rb"\xd0\xcf\x11\xe0", "an Excel or Office file", "save the sheet as CSV"),
    (rb"\x1f\x8b|BZh\d|\xfd7zXZ|7z\xbc\xaf", "a compressed file", "unpack it first"),
    (rb"%PDF", "a PDF document", "export the samples as CSV or EDF"),
    (rb"\x89PNG|\xff\xd8\xff|GIF8", "a picture", "export the samples as CSV or EDF"),
    (rb"(?s).{128}DICM", "a DICOM file", "export the samples as CSV or EDF"),
    (rb"RIFF|fLaC|OggS", "a sound file", "export the samples as CSV or EDF"),
    (rb"MATLAB|\x89HDF|\x93NUMPY", "a MATLAB, HDF5 or NumPy file", "export the samples as CSV"),
)
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x1f]")
_DIGIT = re.compile(r"\d")


class TextLines:
    """`head` holds the first lines; `batches` yields all of them, without their line ends."""

    def __init__(self, path: Path) -> None:
        self.label = printable(path.name)
        self._path = path
        with path.open("rb") as file:
            start = file.read(_SNIFF_BYTES)
        self._encoding = detect_encoding(start)
        self._refuse_foreign(start)
        self._preamble: list[str] = []
        self._rows: list[str] = []
        self.head = self._read_head()
        if self._rows:
            self.head = list(islice(self._transposed(), _HEAD_NUMERIC_LINES))

    @property
    def in_rows(self) -> bool:
        return bool(self._rows)

    def batches(self, first_line: int) -> Iterator[list[str]]:
        for batch in self._row_batches() if self._rows else self._file_batches():
            if first_line < len(batch):
                yield batch[first_line:]
            first_line = max(0, first_line - len(batch))

    def estimate_count(self) -> float:
        """How many lines the file has, judged from places spread over it."""
        size = self._path.stat().st_size
        with self._path.open("rb") as file:
            places = (file.seek(size * (2 * place + 1) // (2 * _PROBES)) for place in range(_PROBES))
            sample = b"".join(file.read(_PROBE_BYTES) for _ in places)
        return size * max(sample.count(b"\n"), sample.count(b"\r")) / max(1, len(sample))

    def _open(self) -> TextIO:
        return self._path.open(encoding=self._encoding, errors="replace")

    def _refuse_foreign(self, start: bytes) -> None:
        suffix = self._path.suffix.lower()
        text = start.decode(self._encoding, errors="replace")
        # Serial logs can open with a little garbage; random bytes are one tenth control characters.
        binary = len(_CONTROL_CHARACTER.findall(text)) > 0.03 * len(text)
        if self._encoding == FALLBACK_CODE_PAGE:
            binary |= sum(byte > 127 for byte in start) > 0.25 * len(start)
        if binary and suffix in (".dat", ".mat"):
            raise SourceError(
                f"{self.label} is binary data without a WFDB header; put {printable(self._path.stem)}.hea "
                "beside it, or give --board if it is a capture from a board."
            )
        for mark, kind, cure in _FOREIGN_MARKS:
            if re.match(mark, start):
                raise SourceError(f"{self.label} is {kind}, which cannot be read; {cure}.")
        if binary:
            raise SourceError(
                f"{self.label} is not a WFDB record, an EDF file or a text table; if it is a capture from a "
                "board, name the board with --board."
            )
        if re.match(r'\s*(<[?!a-zA-Z]|(\[\s*)?\{\s*["\\])', text):
            raise SourceError(f"{self.label} is XML, HTML or JSON, not a table; export the samples as CSV.")

    def _read_head(self) -> list[str]:
        lines: list[str] = []
        wide: list[int] = []
        size = numeric_lines = 0
        ended = False
        with self._open() as file:
            while numeric_lines < _HEAD_NUMERIC_LINES and len(lines) < _HEAD_LINES:
                line = file.readline(MAX_ROW_TABLE_CHARACTERS + 1 - size)
                size += len(line)
                ended = not line
                if ended:
                    break
                if len(line) > 100 and len(re.findall(r"\d[\d.]*", line[:4000])) >= _ROW_MIN_NUMBERS:
                    wide.append(len(lines))
                elif len(line) > MAX_LINE_CHARACTERS:
                    raise self._too_long(len(lines) + 1)
                lines.append(line.rstrip("\n"))
                numeric_lines += bool(_DIGIT.search(line))
                if size > MAX_ROW_TABLE_CHARACTERS and len(wide) <= _MAX_ROWS:
                    raise SourceError(
                        f"{self.label} has rows above the limit of {MAX_ROW_TABLE_CHARACTERS:,} characters "
                        "in all; save it with one sample on each line."
                    )
                if size > _HEAD_CHARACTERS and (len(wide) > _MAX_ROWS or not wide):
                    break
        if ended and 0 < len(wide) <= _MAX_ROWS and sum(len(lines[row]) for row in wide) > size / 2:
            self._preamble, self._rows = lines[: wide[0]], [lines[row] for row in wide]
        elif too_long := [row for row in wide if len(lines[row]) > MAX_LINE_CHARACTERS]:
            raise self._too_long(too_long[0] + 1)
        return lines

    def _file_batches(self) -> Iterator[list[str]]:
        lines_before = 0
        with self._open() as file:
            while text := file.read(_BATCH_CHARACTERS):
                text += file.readline(MAX_LINE_CHARACTERS + 1)
                lines = text.removesuffix("\n").split("\n")
                longest = max(lines, key=len)
                if len(longest) > MAX_LINE_CHARACTERS:
                    raise self._too_long(lines_before + lines.index(longest) + 1)
                lines_before += len(lines)
                yield lines

    def _row_batches(self) -> Iterator[list[str]]:
        lines = self._transposed()
        while batch := list(islice(lines, _BATCH_LINES)):
            yield batch

    def _transposed(self) -> Iterator[str]:
        yield from self._preamble
        for cells in zip_longest(*map(_row_cells, self._rows), fillvalue=""):
            yield "\t".join(cells)

    def _too_long(self, line_number: int) -> SourceError:
        return SourceError(
            f"Line {line_number} of {self.label} is above the limit of {MAX_LINE_CHARACTERS:,} characters; "
            "check that the file is a table with one sample on each line."
        )


def _row_cells(row: str) -> Iterator[str]:
    sample = row[:4000]
    separator = next((mark for mark in "\t;|" if sample.count(mark) >= 10), None)
    if separator is None and len(re.findall(r"\d +[-+]?\d", sample)) >= 10:
        return (cell[0] for cell in re.finditer(r"\S+", row))
    mark = re.escape(separator or ",")
    return (cell[1] for cell in re.finditer(rf'(?:^|{mark}) *("[^"]*"|[^{mark}]*)', row))
