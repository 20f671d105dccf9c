"""What one line of text says."""

import re
from enum import Enum, auto
from typing import NamedTuple

LONGEST_LINE = 512
_LARGEST_VALUE = 1e16  # leaves room for time stamps in microseconds

_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_BARE = re.compile(_NUMBER)
# Labels may hold spaces and digits. A number before a colon is a log's time, and not a label.
_FIELD = re.compile(
    rf">?(?:(?P<label>[A-Za-z_][^:=,;\t]{{0,39}})[:=] *)?(?P<value>{_NUMBER})"
    r"(?: ?[mu]?V| ?ms)?(?:[ \t,;:|]+|$)"
)
_LEAD_OFF = re.compile(r"(?:.*[ \t,;:])?!|leads?[ _-]?off\W*", re.IGNORECASE)
_NO_VALUE = re.compile(r"(?:.*[ \t,;:])?-?(?:nan|inf|ovf)", re.IGNORECASE)
_WORD = re.compile(r"[A-Za-z]{2}")


class Remark(Enum):
    LEAD_OFF = auto()
    MESSAGE = auto()  # words, which take no sample's place
    DAMAGED = auto()  # what is left of a sample


class Fields(NamedTuple):
    labels: tuple[str, ...]  # "" where a value has none
    values: tuple[float, ...]


def parse_line(line: str) -> Fields | Remark:
    """Read a stripped line that is not empty."""
    if len(line) > LONGEST_LINE or not line.isascii():
        return Remark.DAMAGED
    fields = Fields(("",), (float(line),)) if _BARE.fullmatch(line) else _parse_fields(line)
    if fields:
        return fields if max(map(abs, fields.values)) < _LARGEST_VALUE else Remark.DAMAGED
    if _LEAD_OFF.fullmatch(line):
        return Remark.LEAD_OFF
    is_message = _WORD.search(line) and line.expandtabs().isprintable() and not _NO_VALUE.fullmatch(line)
    return Remark.MESSAGE if is_message else Remark.DAMAGED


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


def parse_titles(line: str) -> list[str]:
    """The names in a line of labels, such as a sketch prints once at boot."""
    separator = r"[,;\t:]" if re.search(r"[,;\t:]", line) else " "
    return [title.strip() for title in re.split(separator, line) if title.strip()]
