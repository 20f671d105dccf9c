"""Decides which column of a table keeps time and which hold the leads."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from drivers.lead_off_words import flag_value_when_off
from drivers.source import MAX_FS_HZ, MIN_FS_HZ, SourceError, SourceOptions
from replay.formats.content import Content, Shows, excerpt_length, judge_content
from replay.formats.leads import (
    ECG_WORDS,
    Likelihood,
    Signal,
    choose_leads,
    likelihood_of_name,
    notes_on_choice,
)
from replay.formats.table.layout import Column
from replay.formats.table.preamble import Preamble
from replay.formats.table.shapes import Values, counts_by_one, is_ramp
from replay.formats.table.titles import (
    names_counter,
    names_lead,
    names_time,
    public_name,
    time_unit_in,
    voltage_unit_in,
)
from replay.formats.units import fold, infer_time_unit_s, mv_per_unit, seconds_per_unit

# Yields the values of these columns from the first row on, in arrays of (row, column).
ReadColumns = Callable[[Sequence[Column]], Iterable[Values]]

_USUAL_FS_HZ = 250.0
_EPOCH_MS_IN_2001 = 1e12
_PULSE = re.compile(r"heart|pulse|beat|bpm|\bhr\b")


@dataclass(frozen=True)
class TimeColumn:
    column: Column
    seconds_per_unit: float | None  # None if the file does not say
    is_counter: bool  # it numbers the samples, so it shows lost ones but not the rate
    is_certain: bool  # its title or its form says that it is time


@dataclass(frozen=True)
class Roles:
    time: TimeColumn | None
    leads: tuple[Column, ...]  # the analysed lead, then perhaps a second
    signals: tuple[Signal, ...] = ()  # what those hold
    flags: tuple[tuple[Column, bool], ...] = ()  # lead-off flags, each with its truth while a lead is off
    notes: tuple[str, ...] = ()

    @property
    def columns(self) -> list[Column]:
        """All that are read: the time, the leads and the flags, in that order."""
        return [*([self.time.column] if self.time else []), *self.leads, *(flag for flag, _ in self.flags)]


def assign_roles(
    label: str, columns: Sequence[Column], preamble: Preamble, options: SourceOptions, read: ReadColumns
) -> Roles:
    keepers = [column for column in columns if _keeps_time(column)]
    # The samples must be somewhere: in a test ramp, or under a heading such as "Time series".
    if len(keepers) == len(columns) > 0 and _is_called_time(columns[-1]) != is_ramp(columns[-1].values, 1):
        keepers.pop()
    carriers = [column for column in columns if all(column is not keeper for keeper in keepers)]
    if not carriers:
        raise SourceError(f"{label} has times but no column of samples; export it again with the ECG.")

    time = _choose_time(label, keepers, options)
    fs_hz = _rough_rate_hz(time, max(len(column.values) for column in carriers), preamble, options)

    def judge(indices: Sequence[int]) -> list[Content]:
        return judge_columns(read([carriers[index] for index in indices]), len(indices), fs_hz)

    if len(carriers) == 1:
        signals = [_as_lone_signal(carriers[0], preamble, lambda: judge([0])[0])]
    else:
        signals = _rank_unnamed([_as_signal(column, preamble) for column in carriers], carriers)
    chosen = choose_leads(label, signals, options.lead, judge)
    notes = notes_on_choice(signals, chosen[0], options.lead)
    if (
        len(carriers) == 1
        and signals[0].likelihood != Likelihood.NAMED
        and judge([0])[0].shows is Shows.OTHER
    ):
        notes.append("it begins flat or as slow as breathing, so check that it is an ECG")
    others = (column for index, column in enumerate(carriers) if index not in chosen)
    flags = [(column, truth) for column in others if (truth := _truth_when_off(column)) is not None]
    notes += [f"lead-off flag in column {column.index + 1}" for column, _ in flags]
    return Roles(
        time=time,
        leads=tuple(carriers[index] for index in chosen),
        signals=tuple(signals[index] for index in chosen),
        flags=tuple(flags),
        notes=tuple(notes),
    )


def judge_columns(batches: Iterable[Values], column_count: int, fs_hz: float) -> list[Content]:
    """Say what each column shows, from as many of the batches as that takes."""
    wanted = excerpt_length(fs_hz, column_count)
    taken, row_count = [np.empty((0, column_count))], 0
    for batch in batches:
        taken.append(batch[: wanted - row_count])
        row_count += len(batch)
        if row_count >= wanted:
            break
    return [judge_content(values, fs_hz) for values in np.concatenate(taken).T]


def _rough_rate_hz(
    time: TimeColumn | None, row_count: int, preamble: Preamble, options: SourceOptions
) -> float:
    """Near enough to tell a heartbeat from a breath. The true rate is settled later."""
    fs_hz = options.fs_hz or next(iter(preamble.rates_hz), None)
    if not fs_hz and time and not time.is_counter:
        steps = np.diff(time.column.values)
        period = float(np.clip(steps, 0, 20 * np.median(steps[steps > 0])).sum()) / max(1, row_count)
        fs_hz = 1 / (period * (time.seconds_per_unit or infer_time_unit_s(period)))
    return min(max(fs_hz or _USUAL_FS_HZ, MIN_FS_HZ), MAX_FS_HZ)


def _truth_when_off(column: Column) -> bool | None:
    """A pin's flag has two values, and a chip's status bits have few."""
    return flag_value_when_off(column.title) if len(np.unique(column.values)) <= 4 else None


def _is_called_time(column: Column) -> bool:
    return column.is_clock or names_time(column.title) or bool(seconds_per_unit(column.unit))


def _keeps_time(column: Column) -> bool:
    if names_lead(column.title) and not column.is_clock:
        return is_ramp(column.values, 1) if names_time(column.title) else counts_by_one(column.values)
    return _is_called_time(column) or is_ramp(column.values)


def _as_signal(column: Column, preamble: Preamble) -> Signal:
    likelihood = likelihood_of_name(column.title)
    unit_mv = mv_per_unit(column.unit) or voltage_unit_in(column.title) or preamble.mv_per_unit
    if _truth_when_off(column) is not None or not (len(column.values) or likelihood == Likelihood.NAMED):
        likelihood = Likelihood.OTHER
    return Signal(public_name(column.title, column.index), unit_mv, title=column.title, likelihood=likelihood)


def _as_lone_signal(column: Column, preamble: Preamble, judge: Callable[[], Content]) -> Signal:
    signal = _as_signal(column, preamble)
    if preamble.lead:
        return replace(signal, name=preamble.lead, likelihood=Likelihood.NAMED)
    title = fold(column.title)
    # The line above a lone column may be a heading and not a title.
    is_heading = not len(column.values) or ECG_WORDS.search(title) or len(title.split()) > 3
    # The AD8232 is sold as a heart rate monitor, and people title its output so.
    if signal.likelihood == Likelihood.OTHER and (
        is_heading or (_PULSE.search(title) and judge().shows is Shows.HEARTBEATS)
    ):
        return replace(signal, likelihood=Likelihood.UNKNOWN)
    return signal


def _rank_unnamed(signals: Sequence[Signal], columns: Sequence[Column]) -> list[Signal]:
    """Rank the signals whose titles do not tell: switches last, and a biopotential amplifier's first."""
    unnamed = [index for index, signal in enumerate(signals) if signal.likelihood == Likelihood.UNKNOWN]
    filled = [index for index in unnamed if not columns[index].sparse]
    amplified = [index for index in filled if "exg" in fold(columns[index].title)]
    moving = [index for index in filled if len(np.unique(columns[index].values)) > 2]
    ranked = list(signals)
    for index in unnamed:
        if index not in (amplified or moving or unnamed):
            ranked[index] = replace(signals[index], likelihood=Likelihood.OTHER)
        elif amplified or signals[index].mv_per_unit:
            ranked[index] = replace(signals[index], likelihood=Likelihood.PLAUSIBLE)
    return ranked


