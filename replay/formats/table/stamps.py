"""Studies a table's time stamps: their rate, their gaps, and which of them can be trusted.

A device stamps the instant of each sample. A computer stamps arrivals, which come in bursts and can only
be late; there the least late row of each second, an anchor, shows when its sample was really taken.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from drivers.source import MAX_FS_HZ, MIN_FS_HZ
from replay.formats.table.shapes import Values
from replay.formats.table.spool import Spool
from replay.formats.units import infer_time_unit_s

MIN_GAP_S = 0.05  # a shorter hole is bridged
MIN_GAP_IN_BURSTS_S = 0.25
_MAX_USUAL_STEP_S = 5.0
_MIN_BACKLOG_S = 0.5
_MIN_END_RUN_ROWS = 5
_FEW_MISSING = 0.03
_CHUNK_ROWS = 1 << 17


@dataclass(frozen=True)
class Run:
    """Rows without a gap. The first and the last of them are anchors."""

    anchor_rows: NDArray[np.int64]
    anchor_times_s: Values


def study_stamps(spool: Spool, stop: int, seconds_per_unit: float | None) -> "Timing | None":
    """Study the rows before `stop`. Return None if the stamps are too coarse to tell a rate."""
    first = max(0, (stop - _CHUNK_ROWS) // 2)
    sample = spool.stamps(first, first + _CHUNK_ROWS)
    steps = np.diff(sample)
    rises = np.flatnonzero(steps > 0)
    if len(rises) < 2:
        return None
    probes = np.unique(rises[np.linspace(0, len(rises) - 1, 17).astype(int)])
    period = float(np.median(np.diff(sample[probes + 1]) / np.diff(probes)))
    unit_s = seconds_per_unit or infer_time_unit_s(period)
    period_s, usual_step_s = period * unit_s, float(np.percentile(steps[rises], 90)) * unit_s
    if usual_step_s > _MAX_USUAL_STEP_S and len(rises) < len(steps) / 2:
        return None
    timing = Timing(spool, unit_s, period_s, usual_step_s, bool(np.mean(steps < period / 4) > 0.05))
    if MIN_FS_HZ / 2 < timing.fs_hz < MAX_FS_HZ * 2:  # the caller refuses any other rate
        timing.study_first_part(stop)
    return timing


class Timing:
    def __init__(self, spool: Spool, unit_s: float, period_s: float, step_s: float, in_bursts: bool) -> None:
        self.seconds_per_unit, self.fs_hz, self.in_bursts = unit_s, 1 / period_s, in_bursts
        self.runs: list[Run] = []  # of the latest part
        self.backlog_rows = 0  # stale rows at the start that are left out
        self._spool, self._period_s = spool, period_s
        self._usual_step_s = step_s  # between two stamps that differ

    @property
    def jitter_s(self) -> float:
        """How far a stamp may be from its sample's instant."""
        return 1 / self.fs_hz + (2 * self._usual_step_s if self.in_bursts else 0)

    @property
    def _stretch_rows(self) -> int:
        return round(max(1.0, 3 * self._usual_step_s) / self._period_s)

    def study_first_part(self, stop: int) -> None:
        spans = self._spans(0, stop)
        anchors = [self._anchors(*span) for span in spans]
        self.fs_hz = self._rate_hz(anchors)
        self.backlog_rows = self._backlog_rows(spans[0][0], anchors[0], self.fs_hz)
        spans[0] = (spans[0][0] + self.backlog_rows, spans[0][1])
        self.runs = [_extended(run, *span, self.fs_hz) for run, span in zip(anchors, spans, strict=True)]

    def study_later_part(self, first: int, stop: int) -> None:
        """At the rate that is already settled."""
        self._period_s = 1 / self.fs_hz
        self.runs = [_extended(self._anchors(*span), *span, self.fs_hz) for span in self._spans(first, stop)]

    def _spans(self, first: int, stop: int) -> list[tuple[int, int]]:
        spans = list(pairwise([first, *self._rows_after_gaps(first, stop), stop]))
        # A cut first or last line has a wild stamp, which is no reason for a long gap.
        for end, ends_file in ((0, first == 0), (-1, stop == self._spool.row_count)):
            if ends_file and len(spans) > 1 and spans[end][1] - spans[end][0] < _MIN_END_RUN_ROWS:
                del spans[end]
        return spans

    def _times_s(self, first: int, stop: int) -> Values:
        return self._spool.stamps(first, stop) * self.seconds_per_unit

    def _lateness_s(self, first: int, stop: int) -> Values:
        times_s = self._times_s(first, stop)
        return times_s - np.arange(first, first + len(times_s)) * self._period_s

    def _rows_after_gaps(self, start: int, stop: int) -> list[int]:
        shortest_s = max(3 * self._usual_step_s, MIN_GAP_IN_BURSTS_S if self.in_bursts else MIN_GAP_S)
        rows = []
        for first in range(start, stop, _CHUNK_ROWS):
            steps_s = np.diff(self._times_s(first, min(stop, first + _CHUNK_ROWS + 1)))
            for place in np.flatnonzero(steps_s > shortest_s).tolist():
                row = first + place + 1
                # After a mere stall the rows catch up; after a gap they stay late.
                ahead = min(round(steps_s[place] / self._period_s), _CHUNK_ROWS) + self._stretch_rows
                before = self._lateness_s(max(0, row - self._stretch_rows), row)
                after = self._lateness_s(row, row + ahead)
                if after.min() - (before.min() if self.in_bursts else before[-1]) > shortest_s / 2:
                    rows.append(row)
                else:
                    self.in_bursts = True
        return rows

    def _anchors(self, first: int, stop: int) -> Run:
        stretch = max(1, min(self._stretch_rows, (stop - first) // 4))
        chunk = max(1, _CHUNK_ROWS // stretch) * stretch
        rows, times_s = [], []
        for start in range(first, stop, chunk):
            lateness_s = self._lateness_s(start, min(stop, start + chunk))
            whole = lateness_s[: len(lateness_s) // stretch * stretch].reshape(-1, stretch)
            places = whole.argmin(axis=1) + np.arange(len(whole)) * stretch
            if not self.in_bursts:
                places = np.unique([0, *places, len(lateness_s) - 1])
            rows += (start + places).tolist()
            times_s += (lateness_s[places] + (start + places) * self._period_s).tolist()
        kept = list(range(len(rows)))
        if self.in_bursts:
            # Rows that come at over twice the rate are catching up, and are all late.
            kept = kept[-1:]
            for index in reversed(range(len(rows) - 1)):
                if times_s[kept[-1]] - times_s[index] > (rows[kept[-1]] - rows[index]) * self._period_s / 2:
                    kept.append(index)
            kept.reverse()
        return Run(np.array(rows)[kept], np.array(times_s)[kept])

    def _rate_hz(self, runs: list[Run]) -> float:
        rows = sum(int(run.anchor_rows[-1] - run.anchor_rows[0]) for run in runs)
        span_s = sum(float(run.anchor_times_s[-1] - run.anchor_times_s[0]) for run in runs)
        if span_s <= 0:
            return 1 / self._period_s
        # A few missing rows lower the mean rate, but not that of the usual stretch.
        usual_hz = round(1 / self._period_s)
        if abs(usual_hz * self._period_s - 1) < 1e-6 and 1 - _FEW_MISSING < rows / span_s / usual_hz <= 1:
            return float(usual_hz)
        if 1 - _FEW_MISSING < rows / span_s / MIN_FS_HZ < 1:
            return MIN_FS_HZ  # the timeline follows the drift
        whole_hz = max(1, round(rows / span_s))
        # Rounded stamps should not turn 360 Hz into 360.004.
        fits = abs(rows / whole_hz - span_s) <= max(self._period_s / 2, 1e-4 * span_s)
        return float(whole_hz) if fits else round(rows / span_s, 4)

    def _backlog_rows(self, first: int, run: Run, fs_hz: float) -> int:
        """Count the rows that waited in the port's buffer from before the log began."""
        logged_s = run.anchor_times_s[0] - self._times_s(first, first + 1)[0]
        rows = int(run.anchor_rows[0]) - first - round(logged_s * fs_hz)
        return rows if self.in_bursts and rows / fs_hz > max(_MIN_BACKLOG_S, 2 * self._usual_step_s) else 0


def _extended(run: Run, first: int, stop: int, fs_hz: float) -> Run:
    """Add the run's first and last rows to its anchors, at the steady rate."""
    rows, times_s = run.anchor_rows, run.anchor_times_s
    start_s, end_s = times_s[0] - (rows[0] - first) / fs_hz, times_s[-1] + (stop - 1 - rows[-1]) / fs_hz
    rows, places = np.unique([first, *rows, stop - 1], return_index=True)
    return Run(rows, np.array([start_s, *times_s, end_s])[places])
