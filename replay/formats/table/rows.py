"""Parses a table's data lines into numbers."""

import math
import warnings
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from drivers.source import SampleState, SourceError
from replay.formats.table.cells import Kind, clock_seconds, read_cell, value_of
from replay.formats.table.layout import MAX_MAGNITUDE, Column, Layout
from replay.formats.table.lines import TextLines
from replay.formats.table.roles import Roles
from replay.formats.table.separators import CUT_DECIMALS, SINGLE_COLUMN, SPACES, split

# A batch of rows is an array of (row, field).
STAMP, STATE, FIRST_LEAD = 0, 1, 2
Rows = NDArray[np.float64]

_MAX_UNREADABLE_SHARE = 0.1


class RowParser:
    def __init__(self, lines: TextLines, layout: Layout, roles: Roles) -> None:
        self._lines = lines
        self._layout = layout
        self._time = roles.time.column if roles.time else None
        self._leads = [column for column, _ in roles.leads]
        self._used = ([self._time] if self._time else []) + self._leads
        self._in_unstamped_lead_off = False
        self._first_unreadable_line = 0
        self._row_count = 0
        self.unreadable_lines = 0
        self.lines_read = layout.first_data_line

    def batches(self) -> Iterator[Rows]:
        for lines in self._lines.batches(self._layout.first_data_line):
            rows = self._parse_plain(lines)
            if rows is None:
                rows = self._parse_each(lines, self.lines_read + 1)
            self.lines_read += len(lines)
            self._row_count += len(rows)
            rows[~(np.abs(rows) < MAX_MAGNITUDE)] = np.nan
            rows[np.isnan(rows[:, FIRST_LEAD]) & (rows[:, STATE] == SampleState.OK), STATE] = SampleState.LOST
            yield rows

    def check_readable(self) -> None:
        if self.unreadable_lines > 20 + _MAX_UNREADABLE_SHARE * self._row_count:
            raise SourceError(
                f"{self._lines.label} has {self.unreadable_lines:,} lines without a readable sample, the "
                f"first at line {self._first_unreadable_line}; correct or remove them."
            )

    def _parse_plain(self, lines: list[str]) -> Rows | None:
        """The fast way, for a batch that holds nothing but ordinary numbers and clock times."""
        separator = self._layout.separator
        if any(column.thousands_mark or column.label for column in self._used):
            return None
        text = "\n".join(lines)
        if '"' in text or ">" in text:  # quotes and the serial monitor's arrows move the cells' borders
            return None
        if any(column.decimal_comma for column in self._used):
            if separator in (",", CUT_DECIMALS):
                return None
            lines = text.replace(",", ".").split("\n")
        try:
            with warnings.catch_warnings(action="ignore"):  # numpy warns of a batch of empty lines
                table = np.loadtxt(
                    lines,
                    delimiter={SPACES: None, SINGLE_COLUMN: "\x1f"}.get(separator, separator),
                    usecols=[column.index for column in self._used],
                    converters={column.index: clock_seconds for column in self._used if column.is_clock},
                    comments=None,
                    ndmin=2,
                )
        except ValueError:
            return None
        rows = np.zeros((len(table), FIRST_LEAD + len(self._leads)))
        rows[:, FIRST_LEAD:] = table[:, -len(self._leads) :]
        if self._time:
            rows[:, STAMP] = table[:, 0]
        self._in_unstamped_lead_off = False
        return rows

    def _parse_each(self, lines: list[str], first_line_number: int) -> Rows:
        rows = []
        for line_number, line in enumerate(lines, first_line_number):
            cells = split(line, self._layout.separator)
            stamp = _read(cells, self._time)[0] if self._time else 0.0
            value, kind = _read(cells, self._leads[0])
            if kind is not Kind.NUMBER and cells and read_cell(cells[0]).kind is Kind.LEAD_OFF:
                kind = Kind.LEAD_OFF
            if kind in (Kind.TEXT, Kind.CLOCK):
                if not self._is_other_signal(cells):
                    self.unreadable_lines += 1
                    self._first_unreadable_line = self._first_unreadable_line or line_number
                continue
            # With a time column, a row that leaves the ECG empty belongs to another sensor.
            if kind is Kind.EMPTY and (self._time or not self._has_values(cells)):
                continue
            # A run of bare "!" lines marks one gap, whose length the stamps around it give.
            unstamped_lead_off = kind is Kind.LEAD_OFF and math.isnan(stamp)
            if not (unstamped_lead_off and self._in_unstamped_lead_off):
                state = SampleState.LEAD_OFF if kind is Kind.LEAD_OFF else SampleState.OK
                rows.append([stamp, state, value, *(_read(cells, lead)[0] for lead in self._leads[1:])])
            self._in_unstamped_lead_off = unstamped_lead_off
        return np.array(rows, np.float64).reshape(-1, FIRST_LEAD + len(self._leads))

    def _is_other_signal(self, cells: list[str]) -> bool:
        """True of a line such as "bpm:70" among lines such as "ecg:512"."""
        return bool(self._leads[0].label and read_cell(cells[self._leads[0].index]).label)

    @staticmethod
    def _has_values(cells: list[str]) -> bool:
        return any(read_cell(cell).kind is Kind.NUMBER for cell in cells)


def _read(cells: list[str], column: Column) -> tuple[float, Kind]:
    if column.index >= len(cells):
        return math.nan, Kind.EMPTY
    if column.is_clock:
        return clock_seconds(cells[column.index]), Kind.CLOCK
    if not (column.thousands_mark or column.label):
        try:
            return float(cells[column.index]), Kind.NUMBER
        except ValueError:
            pass
    cell = read_cell(cells[column.index])
    if cell.kind is Kind.NUMBER and cell.label != column.label:
        return math.nan, Kind.TEXT
    return value_of(cell, column.thousands_mark), cell.kind
