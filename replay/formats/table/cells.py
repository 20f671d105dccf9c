"""What one cell of a table holds."""

import math
import re
import unicodedata
from collections.abc import Sequence
from enum import Enum, auto
from functools import lru_cache
from statistics import median
from typing import NamedTuple

from replay.formats.dates import DATE
from replay.formats.units import mv_per_unit, seconds_per_unit

_PADDING = " \t\u00a0\u202f\ufeff\0\x1a\"'“”‘’[]{}<>=,;|"
_PYTHON_BYTES = re.compile(r"^b'|(?:\\r)?\\n$")  # a log written with print(port.readline())
_GROUP_MARKS = "'’ "
_NUMBER = re.compile(
    rf"""(?:(?P<label>[^\W\d][^:=]{{0,40}})[:=]\s*)?
    (?P<number>[-+−–]?
        (?:\d{{1,3}}(?:[.,{_GROUP_MARKS}]\d{{3}})+(?:[.,]\d+)? | \d+(?:[.,]\d*)? | \.\d+)
        (?:[eE][-+]?\d+)?)
    \s*(?P<unit>[^\W\d]{{1,12}})?""",
    re.VERBOSE,
)
_ACCOUNTING_NEGATIVE = re.compile(r"\((\d[\d.,]*)\)|(\d[\d.,]*)-")  # (0.5) and 0.5-
_CLOCK = re.compile(
    rf"""(?:{DATE}[T_, ]+ | \d+\ days?,?\ )?
    (?:(\d{{1,4}}):)?(\d{{1,4}}):([0-5]?\d)(?:[.,:](\d{{1,12}}))?
    \s*(?:[AP]M)?\s*(?:Z|UTC|[-+]\d\d:?\d\d)?(?:\ {DATE})?""",
    re.VERBOSE | re.IGNORECASE,
)
_MISSING = re.compile(r"[-+]?(?:nan|inf)|na|n/a|null|none|--?|\?|#[a-z/0]+[!?]?", re.IGNORECASE)
_LEAD_OFF = re.compile("!+")
_TRUTHS = {"true": "1", "false": "0"}
_TO_PLAIN = str.maketrans("−–,", "--.", _GROUP_MARKS)


class Kind(Enum):
    EMPTY = auto()
    NUMBER = auto()
    CLOCK = auto()  # a time of day or an elapsed time, such as 12:00:53.329 or 0:14.997
    MISSING = auto()
    LEAD_OFF = auto()
    TEXT = auto()


class Cell(NamedTuple):
    kind: Kind
    text: str  # for a number, without its label and unit
    label: str = ""  # as in the Arduino plotter's "ECG:512"
    unit: str = ""


EMPTY = Cell(Kind.EMPTY, "")


def trim(text: str) -> str:
    text = text.strip(_PADDING)
    if "\\n" in text or text.startswith("b'"):
        text = _PYTHON_BYTES.sub("", text)
    if ("(" in text) != (")" in text):  # the first or last cell of a printed tuple
        text = text.strip("()")
    return text


def read_cell(raw: str) -> Cell:
    text = trim(raw if raw.isascii() else unicodedata.normalize("NFKC", raw))
    if not text:
        return EMPTY
    if len(text) > 100:
        return Cell(Kind.TEXT, text)
    if number := _NUMBER.fullmatch(text):
        unit = number["unit"] or ""
        if not unit or mv_per_unit(unit) or seconds_per_unit(unit):
            return Cell(Kind.NUMBER, number["number"], (number["label"] or "").strip(), unit)
    if negative := _ACCOUNTING_NEGATIVE.fullmatch(text):
        return read_cell(f"-{negative[1] or negative[2]}")
    for pattern, kind in ((_CLOCK, Kind.CLOCK), (_MISSING, Kind.MISSING), (_LEAD_OFF, Kind.LEAD_OFF)):
        if pattern.fullmatch(text):
            return Cell(kind, text)
    if truth := _TRUTHS.get(text.lower()):
        return Cell(Kind.NUMBER, truth)
    return Cell(Kind.TEXT, text)


def value_of(cell: Cell, thousands_mark: str) -> float:
    """Return a number, a clock time in seconds, or NaN."""
    if cell.kind is Kind.NUMBER:
        text = cell.text.replace(thousands_mark, "") if thousands_mark else cell.text
        try:
            return float(text.translate(_TO_PLAIN))
        except ValueError:
            return math.nan
    return clock_seconds(cell.text) if cell.kind is Kind.CLOCK else math.nan


def clock_seconds(text: str) -> float:
    """Return a clock time in seconds, or NaN. The date is left out, so midnight looks like a restart."""
    whole, _, decimals = text.rpartition(".")
    if decimals.isdecimal() and not math.isnan(whole_s := _parse_clock(whole)):
        return whole_s + float(f".{decimals}")
    return _parse_clock(text)


@lru_cache(maxsize=4)  # hundreds of rows share each second
def _parse_clock(text: str) -> float:
    clock = _CLOCK.fullmatch(text.strip(_PADDING))
    if not clock:
        return math.nan
    hours, minutes, seconds, fraction = clock.groups("0")
    return int(hours) * 3600 + int(minutes) * 60 + float(f"{seconds}.{fraction}")


def find_thousands_mark(numbers: Sequence[str]) -> str:
    """Return the mark that groups thousands in a column, or "" if its points and commas are decimal."""
    for mark, other in (",.", ".,"):
        marked = [text for text in numbers if mark in text]
        if not marked:
            continue
        if sum(text.count(mark) > 1 or other in text.partition(mark)[2] for text in marked) > len(marked) / 2:
            return mark
        # 1,024 among values such as 987 is a thousand; among values such as 2 it is not.
        plain = [abs(value_of(Cell(Kind.NUMBER, text), "")) for text in numbers if mark not in text]
        grouped = re.compile(rf"\D?[1-9]\d{{0,2}}[{mark}]\d{{3}}")
        if plain and all(grouped.fullmatch(text) for text in marked):
            smallest = min(abs(value_of(Cell(Kind.NUMBER, text), "")) for text in marked)
            if smallest < 10 and (median(plain) >= 100 or len(plain) > len(marked)):
                return mark
    return ""
