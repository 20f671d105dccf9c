"""Lays a table's rows out as evenly spaced samples.

Rows pass through unchanged while they keep to their stamps. Where they drift further than the stamps'
own jitter they are interpolated, and a gap in the stamps is a gap in the samples.
"""

import math
from bisect import bisect_right
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drivers.source import Block, SampleState
from replay.formats.table.reader import FIRST_LEAD, STAMP, STATE
from replay.formats.table.shapes import Values
from replay.formats.table.spool import Spool
from replay.formats.table.stamps import Run, Timing

MAX_GAP_S = 86_400.0  # a longer jump is a clock being set
_MAX_LOSS_S = 1.0  # a longer gap is an outage, not dropped samples
_SLOW_DRIFT = 1e-4  # a clock's own error, which is no reason to trust single stamps


@dataclass(frozen=True)
class _Piece:
    """An unbroken run of rows. Between two knots its rows are evenly spaced."""

    first_sample: int
    start_s: float  # of that sample, on the stamps' clock
    knot_rows: NDArray[np.int64]
    knot_samples: NDArray[np.int64]  # counted from first_sample
    uneven: bool = False  # each row is to be placed at its own stamp

    @property
    def stop_sample(self) -> int:
        return self.first_sample + int(self.knot_samples[-1]) + 1


class Timeline:
    """Grows by parts. Each part after the first begins with the last row of the one before."""

    def __init__(self, spool: Spool, fs_hz: float, *, follow_drift: bool) -> None:
        self.gap_count = self.clock_jumps = 0
        self.resampled = False
        self._spool = spool
        self._fs_hz = fs_hz
        self._follow_drift = follow_drift
        self._seconds_per_unit = 1.0
        self._pieces: list[_Piece] = []

    @property
    def sample_count(self) -> int:
        return self._pieces[-1].stop_sample

    def take_rows_as_they_stand(self, row_count: int) -> None:
        ends = np.array([0, row_count - 1])
        self._pieces = [_Piece(0, 0.0, ends, ends)]

    def add_part(self, timing: Timing) -> None:
        self._seconds_per_unit = timing.seconds_per_unit
        for index, run in enumerate(timing.runs):
            first_sample, start_s = 0, float(run.anchor_times_s[0])
            if index:
                gap_s = start_s - timing.runs[index - 1].anchor_times_s[-1]
                missing = 0 if gap_s > MAX_GAP_S else max(0, round(gap_s * self._fs_hz) - 1)
                self.clock_jumps += int(gap_s > MAX_GAP_S)
                self.gap_count += missing > 0
                first_sample = self.sample_count + missing
            elif self._pieces:  # its time comes from the samples so far, or drift would be forgotten
                before, first_sample = self._pieces[-1], self.sample_count - 1
                start_s = before.start_s + (first_sample - before.first_sample) / self._fs_hz
            self._add_piece(timing, run, first_sample, start_s)

    def read(self, first: int, count: int) -> Block:
        index = bisect_right(self._pieces, first, key=lambda piece: piece.first_sample) - 1
        piece = self._pieces[index]
        if first >= piece.stop_sample:
            return self._gap(piece, self._pieces[index + 1].first_sample, first, count)
        wanted = np.arange(first, min(first + count, piece.stop_sample)) - piece.first_sample
        # One knot more on each side covers the jitter by which a row's stamp can differ from the knots.
        low = max(0, int(np.searchsorted(piece.knot_samples, wanted[0], "right")) - 2)
        high = min(len(piece.knot_rows) - 1, int(np.searchsorted(piece.knot_samples, wanted[-1])) + 1)
        if not piece.uneven:
            places = np.interp(wanted, piece.knot_samples[low : high + 1], piece.knot_rows[low : high + 1])
            rows = self._spool.rows(int(places[0]), math.ceil(places[-1]) + 1)
            places -= int(places[0])
        else:
            rows = self._spool.rows(int(piece.knot_rows[low]), int(piece.knot_rows[high]) + 1)
            own_samples = (rows[:, STAMP] * self._seconds_per_unit - piece.start_s) * self._fs_hz
            places = np.interp(wanted, own_samples, np.arange(len(rows)))
        return _interpolated(rows, places)

    def _gap(self, before: _Piece, stop: int, first: int, count: int) -> Block:
        last_row = self._spool.rows(int(before.knot_rows[-1]), int(before.knot_rows[-1]) + 1)[0]
        if last_row[STATE] == SampleState.LEAD_OFF:
            state = SampleState.LEAD_OFF
        elif stop - before.stop_sample > _MAX_LOSS_S * self._fs_hz:
            state = SampleState.NO_DATA
        else:
            state = SampleState.LOST
        return Block.gap(min(count, stop - first), len(last_row) - FIRST_LEAD, state)

    def _add_piece(self, timing: Timing, run: Run, first_sample: int, start_s: float) -> None:
        tolerance = timing.jitter_s * self._fs_hz if self._follow_drift else math.inf
        knot_samples = self._knot_samples(run, start_s, tolerance)
        corrections = int(np.abs(np.diff(knot_samples - run.anchor_rows)).sum())
        self.resampled |= corrections > 0
        uneven = corrections > _SLOW_DRIFT * knot_samples[-1] and not timing.in_bursts
        self._pieces.append(_Piece(first_sample, start_s, run.anchor_rows, knot_samples, bool(uneven)))

    def _knot_samples(self, run: Run, start_s: float, tolerance: float) -> NDArray[np.int64]:
        """Give each row one sample, and correct only the drift that exceeds the tolerance."""
        samples = [0]
        targets = (run.anchor_times_s[1:] - start_s) * self._fs_hz
        for row_count, target in zip(np.diff(run.anchor_rows).tolist(), targets.tolist(), strict=True):
            nearest = min(max(samples[-1] + row_count, target - tolerance), target + tolerance)
            samples.append(max(samples[-1] + 1, round(nearest)))
        return np.array(samples)


def _interpolated(rows: Values, places: Values) -> Block:
    places = np.round(places, 6)
    before, after = rows[np.floor(places).astype(int)], rows[np.ceil(places).astype(int)]
    share = (places % 1)[:, np.newaxis]
    samples = before[:, FIRST_LEAD:] + share * (after[:, FIRST_LEAD:] - before[:, FIRST_LEAD:])
    states = np.maximum(before[:, STATE], after[:, STATE])
    return Block(np.ascontiguousarray(samples, np.float32), states.astype(np.uint8))
