"""What one line of text says."""

import re
from enum import Enum, auto
from typing import NamedTuple

from drivers.lead_off_words import flag_value_when_off, reports_lead_off

LONGEST_LINE = 512
LARGEST_FLAG = 3  # a bit for each of two electrodes; "Lo:300 Hi:700" only pins a plotter's axis
_LARGEST_VALUE = 1e16  # leaves room for time stamps in microseconds

NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_BARE = re.compile(NUMBER)
# Labels may hold spaces and digits. A number before a colon is a log's time, and not a label.
_FIELD = re.compile(
    rf">?(?:(?P<label>[A-Za-z_][^:=,;\t]{{0,39}})[:=] *)?(?P<value>{NUMBER})"
    r"(?: ?[mu]?V| ?ms)?(?:[ \t,;:|]+|$)"
)
_MARK = re.compile(r"(?:[^A-Za-z]*[ \t,;:]|.*[:=] *)?!")
_NO_VALUE = re.compile(r"(?:.*[ \t,;:])?-?(?:nan|inf|ovf)", re.IGNORECASE)
_WORD = re.compile(r"[^\W\d_]{2}")


class Remark(Enum):
    LEAD_OFF = auto()  # in one sample's place
    DAMAGED = auto()  # what is left of a sample
    NO_VALUE = auto()  # a null, in one sample's place


class Words(NamedTuple):
    """A message. One alone takes no sample's place."""

    text: str
    is_lead_off: bool


class Fields(NamedTuple):
    labels: tuple[str, ...]  # "" where a value has none
    values: tuple[float, ...]


class Gap(NamedTuple):
    """Samples that a packet's own number or stamp shows to be missing before it."""

    sample_count: int


Line = Fields | Words | Remark | Gap


def parse_line(line: str) -> Line:
    """Read a stripped line that is not empty."""
    if len(line) > LONGEST_LINE:
        return Remark.DAMAGED
    if line.isascii():
        fields = Fields(("",), (float(line),)) if _BARE.fullmatch(line) else _parse_fields(line)
        if fields:
            return (
                _apply_flags(fields, line)
                if max(map(abs, fields.values)) < _LARGEST_VALUE
                else Remark.DAMAGED
            )
    if _MARK.fullmatch(line):
        return Remark.LEAD_OFF
    is_legible = line.expandtabs().isprintable() and "\N{REPLACEMENT CHARACTER}" not in line
    if is_legible and _WORD.search(line) and not _NO_VALUE.fullmatch(line):
        return Words(line, reports_lead_off(line))
    return Remark.DAMAGED


def _parse_fields(line: str) -> Fields | None:
    labels, values, position = [], [], 0
    while position < len(line):
        field = _FIELD.match(line, position)
        if not field or not (field["label"] or "").isprintable():
            return None
        labels.append((field["label"] or "").strip())
        values.append(float(field["value"]))
        position = field.end()
    return Fields(tuple(labels), tuple(values))


def _apply_flags(fields: Fields, line: str) -> Line:
    """Take a field such as `LO:1` out of the line, and obey it."""
    when_off = [
        flag_value_when_off(label) if len(label) > 3 or 0 <= value <= LARGEST_FLAG else None
        for label, value in zip(*fields, strict=True)
    ]
    if when_off.count(None) == len(when_off):
        return fields
    is_off = any(bool(value) is off for value, off in zip(fields.values, when_off, strict=True))
    kept = [index for index, off in enumerate(when_off) if off is None]
    if not kept:
        return Words(line, is_off)
    if is_off:
        return Remark.LEAD_OFF
    return Fields(tuple(fields.labels[i] for i in kept), tuple(fields.values[i] for i in kept))


def parse_titles(line: str) -> list[str]:
    """The names in a line of labels, such as a sketch prints once at boot."""
    separator = r"[,;\t:]" if re.search(r"[,;\t:]", line) else " "
    return [title.strip() for title in re.split(separator, line) if title.strip()]
