"""Rows of samples, from whichever kind of file, as a recording."""

import sys
from pathlib import Path

import numpy as np

from drivers.clock import Clock
from drivers.source import Block, SourceError, SourceOptions
from replay.formats.dates import clock_of_unix_time
from replay.formats.limits import check_rate
from replay.formats.summary import describe, rate_in_use
from replay.formats.table.mending import Mender
from replay.formats.table.reader import FIRST_LEAD, RowReader
from replay.formats.table.report_timer import UNTIMED_REPORT_S, ReportTimer
from replay.formats.table.roles import TimeColumn
from replay.formats.table.spool import Spool
from replay.formats.table.stamps import Timing, study_stamps
from replay.formats.table.timeline import Timeline
from replay.formats.units import to_counts, voltage_symbol
from replay.recording import Recording

FIRST_PART_ROWS = 1 << 18
LATER_PART_ROWS = 1 << 16  # parsed between two reads of a live replay, so few
_LOOK_AHEAD_ROWS = 1 << 14  # only the rows after a stall show whether it was a gap
# How far the stamps' rate may be from another before the two disagree. Rows that a device dropped lower it.
FS_OPTION_TOLERANCE = 0.02
STATED_RATE_TOLERANCE = 0.1
MAX_ECG_SWING_MV = 50.0  # more than this is an amplifier's output, whatever its unit
_FAST_HZ, _MIN_FAST_DURATION_S = 2000.0, 3.0
_TIME_UNITS = {3600.0: "h", 60.0: "min", 1.0: "s", 1e-3: "ms", 1e-6: "µs", 1e-9: "ns"}


