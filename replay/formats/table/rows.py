"""Parses a text table's data lines into rows."""

import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from drivers.source import SampleState, SourceOptions
from replay.formats.table.cells import Kind, clock_seconds, read_cell, value_of
from replay.formats.table.channel_names import with_names_from_above
from replay.formats.table.cut_decimals import refuse_cut_decimals
from replay.formats.table.layout import Column, find_layout
from replay.formats.table.lead_off import is_remark_of_lead_off, is_report, may_hold_report, wording_of
from replay.formats.table.lines import TextLines
from replay.formats.table.preamble import read_preamble
from replay.formats.table.reader import FIRST_LEAD, REPORTED, RowReader, Rows, rows_of
from replay.formats.table.roles import Roles, assign_roles
from replay.formats.table.separators import CUT_DECIMALS, SINGLE_COLUMN, SPACES, split
from replay.formats.table.shapes import Values
from replay.formats.text.file import TextFile

_MIN_REPEATS, _MAX_WORDINGS = 2, 3  # so few wordings, so often in place of samples, are a report


class TextRows(RowReader):
    def __init__(self, text: TextFile, options: SourceOptions) -> None:
        self._text, self._lines = text, TextLines(text)
        self._layout = layout = find_layout(text.label, self._lines.head)
        preamble = read_preamble(layout.preamble)
        columns = [
            replace(each, title=preamble.titles.get(each.index, each.title)) for each in layout.columns
        ]

        def read(wanted: Sequence[Column]) -> Iterator[Values]:
            self._roles = Roles(None, tuple(wanted))
            return (rows[:, FIRST_LEAD:] for rows in self.batches())

        columns = with_names_from_above(columns, layout.preamble)
        self._roles = roles = assign_roles(text.label, columns, preamble, options, read)
        if options.lead is None:
            refuse_cut_decimals(text.label, layout, roles.leads[0])
        kind = text.kind_of("text table in rows" if self._lines.in_rows else "text table")
        super().__init__(text.label, kind, roles, preamble.rates_hz)
        self.is_in_memory, self.is_slow, self.clock = self._lines.in_rows, text.is_slow, layout.clock
        self.may_cut_counts = roles.signals[0].mv_per_unit is None and not np.any(roles.leads[0].values % 1)

    def batches(self) -> Iterator[Rows]:
        self._used, self._lines_read = self._roles.columns, self._layout.first_data_line
        self.readable_lines = self.unreadable_lines = 0
        self._forget_words()
        for lines in self._lines.batches(self._lines_read):
            rows = self._parse_plain(lines)
            if rows is None:
                rows = self._parse_each(lines, self._lines_read + 1)
            self._lines_read += len(lines)
            self.readable_lines += len(rows)
            yield rows

    def share_read(self) -> float:
        return self._lines_read / self._text.line_count

    def _forget_words(self) -> None:
        self._wordings: set[str] = set()  # of the unknown lines since the last sample
        self._repeats = 0
        self._doubtful: list[list[float]] = []  # their rows, while they still count as unreadable

    def _parse_plain(self, lines: list[str]) -> Rows | None:
        """The fast way, for a batch that holds nothing but ordinary numbers and clock times."""
        separator = self._layout.separator
        if any(column.thousands_mark or column.label for column in self._used):
            return None
        # Quotes and the serial monitor's arrows move the cells' borders.
        if '"' in (text := "\n".join(lines)) or ">" in text or may_hold_report(text):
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
        self._forget_words()
        return rows_of(table, self._roles)

    def _parse_each(self, lines: list[str], first_line_number: int) -> Rows:
        table: list[list[float]] = []
        states: list[int] = []
        lead = int(self._roles.time is not None)
        has_reports = may_hold_report("\n".join(lines))
        for line_number, line in enumerate(lines, first_line_number):
            cells = split(line, self._layout.separator)
            values, kinds = zip(*(_read(cells, column) for column in self._used), strict=True)
            row, kind, state = list(values), kinds[lead], int(SampleState.OK)
            if kind is Kind.NUMBER:
                if self._wordings:
                    self._forget_words()
                if has_reports and is_remark_of_lead_off(cells):
                    state = SampleState.LEAD_OFF
            elif kind is Kind.LEAD_OFF or line.strip() == "!":
                state = SampleState.LEAD_OFF
            elif has_reports and (is_report(line) or is_remark_of_lead_off(cells)):
                state = REPORTED
                if states[-1:] == [SampleState.OK] and self._is_other_signal(cells):
                    states[-1] = SampleState.LEAD_OFF  # "lo:1" is the flag of the "ecg:512" before it
                    continue
            elif self._is_other_signal(cells):
                continue
            elif kind in (Kind.TEXT, Kind.CLOCK) or (kind is Kind.EMPTY and _kinds(cells) == {Kind.TEXT}):
                reports = self._take_unknown_words(wording_of(line), row, line_number)
                table += reports
                states += [REPORTED] * len(reports)
                continue
            # With a time column, a row that leaves the ECG empty belongs to another sensor.
            elif kind is Kind.EMPTY and (self._roles.time or Kind.NUMBER not in _kinds(cells)):
                continue
            table.append(row)
            states.append(state)
        return rows_of(np.array(table, np.float64).reshape(-1, len(self._used)), self._roles, states)

    def _take_unknown_words(self, wording: str, row: list[float], line_number: int) -> list[list[float]]:
        """Return the rows that have turned out to be reports: none, until the same words keep coming."""
        if wording and len(self._wordings) <= _MAX_WORDINGS:
            self._repeats += wording in self._wordings
            self._wordings.add(wording)
        self.note_unreadable(line_number)
        if not wording or len(self._wordings) > _MAX_WORDINGS:
            return []
        self._doubtful.append(row)
        if self._repeats < _MIN_REPEATS:
            return []
        reports, self._doubtful = self._doubtful, []
        self.unreadable_lines -= len(reports)
        return reports

    def _is_other_signal(self, cells: list[str]) -> bool:
        """True of a line such as "bpm:70" among lines such as "ecg:512"."""
        lead = self._roles.leads[0]
        return bool(
            lead.label
            and lead.index < len(cells)
            and read_cell(cells[lead.index]).label not in ("", lead.label)
        )


def _kinds(cells: list[str]) -> set[Kind]:
    return {read_cell(cell).kind for cell in cells} - {Kind.EMPTY}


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
