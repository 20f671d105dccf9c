"""A table whose cells hold lists of samples: a recording in each row, as Withings exports, or a packet."""

import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import dropwhile, islice

from drivers.json_samples import JsonSamples, read_json_samples
from drivers.source import SourceError, SourceOptions
from replay.formats.limits import MAX_HELD_CHARACTERS, MAX_PREAMBLE_LINES
from replay.formats.messages.messages import Messages
from replay.formats.table.cells import Kind, read_cell, value_of
from replay.formats.table.preamble import Preamble, read_preamble, read_settings
from replay.formats.text.file import TextFile
from replay.formats.units import voltage_symbol

_LIST = re.compile(r"[\[({ ]*(?:[-+]?\d[\d.eE+-]*[,; ] *){7}[-+]?\d")
_MAX_CELL_LINES = 50
_MIN_RECORDING_SAMPLES = 1000  # shorter lists, row after row, are the packets of one recording


def find_signal_cells(text: TextFile, options: SourceOptions) -> tuple[Messages, SourceOptions] | None:
    """Return the messages, and the options that are left once --lead has chosen a row."""
    records = list(_records(re.split(r"\r\n|\r|\n", text.start)))
    for separator in "\t;|,":
        with_lists = [record for record in records if _holds_list(record[1], separator)]
        if not with_lists or sum(len(line) for _, line in with_lists) < len(text.start) / 2:
            continue
        first_line, line = with_lists[0]
        above = [line for number, line in records if number < first_line][-MAX_PREAMBLE_LINES:]
        width = len(_split(line, separator))
        rows_above = (_split(line, separator) for line in reversed(above))
        titles = next((cells for cells in rows_above if _are_titles(cells, width)), None)
        if titles or len(line) > 2 * _MIN_RECORDING_SAMPLES:
            titles = titles or [f"column {number}" for number in range(1, width + 1)]
            return _choose(_CellRows(text, first_line, separator, titles), read_preamble(above), options)
    return None


def _holds_list(line: str, separator: str) -> bool:
    if separator not in line or not _LIST.search(line):
        return False
    cells = [cell for cell in _split(line, separator) if cell]
    return len(cells) > 1 and any(map(_LIST.match, cells))


def _are_titles(cells: list[str], width: int) -> bool:
    kinds = [read_cell(cell).kind for cell in cells]
    return len(cells) >= width - 1 and kinds.count(Kind.TEXT) > 1 and Kind.NUMBER not in kinds


class _CellRows(Messages):
    kind = "table of packets"

    def __init__(self, text: TextFile, first_line: int, separator: str, titles: list[str]) -> None:
        self.text, self._first_line, self._separator, self._titles = text, first_line, separator, titles

    def rows(self) -> Iterator[tuple[int, dict[str, str]]]:
        """Those that hold a list, each with its line's number."""
        with self.text.open() as file:
            lines = iter(lambda: file.readline(MAX_HELD_CHARACTERS + 1), "")
            for number, line in dropwhile(lambda record: record[0] < self._first_line, _records(lines)):
                if len(line) > MAX_HELD_CHARACTERS:
                    raise SourceError(
                        f"Line {number} of {self.text.label} is above the limit of {MAX_HELD_CHARACTERS:,} "
                        "characters; save the signal with one sample on each line."
                    )
                cells = _split(line.rstrip("\n"), self._separator)
                if any(map(_LIST.match, cells)):
                    yield number, dict(zip(self._titles, cells, strict=False))

    def __iter__(self) -> Iterator[tuple[int, JsonSamples | None]]:
        for number, row in self.rows():
            yield number, read_json_samples(json.dumps(row | _lists(row)))


class _OneRecording(Messages):
    kind = "signal in a table's cell"

    def __init__(self, text: TextFile, row: dict[str, str], above: Preamble, notes: tuple[str, ...]) -> None:
        self.text, self.notes = text, notes
        lists = _lists(row)
        stated = read_settings((title, cell) for title, cell in row.items() if title not in lists)
        self._message = JsonSamples(
            channels=lists,
            lead_off=[False],
            stamps=[],
            stamp_key="",
            counter=None,
            fs_hz=next(iter(stated.rates_hz or above.rates_hz), None),
            unit=voltage_symbol(unit_mv) if (unit_mv := stated.mv_per_unit or above.mv_per_unit) else None,
        )

    def __iter__(self) -> Iterator[tuple[int, JsonSamples | None]]:
        yield 1, self._message


def _choose(table: _CellRows, above: Preamble, options: SourceOptions) -> tuple[Messages, SourceOptions]:
    first_rows = [row for _, row in islice(table.rows(), 2)]
    if len(first_rows) == 1:
        return _OneRecording(table.text, first_rows[0], above, ()), options
    if all(len(values) < _MIN_RECORDING_SAMPLES for row in first_rows for values in _lists(row).values()):
        return table, options
    count = sum(1 for _ in table.rows())
    if options.lead is None or options.lead not in map(str, range(count)):
        raise SourceError(
            f"{table.text.label} holds {count} recordings, one in each row; choose one with --lead, from 0 "
            f"for the first row to {count - 1} for the last."
        )
    index = int(options.lead)
    _, row = next(islice(table.rows(), index, None))
    note = f"recording {index} of 0 to {count - 1} (--lead chooses another)"
    return _OneRecording(table.text, row, above, (note,)), replace(options, lead=None)


def _records(lines: Iterable[str]) -> Iterator[tuple[int, str]]:
    """Join the lines of a cell in quotes, such as a doctor's remark, and number each row by its first."""
    first_number, record = 1, ""
    for number, line in enumerate(lines, 1):
        record += line
        if (
            record.count('"') % 2 == 0
            or number - first_number >= _MAX_CELL_LINES
            or len(record) > MAX_HELD_CHARACTERS
        ):
            yield first_number, record
            first_number, record = number + 1, ""
    if record:
        yield first_number, record


def _split(line: str, separator: str) -> list[str]:
    """A cell in quotes or brackets stays whole, however long, and even if the line is cut inside it."""
    mark = re.escape(separator)
    cells = re.findall(rf'(?:^|{mark}) *("[^"]*(?:""[^"]*)*"?|\[[^\]]*\]?|[^{mark}]*)', line)
    return [cell.strip('" \ufeff') for cell in cells]


def _lists(row: dict[str, str]) -> dict[str, list[float]]:
    return {title: _numbers(cell) for title, cell in row.items() if _LIST.match(cell)}


def _numbers(cell: str) -> list[float]:
    text = cell.strip("[](){} ,;")
    items = text.split(";") if ";" in text else text.split(",") if "," in text else text.split()
    return [value_of(read_cell(item), "") for item in items]
