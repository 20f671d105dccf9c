"""Decides which column of a table keeps time and which hold the leads."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from drivers.source import SourceError, SourceOptions
from replay.formats.leads import ECG_WORDS, Likelihood, Signal, choose_leads, likelihood_of_name
from replay.formats.table.layout import Column, Layout
from replay.formats.table.preamble import Preamble
from replay.formats.table.shapes import counts_by_one, is_flag, is_ramp, looks_like_ecg
from replay.formats.table.titles import (
    names_counter,
    names_time,
    public_name,
    time_unit_in,
    voltage_unit_in,
)
from replay.formats.units import fold, mv_per_unit, seconds_per_unit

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
    leads: tuple[tuple[Column, Signal], ...]  # the analysed lead, then perhaps a second
    notes: tuple[str, ...]


def assign_roles(label: str, layout: Layout, preamble: Preamble, options: SourceOptions) -> Roles:
    columns = [replace(each, title=preamble.titles.get(each.index, each.title)) for each in layout.columns]
    keepers = [column for column in columns if _keeps_time(column)]
    # The samples must be somewhere: in a test ramp, or under a heading such as "Time series".
    if len(keepers) == len(columns) > 0 and _is_called_time(columns[-1]) != is_ramp(columns[-1].values, 1):
        keepers.pop()
    carriers = [column for column in columns if all(column is not keeper for keeper in keepers)]
    if not carriers:
        raise SourceError(f"{label} has times but no column of samples; export it again with the ECG.")

    signals = [_as_signal(column, preamble, alone=len(carriers) == 1) for column in carriers]
    signals = _judge_unnamed(signals, carriers)
    chosen = choose_leads(label, signals, options.lead)
    first = signals[chosen[0]]
    rivals = sum(signal.likelihood == first.likelihood for signal in signals)
    assumed = options.lead is None and first.likelihood != Likelihood.NAMED and rivals > 1
    return Roles(
        time=_choose_time(label, keepers, options),
        leads=tuple((carriers[index], signals[index]) for index in chosen),
        notes=(f"the first of {rivals} likely signals (--lead chooses another)",) if assumed else (),
    )


def _is_called_time(column: Column) -> bool:
    return column.is_clock or names_time(column.title) or bool(seconds_per_unit(column.unit))


def _keeps_time(column: Column) -> bool:
    if likelihood_of_name(column.title) == Likelihood.NAMED and not column.is_clock:
        return is_ramp(column.values, 1) if names_time(column.title) else counts_by_one(column.values)
    return _is_called_time(column) or is_ramp(column.values)


def _as_signal(column: Column, preamble: Preamble, *, alone: bool) -> Signal:
    likelihood = likelihood_of_name(column.title)
    unit_mv = mv_per_unit(column.unit) or voltage_unit_in(column.title) or preamble.mv_per_unit
    name = public_name(column.title, column.index)
    if alone:
        # The line above a lone column may be a heading and not a title.
        if likelihood == Likelihood.OTHER and (
            ECG_WORDS.search(fold(column.title)) or len(column.title.split()) > 3
        ):
            likelihood = Likelihood.UNKNOWN
        # The AD8232 is sold as a heart rate monitor, and people title its output so.
        if likelihood == Likelihood.OTHER and _PULSE.search(fold(column.title)):
            likelihood = Likelihood.UNKNOWN if looks_like_ecg(column.values) else likelihood
        if preamble.lead:
            name, likelihood = preamble.lead, Likelihood.NAMED
    elif not len(column.values) and likelihood != Likelihood.NAMED:
        likelihood = Likelihood.OTHER
    return Signal(name, unit_mv, title=column.title, likelihood=likelihood)


def _judge_unnamed(signals: Sequence[Signal], columns: Sequence[Column]) -> list[Signal]:
    """Rank the signals whose titles do not tell: switches last, and those shaped like an ECG first."""
    unnamed = [index for index, signal in enumerate(signals) if signal.likelihood == Likelihood.UNKNOWN]
    moving = [index for index in unnamed if not columns[index].sparse and not is_flag(columns[index].values)]
    voltages = [index for index in moving if signals[index].mv_per_unit]
    amplified = [index for index in moving if "exg" in fold(columns[index].title)]
    shaped = [index for index in voltages or moving if looks_like_ecg(columns[index].values)]
    plausible = [index for index in amplified if index in shaped] or amplified or shaped or voltages
    judged = list(signals)
    for index in unnamed:
        if index in plausible:
            judged[index] = replace(signals[index], likelihood=Likelihood.PLAUSIBLE)
        elif moving and index not in moving:
            judged[index] = replace(signals[index], likelihood=Likelihood.OTHER)
    return judged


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
