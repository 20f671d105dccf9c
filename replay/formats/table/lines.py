"""Reads a text file as lines, in bounded memory, and turns a table of long rows on its side."""

import re
from collections.abc import Iterator
from itertools import islice, zip_longest

from drivers.source import SourceError
from replay.formats.limits import MAX_HELD_CHARACTERS, MAX_LINE_CHARACTERS
from replay.formats.table.lead_off import is_report
from replay.formats.text.file import TextFile

_BATCH_CHARACTERS = 1 << 18
_BATCH_LINES = 1 << 14
# The head is the part from which the layout is worked out.
_HEAD_NUMERIC_LINES = 5000
_HEAD_LINES = 200_000
_HEAD_CHARACTERS = 500_000
# A few lines with this many numbers each are signals laid out in rows.
_ROW_MIN_NUMBERS = 50
_MAX_ROWS = 32

_DIGIT = re.compile(r"\d")


class TextLines:
    """`head` holds the first lines; `batches` yields all of them, without their line ends."""

    def __init__(self, text: TextFile) -> None:
        self.label = text.label
        self._open = text.open
        self._preamble: list[str] = []
        self._rows: list[str] = []
        self.head = self._read_head()
        if self._rows:
            self.head = list(islice(self._transposed(), _HEAD_NUMERIC_LINES))

    @property
    def in_rows(self) -> bool:
        return bool(self._rows)

    def batches(self, first_line: int) -> Iterator[list[str]]:
        turned = self._transposed()
        batches = iter(lambda: list(islice(turned, _BATCH_LINES)), []) if self._rows else self._file_batches()
        for batch in batches:
            if first_line < len(batch):
                yield batch[first_line:]
            first_line = max(0, first_line - len(batch))

    def _read_head(self) -> list[str]:
        lines: list[str] = []
        wide: list[int] = []
        size = report_size = numeric_lines = 0
        ended = False
        with self._open() as file:
            while numeric_lines < _HEAD_NUMERIC_LINES and len(lines) < _HEAD_LINES:
                line = file.readline(MAX_HELD_CHARACTERS + 1 - size)
                size += len(line)
                ended = not line
                if ended:
                    break
                if len(line) > 100 and len(re.findall(r"\d[\d.]*", line[:4000])) >= _ROW_MIN_NUMBERS:
                    wide.append(len(lines))
                elif len(line) > MAX_LINE_CHARACTERS:
                    raise self._too_long(len(lines) + 1)
                lines.append(line.rstrip("\n"))
                # The electrodes may go on long after the log began.
                if len(line) <= MAX_LINE_CHARACTERS and is_report(lines[-1]):
                    report_size += len(line)
                else:
                    numeric_lines += bool(_DIGIT.search(line))
                if size > MAX_HELD_CHARACTERS and len(wide) <= _MAX_ROWS:
                    raise SourceError(
                        f"{self.label} has rows above the limit of {MAX_HELD_CHARACTERS:,} characters "
                        "in all; save it with one sample on each line."
                    )
                if size - report_size > _HEAD_CHARACTERS and (len(wide) > _MAX_ROWS or not wide):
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
