"""Finds the lines of a log in which a sketch reports a loose lead in its own words."""

import re
from collections import Counter
from collections.abc import Sequence

from drivers.lead_off_words import reports_lead_off
from replay.formats.table.cells import Kind, read_cell

_LONGEST_REPORT = 200
_LEADING_NUMBERS = re.compile(r"""(?:[\d\s.,:;|>\[\]"'/+-]|(?<=\d)[TZ])*""")
_NUMBER = re.compile(r"\d+")
_PHRASE = re.compile(r"[^\W\d_](?:[^\d\n]|\d\d?(?![\d.]))*")  # with small numbers, as in "Lead 2 off"
_NOT_WORDS = b"0123456789.,;:|/+-eETZ \t\n\"'"
# Beside a sample, these may as well be the state of a filter or a switch.
_VAGUE = ("off", "lo")


def is_report(line: str) -> bool:
    """True of a line that says that a lead is off, perhaps after a stamp."""
    words = wording_of(line)
    if not words or len(words) > _LONGEST_REPORT or len(_NUMBER.findall(words)) > 1:
        return False
    return reports_lead_off(words) and (words == line.strip() or words.lower() not in _VAGUE)


def repeated_reports(lines: Sequence[str]) -> set[int]:
    """The numbers of the lines whose report comes more than once, as a row of titles does not."""
    wordings = {
        number: _NUMBER.sub("", wording_of(line)) for number, line in enumerate(lines) if is_report(line)
    }
    counts = Counter(wordings.values())
    return {number for number, wording in wordings.items() if counts[wording] > 1}


def is_remark_of_lead_off(cells: Sequence[str]) -> bool:
    """True if the words among a row's numbers say that a lead is off."""
    words = " ".join(cell.text for cell in map(read_cell, cells) if cell.kind is Kind.TEXT)
    return 0 < len(words) <= _LONGEST_REPORT and words.lower() not in _VAGUE and reports_lead_off(words)


def may_hold_report(text: str) -> bool:
    """A quick look at many lines, which spares most of them the slow one."""
    if not text.encode().translate(None, _NOT_WORDS):
        return False
    phrases = {phrase[:_LONGEST_REPORT] for phrase in _PHRASE.findall(text)}
    return any(map(reports_lead_off, phrases))


def wording_of(line: str) -> str:
    """What a line says, without the stamp before it."""
    return _LEADING_NUMBERS.sub("", line, count=1).strip() if _NUMBER.search(line) else line.strip()
