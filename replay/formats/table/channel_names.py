"""Finds the channels' names and units where they stand above a table, and not in its row of titles."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from replay.formats.leads import Likelihood, likelihood_of_name
from replay.formats.table.layout import CHANNEL_COUNT, Column
from replay.formats.table.preamble import is_setting
from replay.formats.table.shapes import is_ramp
from replay.formats.table.titles import is_unit, names_lead, names_time
from replay.formats.units import mv_per_unit

_PADDING = " \t,;|\"'#%/*-\ufeff[]"
_CHANNEL = r"(?:ch|chan|channel|kanal|canal|canale|voie|col|column|spalte|signal|input|analog|ai|a)"
_NUMBERED_TITLE = re.compile(rf"{_CHANNEL}[ _#]*(\d{{1,3}})\b", re.IGNORECASE)
_NUMBERED_NAME = re.compile(
    rf"(?:{_CHANNEL}[ _#]*(\d{{1,3}})\b|(\d{{1,3}})(?=[:)=]|\. ))"
    r"(?:[ _]*(?P<field>name|label|title|type|units?)\b)?[\s:=,;|.)\"-]*(?P<text>.+)",
    re.IGNORECASE,
)
_NEXT_NUMBERED = re.compile(rf"[,;|\t] *(?={_CHANNEL}[ _#]*\d{{1,3}} *[:=])", re.IGNORECASE)
_FILE_NAME = re.compile(r"\.[a-z]{3}$", re.IGNORECASE)
_UNIT_KEY = re.compile(r"unit|einheit|unidad", re.IGNORECASE)

Names = dict[int, tuple[str, str]]  # by a column's index, its name and its unit


def with_names_from_above(columns: Sequence[Column], above: Sequence[str]) -> list[Column]:
    """A title that tells what its column holds is kept, but the column may gain a unit."""
    lines = [text for line in above if (text := line.strip(_PADDING)) and len(text) < 2000]
    signals = [column for column in columns if not _keeps_time(column)]
    numbers = [int(match[1]) for column in signals if (match := _NUMBERED_TITLE.match(column.title))]
    # Under titles such as CH2 and CH1, the columns may have been moved since the names were written.
    in_order = signals if numbers == sorted(numbers) else []
    names = (
        _after_count(lines, in_order)
        or _numbered(lines, columns, signals)
        or _listed(lines, columns, signals)
        or _one_on_each_line(lines, in_order)
    )
    units = _listed_units(lines, columns, signals)
    named = []
    for column in columns:
        name, unit = names.get(column.index, ("", ""))
        title = name if _tells(name) and not _tells(column.title) and not column.label else column.title
        own_unit = column.unit if is_unit(column.unit) else unit or units.get(column.index, column.unit)
        named.append(replace(column, title=title, unit=own_unit))
    return named


def _keeps_time(column: Column) -> bool:
    """Within the head of a fast table a breath also only rises, but its title is a channel's."""
    if column.is_clock or names_time(column.title):
        return is_ramp(column.values, 1)
    return is_ramp(column.values) and not _NUMBERED_TITLE.match(column.title)


def _tells(name: str) -> bool:
    return likelihood_of_name(name) != Likelihood.UNKNOWN and not is_unit(name)


def _assign(entries: Sequence[tuple[str, str]], *choices: Sequence[Column]) -> Names:
    """Pair the entries with the first set of columns that is as large."""
    columns = next((choice for choice in choices if len(choice) == len(entries)), ())
    return {column.index: entry for column, entry in zip(columns, entries, strict=False)}


def _after_count(lines: Sequence[str], signals: Sequence[Column]) -> Names:
    """AcqKnowledge's way: "2 channels", then a line with the name and one with the unit for each."""
    for place, line in enumerate(lines):
        if (count := CHANNEL_COUNT.fullmatch(line)) and int(count[1]) == len(signals):
            pairs = lines[place + 1 :][: 2 * len(signals)]
            names, units = pairs[::2], pairs[1::2]
            in_turns = len(units) == len(signals) and any(map(mv_per_unit, units))
            if in_turns and not any(map(mv_per_unit, names)):
                return _assign(list(zip(names, units, strict=True)), signals)
    return {}


def _numbered(lines: Sequence[str], columns: Sequence[Column], signals: Sequence[Column]) -> Names:
    """Entries such as "Channel 2: ECG (mV)", matched to titles such as CH2, or else taken in order."""
    names: dict[int, str] = {}
    units: dict[int, str] = {}
    for entry in (entry for line in lines for entry in _NEXT_NUMBERED.split(line)):
        match = _NUMBERED_NAME.fullmatch(entry)
        if match and not _NUMBERED_TITLE.match(match["text"]):
            is_of_unit = _UNIT_KEY.match(match["field"] or "")
            (units if is_of_unit else names).setdefault(int(match[1] or match[2]), match["text"])
    if not any(map(_tells, names.values())):
        return {}
    entries = {number: (names[number], units.get(number, "")) for number in sorted(names)}
    titled = {int(match[1]): each for each in columns if (match := _NUMBERED_TITLE.match(each.title))}
    if titled.keys() >= entries.keys():
        return {titled[number].index: entry for number, entry in entries.items()}
    return _assign(list(entries.values()), signals, columns)


def _lists(line: str) -> Iterator[list[str]]:
    """The ways in which a line may be a list, with or without a key before it."""
    key_ends = re.match(r"[^:=\t,;|]{1,30}[:=\t,;|]", line)
    for text in ([line[key_ends.end() :]] if key_ends else []) + [line]:
        for mark in (r"\t", ";", r"\|", ",", r" +(?![ (\[])"):
            if len(cells := re.split(mark, text.strip(_PADDING))) > 1:
                yield [cell.strip(_PADDING) for cell in cells]
                break


def _listed(lines: Sequence[str], columns: Sequence[Column], signals: Sequence[Column]) -> Names:
    """A line such as "Channels: Resp, ECG". A mere mention of the ECG in a sentence is not enough."""
    if any(names_lead(column.title) for column in columns):
        return {}
    for line in reversed(lines):
        is_list = re.match(r"\w*\W?(?:channel|column|signal|label|name|title|kan[aä]l|sensor)", line, re.I)
        for cells in _lists(line):
            known = sum(_tells(cell) or names_time(cell) for cell in cells)
            if known >= (1 if is_list else 2) and (
                names := _assign([(c, "") for c in cells], signals, columns)
            ):
                return names
    return {}


def _listed_units(
    lines: Sequence[str], columns: Sequence[Column], signals: Sequence[Column]
) -> dict[int, str]:
    for line in filter(_UNIT_KEY.match, lines):
        cells = next(_lists(line), [])
        if any(map(mv_per_unit, cells)) and not any(map(_UNIT_KEY.match, cells)):
            listed = _assign([("", cell) for cell in cells], signals, columns)
            return {index: unit for index, (_, unit) in listed.items()}
    return {}


def _one_on_each_line(lines: Sequence[str], signals: Sequence[Column]) -> Names:
    """As many short lines that name a signal as there are signals, each perhaps with a unit below it."""
    entries = [
        (line, below if is_unit(below) else "")
        for line, below in zip(lines, [*lines[1:], ""], strict=False)
        if _tells(line) and len(line) <= 40 and not (is_setting(line) or _FILE_NAME.search(line))
    ]
    kinds = {likelihood_of_name(name) for name, _ in entries}
    return _assign(entries, signals) if len(signals) > 1 and Likelihood.NAMED in kinds else {}
