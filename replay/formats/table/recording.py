"""A text table as a recording."""

import math
from pathlib import Path

import numpy as np

from drivers.source import Block, SourceError, SourceOptions
from replay.formats.limits import check_rate
from replay.formats.summary import describe, rate_in_use
from replay.formats.table.layout import find_layout
from replay.formats.table.lines import TextLines
from replay.formats.table.mending import Mender
from replay.formats.table.preamble import read_preamble
from replay.formats.table.roles import Roles, TimeColumn, assign_roles
from replay.formats.table.rows import FIRST_LEAD, RowParser
from replay.formats.table.spool import Spool
from replay.formats.table.stamps import Timing, study_stamps
from replay.formats.table.timeline import Timeline
from replay.formats.units import voltage_symbol
from replay.recording import Recording

# How far the stamps' rate may be from another before the two disagree. Rows that a device dropped lower it.
FS_OPTION_TOLERANCE = 0.02
STATED_RATE_TOLERANCE = 0.1
MAX_ECG_SWING_MV = 50.0  # more than this is an amplifier's output, whatever its unit
_MIN_SWING_COUNTS = 50.0
_TIME_UNITS = {3600.0: "h", 60.0: "min", 1.0: "s", 1e-3: "ms", 1e-6: "µs", 1e-9: "ns"}


class Table(Recording):
    """The whole file is parsed on opening, so that its faults are known before any of it is analysed."""

    def __init__(self, path: Path, options: SourceOptions) -> None:
        lines = TextLines(path)
        self._label, self._options = lines.label, options
        layout = find_layout(lines.label, lines.head)
        preamble = read_preamble(layout.preamble)
        roles = assign_roles(lines.label, layout, preamble, options)
        self._stated_rates_hz = preamble.rates_hz
        self._notes = list(roles.notes)
        if not roles.time or roles.time.is_counter:
            self._declared_rate()  # refuse before the long part

        self._spool = Spool(FIRST_LEAD + len(roles.leads))
        try:
            self._load(RowParser(lines, layout, roles), roles)
            fs_hz, rate_origin = self._lay_out(roles.time)
            unit = self._set_scale(roles, fs_hz)
            self.sample_count = self._timeline.sample_count
            self.info = describe(
                path,
                options,
                kind="text table in rows" if lines.in_rows else "text table",
                leads=[signal.name for _, signal in roles.leads],
                fs_hz=fs_hz,
                rate_origin=rate_origin,
                unit=unit,
                sample_count=self.sample_count,
                notes=self._notes,
            )
        except BaseException:
            self.close()
            raise

    def read(self, first: int, count: int) -> Block:
        block = self._timeline.read(first, count)
        return Block(np.clip(block.samples * self._scales, -1e30, 1e30).astype(np.float32), block.states)

    def close(self) -> None:
        self._spool.close()

    def _note_count(self, what: str, count: int) -> None:
        if count:
            self._notes.append(f"{what}: {count:,}")

    def _load(self, parser: RowParser, roles: Roles) -> None:
        column, signal = roles.leads[0]
        in_counts = signal.mv_per_unit is None and bool(np.all(column.values % 1 == 0))
        mender = Mender(roles.time, in_counts=in_counts)
        for rows in mender.mend(parser.batches()):
            self._spool.append(rows)
        if self._spool.row_count < 2:
            raise SourceError(f"{self._label} has no samples of {signal.name}; choose another with --lead.")
        self._note_count("unreadable lines skipped", parser.unreadable_lines)
        self._note_count("cut or merged numbers mended", mender.mended_values)
        if roles.time and not roles.time.is_counter:
            self._note_count("clock restarts passed over", mender.restarts)

    def _declared_rate(self) -> tuple[float, str]:
        """Return the rate that --fs or the preamble gives, and where it came from."""
        stated_hz, fs_hz = self._stated_rates_hz, self._options.fs_hz
        if len(stated_hz) == 1:
            fs_hz, origin = rate_in_use(stated_hz[0], self._options)
            check_rate(self._label, fs_hz)
            return fs_hz, origin or "as stated"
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

    def _lay_out(self, time: TimeColumn | None) -> tuple[float, str]:
        follow_drift = True
        if time and time.is_counter:
            fs_hz, origin = self._declared_rate()
            timing = study_stamps(self._spool, 1 / fs_hz)
        elif time and (timing := study_stamps(self._spool, time.seconds_per_unit)):
            fs_hz, origin, timing = self._reconcile(time, timing)
            follow_drift = self._options.fs_hz is None
        else:
            (fs_hz, origin), timing = self._declared_rate(), None
        check_rate(self._label, fs_hz)
        timing = timing if timing and timing.runs else None
        self._timeline = Timeline(self._spool, fs_hz, timing, follow_drift=follow_drift)
        if self._timeline.resampled:
            self._notes.append("unevenly timed rows resampled")
        self._note_count("stale rows dropped at the start", timing.backlog_rows if timing else 0)
        self._note_count("gaps", self._timeline.gap_count)
        self._note_count("clock jumps passed over", self._timeline.clock_jumps)
        return fs_hz, origin

    def _reconcile(self, time: TimeColumn, timing: Timing) -> tuple[float, str, Timing | None]:
        """Choose between the stamps' rate and a declared one. Stamps that disagree are not used at all."""
        column = f"column {time.column.index + 1}"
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

    def _set_scale(self, roles: Roles, fs_hz: float) -> str | None:
        """Set the factor for each lead, and return the file's unit if the samples end up in mV by it."""
        if gain := self._options.gain_counts_per_mv:
            self._scales = np.full(len(roles.leads), 1 / gain)
            return None
        swing = self._usual_swing(round(2 * fs_hz))
        unit_mv = roles.leads[0][1].mv_per_unit
        if unit_mv and swing * unit_mv <= MAX_ECG_SWING_MV:
            self._scales = np.array([signal.mv_per_unit for _, signal in roles.leads])
            return voltage_symbol(unit_mv)
        if unit_mv:
            self._notes.append(f"its swing of {swing * unit_mv:.0f} mV is too large to be at the skin")
        # Counts are published as integers, so fractions of an unknown unit are scaled up.
        fractional = swing > 0 and np.any(roles.leads[0][0].values % 1)
        thousands = min(5, max(0, math.ceil(math.log(_MIN_SWING_COUNTS / swing, 1000)))) if fractional else 0
        self._scales = np.full(len(roles.leads), 1000.0**thousands)
        return None

    def _usual_swing(self, window_rows: int) -> float:
        """Return the median peak-to-peak size of windows spread over the file."""
        swings = []
        for first in np.linspace(0, max(0, self._spool.row_count - window_rows), 25).astype(int).tolist():
            values = self._spool.rows(first, first + window_rows)[:, FIRST_LEAD]
            if not np.isnan(values).all():
                swings.append(np.nanmax(values) - np.nanmin(values))
        return float(np.median(swings)) if swings else 0.0
