"""Finds where a table's data begins, and its columns with their titles."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from drivers.clock import Clock
from drivers.source import SourceError
from replay.formats.dates import clock_above, clock_in
from replay.formats.limits import MAX_PREAMBLE_LINES, check_signal_count
from replay.formats.table.cells import EMPTY, Cell, Kind, find_thousands_mark, read_cell, trim, value_of
from replay.formats.table.lead_off import repeated_reports
from replay.formats.table.preamble import is_setting
from replay.formats.table.separators import CUT_DECIMALS, SINGLE_COLUMN, SPACES, find_separator, split
from replay.formats.table.shapes import Values, counts_by_one
from replay.formats.table.titles import is_unit, names_lead, names_time

MIN_ROWS = 10
MAX_MAGNITUDE = 1e30
CHANNEL_COUNT = re.compile(r"\W*(\d{1,3}) +channels?\W*", re.IGNORECASE)
_TITLE_ROWS = 4
_CONFIRMING_ROWS = 4
_COMPARED_ROWS = 20
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:([.,])\d{3})+")
_MEASURED = (Kind.NUMBER, Kind.CLOCK)

Row = list[Cell]


@dataclass(frozen=True, kw_only=True)
class Column:
    index: int
    title: str  # the file's own words, which may be personal
    values: Values  # those in the head of the file
    unit: str = ""  # from a row of units, or from the cells
    label: str = ""  # that each cell carries, if any
    is_clock: bool = False
    thousands_mark: str = ""
    decimal_comma: bool = False
    texts: tuple[str, ...] = ()  # its numbers in the head, as they are written
    sparse: bool = False  # most rows leave it empty


@dataclass(frozen=True)
class Layout:
    separator: str
    first_data_line: int  # counted from 0
    preamble: tuple[str, ...]  # all lines above the data, titles included
    columns: tuple[Column, ...]  # those that hold numbers or times
    clock: Clock | None  # by a date in the first row, or above it


def find_layout(label: str, head: Sequence[str]) -> Layout:
    no_table = SourceError(
        f"{label} holds no table of samples (at least {MIN_ROWS} rows of numbers); check that it is the "
        "right file, and export it again."
    )
    reports = repeated_reports(head)
    head = ["" if number in reports else line for number, line in enumerate(head)]
    separator = find_separator(head)
    if separator is None:
        raise no_table
    cached_cell = cache(read_cell)
    rows = {
        number: [cached_cell(cell) for cell in split(line, separator)] for number, line in enumerate(head)
    }
    rows = {number: row for number, row in rows.items() if any(cell is not EMPTY for cell in row)}
    dense = _dense_columns(list(rows.values()))
    check_signal_count(label, len(dense))
    is_data = {number: _is_data(row, dense) for number, row in rows.items()}
    if not dense or sum(is_data.values()) < MIN_ROWS:
        raise no_table

    numbers, flags = list(is_data), list(is_data.values())
    confirmed = (place for place in range(len(flags)) if all(flags[place : place + _CONFIRMING_ROWS]))
    first = next(confirmed, flags.index(True))
    if flags[:first].count(True) > _CONFIRMING_ROWS:  # data that other lines keep interrupting
        first = flags.index(True)
    if first > MAX_PREAMBLE_LINES:
        raise SourceError(
            f"{label} has more than the limit of {MAX_PREAMBLE_LINES:,} lines above its samples; remove them."
        )
    data = [rows[number] for number in numbers[first:] if is_data[number]]
    above = [head[number] for number in numbers[:first] if not is_data[number]]
    width = Counter(_filled_width(row) for row in data).most_common(1)[0][0]
    if separator == ",":
        _refuse_commas_in_both_roles(label, data, above, width)
    titles, units = _titles_and_units(above, separator, width, data)
    first_line = numbers[first]
    if above and _counts_samples(data, above):
        first_line, data = first_line + 1, data[1:]
    else:
        last_above = numbers[first - 1] if first else -1
        first_line = min(
            (number for number in reports if last_above < number < first_line), default=first_line
        )
    columns = (_column(index, data, titles, units) for index in range(max(width, len(titles))))
    clock = clock_in(" ".join(cell.text for cell in data[0] if cell.kind is not Kind.NUMBER))
    return Layout(
        separator, first_line, tuple(above), tuple(filter(None, columns)), clock or clock_above(above)
    )


def _cell(row: Row, index: int) -> Cell:
    return row[index] if index < len(row) else EMPTY


def _filled_width(row: Row) -> int:
    return max((index + 1 for index, cell in enumerate(row) if cell is not EMPTY), default=0)


def _dense_columns(rows: Sequence[Row]) -> dict[int, str]:
    """Return the columns that nearly always hold a number or a time, each with its cells' label."""
    numeric = [row for row in rows if any(cell.kind in _MEASURED for cell in row)]
    sample = numeric[len(numeric) // 2 :][-200:]
    dense = {}
    for index in range(max(map(len, sample), default=0)):
        cells = [cell for row in sample if (cell := _cell(row, index)).kind in _MEASURED]
        if len(cells) > 0.6 * len(sample):
            dense[index] = _usual_label(cells)
    return dense


def _usual_label(cells: Sequence[Cell]) -> str:
    """Where labelled lines take turns, as in "ecg:512" and then "bpm:70", it is the ECG's label."""
    common = [label for label, count in Counter(cell.label for cell in cells).most_common(4) if count > 2]
    named = (label for label in common if names_lead(label))
    return next(named, common[0] if common else "")


def _is_data(row: Row, dense: dict[int, str]) -> bool:
    if row[0].kind is Kind.LEAD_OFF:
        return True
    cells = [_cell(row, index) for index in dense]
    if cells[:1] == [EMPTY] or (len(cells) > 1 and not any(cell.kind in _MEASURED for cell in cells)):
        return False
    return all(
        cell.kind is not Kind.TEXT and (cell.kind is not Kind.NUMBER or cell.label == label)
        for cell, label in zip(cells, dense.values(), strict=True)
    )


def _counts_samples(data: Sequence[Row], above: Sequence[str]) -> bool:
    """True if the first row gives each channel's number of samples, as AcqKnowledge's does."""
    counts = {
        index: value_of(cell, grouped[1] if (grouped := _GROUPED.fullmatch(cell.text)) else "")
        for index, cell in enumerate(data[0])
        if cell.kind is Kind.NUMBER
    }
    if not all(count >= MIN_ROWS and count % 1 == 0 for count in counts.values()):
        return False
    all_alike = len(counts) > 1 and len(set(counts.values())) == 1
    if not (all_alike or any(CHANNEL_COUNT.fullmatch(line) for line in above)):
        return False
    for index, count in counts.items():
        later = _values([_cell(row, index) for row in data[1 : 1 + _COMPARED_ROWS]], "")
        if len(later) and abs(count - later[0]) > 3 * np.ptp(later):
            return True
    return False


def _refuse_commas_in_both_roles(label: str, data: Sequence[Row], above: Sequence[str], width: int) -> None:
    cells = [cell.text for row in data for cell in row]
    if any("." in text or "," in text for text in cells):
        return
    title_count = len(split(above[-1], ",")) if above else 0
    split_numbers = cells.count("-0") > len(data) / 20
    if split_numbers or (1 < title_count < width and any(re.match(r"0\d", text) for text in cells)):
        raise SourceError(
            f"{label} uses commas both between its columns and inside its numbers; save it again with "
            "semicolons or with decimal points."
        )


def _titles_and_units(
    above: Sequence[str], separator: str, width: int, data: Sequence[Row]
) -> tuple[list[str], list[str]]:
    candidates: list[list[str]] = []  # the nearest to the data first
    for line in reversed(above[-2 * _TITLE_ROWS :]):
        if not re.search(r"[^\W_]", line):
            continue  # a rule
        cells = _split_titles(line, separator, width)
        if len(cells) == width - 1 > 0 and counts_by_one(_values([row[0] for row in data], "")):
            cells = ["", *cells]  # R gives its row numbers no title
        numbers = [cell for cell in map(read_cell, cells) if cell.kind in _MEASURED and not cell.unit]
        counts = [cell for cell in cells if re.fullmatch(r"\d+ samples", cell)]
        if len(numbers) + len(counts) >= len(cells) / 2 > 0 and not candidates:
            continue  # a damaged first row, or the channels' lengths
        if len(cells) < width or is_setting(line) or len(candidates) == _TITLE_ROWS:
            break
        # A spreadsheet pads the lines of a preamble with empty cells.
        if width > 1 and len(above) > 1 and not any(cells[1:]) and not names_time(cells[0]):
            break
        candidates.append(cells)

    units: list[str] = []
    if len(candidates) > 1 and _is_row_of_units(*candidates[:2]):
        units = candidates.pop(0)
    for cells in candidates:
        if any(names_time(cell) or names_lead(cell) for cell in cells):
            return (cells if width > 1 else candidates[0]), units
    return (candidates[0] if candidates else []), units


def _is_row_of_units(cells: Sequence[str], cells_above: Sequence[str]) -> bool:
    share = sum(map(is_unit, cells)) / max(1, sum(bool(re.search(r"\w", cell)) for cell in cells))
    under_leads = any(names_lead(cell) for cell in cells_above)
    has_lead = any(names_lead(cell) and not is_unit(cell) for cell in cells)
    return not has_lead and (share > 0.5 or (share > 0 and under_leads))


def _split_titles(line: str, separator: str, width: int) -> list[str]:
    line = re.sub(r"^\W*?(?:#|%|//)+ *", "", line)
    if separator in (SINGLE_COLUMN, CUT_DECIMALS):
        has_value = re.search(r"[,;:=\t]", trim(line).rstrip(":"))
        return [] if has_value else [trim(line).rstrip(":")]
    ways = [split(line, separator)]
    if separator == SPACES:  # titles can hold spaces themselves
        ways += [re.split(r"\t| {2,}", line.strip()), re.split(r" +(?![ (\[])", line.strip())]
    if separator in (SPACES, ":"):
        ways.append(line.split(","))
    too_many = separator == SPACES and len(ways[0]) > width  # a sentence
    cells = next((way for way in ways if len(way) == width), [] if too_many else ways[0])
    return [_trim_title(cell) for cell in cells]


def _trim_title(cell: str) -> str:
    return cell.strip(" \t\ufeff\u00a0\"'“”‘’")


def _values(cells: Sequence[Cell], thousands_mark: str) -> Values:
    values = np.array([value_of(cell, thousands_mark) for cell in cells])
    return values[np.abs(values) < MAX_MAGNITUDE]


def _column(index: int, data: Sequence[Row], titles: Sequence[str], units: Sequence[str]) -> Column | None:
    cells = [_cell(row, index) for row in data]
    kinds = Counter(cell.kind for cell in cells)
    kind = max(_MEASURED, key=lambda kind: kinds[kind])
    title = titles[index] if index < len(titles) else ""
    # An ECG column that is largely unreadable must fail, and not give way to another column.
    is_ecg = kinds[kind] > 0 and names_lead(title)
    if kinds[kind] + kinds[Kind.MISSING] + kinds[Kind.LEAD_OFF] <= kinds[Kind.TEXT] and not is_ecg:
        return None
    measured = [cell for cell in cells if cell.kind is kind]
    numbers = [cell.text for cell in measured if kind is Kind.NUMBER]
    thousands_mark = find_thousands_mark(numbers)
    cell_label = _usual_label(measured)
    cell_unit = measured[len(measured) // 2].unit if measured else ""
    return Column(
        index=index,
        title=cell_label or title,
        unit=cell_unit or (units[index] if index < len(units) else ""),
        label=cell_label,
        is_clock=kind is Kind.CLOCK,
        thousands_mark=thousands_mark,
        decimal_comma=thousands_mark != "," and any("," in text for text in numbers),
        values=_values(measured, thousands_mark),
        texts=tuple(numbers),
        sparse=kinds[Kind.EMPTY] > len(cells) / 2,
    )
