"""Gives a length to lead-off reports that carry no stamp."""

from collections.abc import Iterable, Iterator

import numpy as np

from drivers.source import SampleState
from replay.formats.table.reader import REPORTED, STAMP, STATE, Rows

UNTIMED_REPORT_S = 2.0


class ReportTimer:
    """Among stamped rows, a run of reports marks one gap, whose length the stamps around it give.

    Without stamps, each report stands for one sample. But words may come only a few times a second, so a
    short run of them is lengthened until the monitor must notice. That is left out once a long run has shown
    that the sketch reports every sample, and so soon after another run that the lead is only flickering.
    """

    def __init__(self, fs_hz: float | None) -> None:
        """`fs_hz` is None if the rows have times."""
        self.lengthened = 0
        self._shortest_rows = round(UNTIMED_REPORT_S * fs_hz) if fs_hz else 0
        self._run_rows = 0
        self._rows_since_run = self._shortest_rows
        self._reports_every_sample = False
        self._in_unstamped_run = False

    def timed(self, batches: Iterable[Rows]) -> Iterator[Rows]:
        for batch in batches:
            rows = self._lengthen(batch) if self._shortest_rows else self._shorten(batch)
            rows[rows[:, STATE] == REPORTED, STATE] = SampleState.LEAD_OFF
            yield rows
        if self._run_rows:
            yield self._end_run(rows.shape[1])

    def _shorten(self, rows: Rows) -> Rows:
        unstamped = np.isin(rows[:, STATE], (REPORTED, SampleState.LEAD_OFF)) & np.isnan(rows[:, STAMP])
        follows = np.concatenate(([self._in_unstamped_run], unstamped))
        self._in_unstamped_run = bool(follows[-1])
        return rows[~(unstamped & follows[:-1])] if unstamped.any() else rows

    def _lengthen(self, rows: Rows) -> Rows:
        if not len(rows):
            return rows
        pieces = []
        for piece in np.split(rows, np.flatnonzero(np.diff(rows[:, STATE] == REPORTED)) + 1):
            if piece[0, STATE] == REPORTED:
                self._run_rows += len(piece)
            else:
                if self._run_rows:
                    pieces.append(self._end_run(rows.shape[1]))
                self._rows_since_run += len(piece)
            pieces.append(piece)
        return np.concatenate(pieces)

    def _end_run(self, field_count: int) -> Rows:
        """Return the rows to add to the run that has just ended."""
        self._reports_every_sample |= self._run_rows >= self._shortest_rows / 2
        is_known = self._reports_every_sample or self._rows_since_run < self._shortest_rows
        rows = np.full((0 if is_known else self._shortest_rows - self._run_rows, field_count), np.nan)
        rows[:, STATE] = SampleState.LEAD_OFF
        self.lengthened += not is_known
        self._run_rows = self._rows_since_run = 0
        return rows