def _choose_time(label: str, keepers: Sequence[Column], options: SourceOptions) -> TimeColumn | None:
    rising = [_as_time(column) for column in keepers if is_ramp(column.values, min_rises=1)]
    if not rising and options.fs_hz is None:
        for column in keepers:
            if np.count_nonzero(np.diff(column.values) < 0) > len(column.values) / 10:
                raise SourceError(
                    f"The times in column {column.index + 1} of {label} are not in rising order; sort the "
                    "rows by time, or give --fs to take them as they stand."
                )

    def unevenness(time: TimeColumn) -> float:
        steps = np.abs(np.diff(time.column.values))
        return float(np.mean(np.abs(steps - np.median(steps))) / np.mean(steps))

    # A device's own clock is steadier than that of the computer that received the samples.
    usable = [time for time in rising if time.is_counter or time.is_certain or _may_be_time(time.column)]
    return min(
        usable, key=lambda time: (time.is_counter, not time.is_certain, unevenness(time)), default=None
    )


def _may_be_time(column: Column) -> bool:
    return not names_counter(column.title) and likelihood_of_name(column.title) != Likelihood.OTHER


def _as_time(column: Column) -> TimeColumn:
    unit_s = 1.0 if column.is_clock else seconds_per_unit(column.unit) or time_unit_in(column.title)
    certain = _is_called_time(column) or column.values[0] > _EPOCH_MS_IN_2001
    # Even under the title "time", 0 1 2 may be sample numbers or milliseconds, and only --fs can tell.
    may_count = not certain or names_counter(column.title) or column.values[0] <= 1
    counts = bool(counts_by_one(column.values) and not unit_s and may_count)
    return TimeColumn(column, unit_s, is_counter=counts, is_certain=bool(certain) and not counts)