class Table(Recording):
    """The first part settles the rate and the scale. Later parts are parsed when they are asked for."""

    _timing: Timing | None  # None if the rows are taken as they stand
    _timeline: Timeline

    def __init__(self, path: Path, reader: RowReader, options: SourceOptions) -> None:
        self._path, self._reader, self._label, self._options = path, reader, reader.label, options
        self._stated_rates_hz, self._notes, time = reader.stated_rates_hz, list(reader.notes), reader.time
        # Without stamps a rate must be declared, and a file that lacks one is refused before the long part.
        declared_hz = self._declared_rate()[0] if not time or time.is_counter else None

        self._reports = ReportTimer(declared_hz)
        self._mender = Mender(time, in_counts=reader.may_cut_counts)
        self._batches = self._mender.mend(self._reports.timed(reader.batches()))
        self._spool = Spool(FIRST_LEAD + len(reader.signals))
        self._row_count = 0  # of those that are laid out
        self._is_whole = False
        try:
            self._parse(
                sys.maxsize if reader.is_in_memory else FIRST_PART_ROWS // (4 if reader.is_slow else 1)
            )
            if self._row_count < 2:
                raise SourceError(
                    f"{self._label} has no samples of {reader.signals[0].name}; choose another with --lead."
                )
            self._choose_rate(time)
            self._unit = self._set_scale(self._fs_hz)
            self._lay_out()
        except BaseException:
            self.close()
            raise

    def count_before(self, stop: int) -> int:
        while self._timeline.sample_count < stop and not self._is_whole:
            last_row = self._row_count - 1
            self._parse(self._row_count + LATER_PART_ROWS)
            if self._timing:
                self._timing.study_later_part(last_row, self._row_count)
            self._lay_out()
        return min(stop, self._timeline.sample_count)

    def read(self, first: int, count: int) -> Block:
        block = self._timeline.read(first, self.count_before(first + count) - first)
        return Block(np.clip(block.samples * self._scales, -1e30, 1e30).astype(np.float32), block.states)

    def close(self) -> None:
        self._batches.close()
        self._spool.close()

    def _parse(self, stop_row: int) -> None:
        while not self._is_whole and self._spool.row_count < stop_row + _LOOK_AHEAD_ROWS:
            rows = next(self._batches, None)
            if rows is None:
                self._is_whole = True
            else:
                self._spool.append(rows)
        self._reader.check_readable()
        self._row_count = self._spool.row_count if self._is_whole else stop_row

    def _lay_out(self) -> None:
        """Put the latest part on the time axis, and describe the table as far as it is known."""
        if self._timing:
            self._timeline.add_part(self._timing)
        else:
            self._timeline.take_rows_as_they_stand(self._row_count)
        known_rows = self._reader.row_count
        rows_to_come = 0
        if not self._is_whole:
            expected_rows = known_rows or round(self._spool.row_count / self._reader.share_read())
            rows_to_come = max(_LOOK_AHEAD_ROWS, expected_rows - self._row_count)
        self.sample_count = self._timeline.sample_count + rows_to_come
        self.info = describe(
            self._path,
            self._options,
            label=self._label,
            kind=self._reader.kind,
            leads=[signal.name for signal in self._reader.signals],
            fs_hz=self._fs_hz,
            rate_origin=self._rate_origin,
            unit=self._unit,
            sample_count=self.sample_count,
            is_estimate=not self._is_whole and (not known_rows or self._timing is not None),
            notes=[*self._notes, *self._repairs()],
            clock=self._reader.clock or self._unix_clock(),
        )

    def _unix_clock(self) -> Clock | None:
        if not (self._timing and (time := self._reader.time)) or time.is_counter:
            return None
        # The first line may be cut, so its stamp has to be near the next ones.
        stamps_s = time.column.values[:5] * self._timing.seconds_per_unit
        return clock_of_unix_time(stamps_s[np.abs(stamps_s - np.median(stamps_s)).clip(1).argmin()])

    def _repairs(self) -> list[str]:
        time = self._reader.time
        counts = {
            "unreadable lines skipped": self._reader.unreadable_lines,
            f"lead-off reports of unknown length, taken as {UNTIMED_REPORT_S:g} s": self._reports.lengthened,
            "cut or merged numbers mended": self._mender.mended_values,
            "clock restarts passed over": self._mender.restarts if time and not time.is_counter else 0,
            "stale rows dropped at the start": self._timing.backlog_rows if self._timing else 0,
            "gaps": self._timeline.gap_count,
            "clock jumps passed over": self._timeline.clock_jumps,
        }
        so_far = "" if self._is_whole else " so far"
        notes = [f"{what}{so_far}: {count:,}" for what, count in counts.items() if count]
        return notes + ["unevenly timed rows resampled"] * self._timeline.resampled

    def _declared_rate(self) -> tuple[float, str]:
        """Return the rate that --fs or the preamble gives, and where it came from."""
        stated_hz, fs_hz = self._stated_rates_hz, self._options.fs_hz
        if len(stated_hz) == 1:
            fs_hz, origin = rate_in_use(stated_hz[0], self._options)
            check_rate(self._label, fs_hz)
            return fs_hz, origin or self._reader.rate_origin
        if fs_hz is not None:
            return fs_hz, "from --fs"
        if stated_hz:
            raise SourceError(
                f"{self._label} states several rates ({stated_hz[0]:g} and {stated_hz[1]:g} Hz); give the "
                "ECG's with --fs."
            )
        raise SourceError(
            f"{self._label} states no sampling rate and has no usable time column; give the rate with --fs."
        )

    def _choose_rate(self, time: TimeColumn | None) -> None:
        follow_drift = True
        if time and time.is_counter:
            fs_hz, origin = self._declared_rate()
            timing = study_stamps(self._spool, self._row_count, 1 / fs_hz)
        elif time and (timing := study_stamps(self._spool, self._row_count, time.seconds_per_unit)):
            self._refuse_slow_taken_for_fast(time, timing)
            fs_hz, origin, timing = self._reconcile(time, timing)
            follow_drift = self._options.fs_hz is None
        else:
            (fs_hz, origin), timing = self._declared_rate(), None
        check_rate(self._label, fs_hz)
        self._fs_hz, self._rate_origin = fs_hz, origin
        self._timing = timing if timing and timing.runs else None
        self._timeline = Timeline(self._spool, fs_hz, follow_drift=follow_drift)

    def _refuse_slow_taken_for_fast(self, time: TimeColumn, timing: Timing) -> None:
        """Steps of 100 are 10 kHz in µs and 10 Hz in ms. The first must leave room for some beats."""
        is_guess = not (time.seconds_per_unit or self._options.fs_hz or self._stated_rates_hz)
        if (
            is_guess
            and self._is_whole
            and timing.fs_hz > max(_FAST_HZ, self._row_count / _MIN_FAST_DURATION_S)
        ):
            check_rate(self._label, timing.fs_hz / 1000)

    def _reconcile(self, time: TimeColumn, timing: Timing) -> tuple[float, str, Timing | None]:
        """Choose between the stamps' rate and a declared one. Stamps that disagree are not used at all."""
        column = self._reader.time_place
        if self._options.fs_hz is None and len(self._stated_rates_hz) != 1:
            taken = "in" if time.seconds_per_unit else "taken as"
            origin = f"from the times in {column} ({taken} {_TIME_UNITS[timing.seconds_per_unit]})"
            return timing.fs_hz, origin, timing
        fs_hz, origin = self._declared_rate()
        tolerance = STATED_RATE_TOLERANCE if self._options.fs_hz is None else FS_OPTION_TOLERANCE
        if abs(timing.fs_hz / fs_hz - 1) <= tolerance:
            return fs_hz, origin, timing
        if time.is_certain and self._options.fs_hz is None:
            raise SourceError(
                f"{self._label} states {fs_hz:g} Hz, but the times in {column} give {timing.fs_hz:.6g} Hz; "
                "say which is right with --fs."
            )
        self._notes.append(f"{column} would give {timing.fs_hz:.6g} Hz and is ignored")
        return fs_hz, origin, None

    def _set_scale(self, fs_hz: float) -> str | None:
        """Set the factor for each lead, and return the file's unit if the samples end up in mV by it."""
        signals = self._reader.signals
        if gain := self._options.gain_counts_per_mv:
            self._scales = np.full(len(signals), 1 / gain)
            return None
        swing = self._usual_swing(round(2 * fs_hz))
        unit_mv = signals[0].mv_per_unit
        if unit_mv and swing * unit_mv <= MAX_ECG_SWING_MV:
            self._scales = np.array([signal.mv_per_unit for signal in signals])
            return voltage_symbol(unit_mv)
        if unit_mv:
            self._notes.append(f"its swing of {swing * unit_mv:.0f} mV is too large to be at the skin")
        self._scales = np.full(len(signals), to_counts(swing) if swing > 0 and self._has_fractions() else 1.0)
        return None

    def _has_fractions(self) -> bool:
        values = self._spool.rows(0, self._row_count)[:, FIRST_LEAD]
        return not self._reader.may_cut_counts and bool(np.any(values % 1 > 0))

    def _usual_swing(self, window_rows: int) -> float:
        """Return the median peak-to-peak size of windows spread over the first part."""
        swings = []
        for first in np.linspace(0, max(0, self._row_count - window_rows), 25).astype(int).tolist():
            values = self._spool.rows(first, first + window_rows)[:, FIRST_LEAD]
            if not np.isnan(values).all():
                swings.append(np.nanmax(values) - np.nanmin(values))
        return float(np.median(swings)) if swings else 0.0
