"""Finds what separates a table's cells, and splits its lines."""

import csv
import re
from collections.abc import Sequence

import numpy as np

from replay.formats.table.cells import Kind, read_cell, trim
from replay.formats.table.shapes import is_ramp, roughness

SINGLE_COLUMN = ""
SPACES = " "
# These occur in no number or time, so their presence settles the matter.
_CERTAIN = ("\t", ";", "|")
_POSSIBLE = (",", SPACES, ":", SINGLE_COLUMN)
_SAMPLE_LINES = 200
_TIMESTAMP_ARROW = " -> "  # the Arduino serial monitor's
_SPACED_CELL = re.compile(r"""(?:[^\W\d]\w*[:=] +)?(?:"[^"]*"|[^ \t]+)""")
_INTEGER_PAIR = re.compile(r"([-+−]?\d+),(\d+)([eE][-+]?\d+)?")


def split(line: str, separator: str) -> list[str]:
    if separator == SINGLE_COLUMN:
        return [line]
    line = line.replace(_TIMESTAMP_ARROW, separator)
    if separator == SPACES:
        return _SPACED_CELL.findall(line)
    if '"' not in line:
        return line.split(separator)
    cells = next(csv.reader([line.lstrip("\ufeff")], delimiter=separator, skipinitialspace=True))
    # A spreadsheet that took a whole line for one cell saves it in quotes.
    if len(cells) == 1 and read_cell(cells[0]).kind is Kind.TEXT:
        return cells[0].split(separator)
    return cells


def find_separator(head: Sequence[str]) -> str | None:
    """Return the separator that makes numbers of the most cells, or None if none makes any."""
    numeric_lines = [line for line in head if re.search(r"\d", line)]
    # The end of the head is past any preamble.
    sample = numeric_lines[len(numeric_lines) // 2 :][-_SAMPLE_LINES:]
    for separator in _CERTAIN:
        if _share_of_numbers(sample, separator):
            return separator
    shares = {separator: _share_of_numbers(sample, separator) for separator in _POSSIBLE}
    if shares[","] and _comma_is_within_numbers(head):
        return SINGLE_COLUMN
    best = max(shares, key=lambda separator: shares[separator])
    return best if shares[best] else None


def _share_of_numbers(lines: Sequence[str], separator: str) -> float:
    rows = numbers = filled = 0
    for line in lines:
        kinds = [read_cell(cell).kind for cell in split(line, separator)]
        kinds = [kind for kind in kinds if kind is not Kind.EMPTY]
        has_value = any(kind in (Kind.NUMBER, Kind.MISSING, Kind.LEAD_OFF) for kind in kinds)
        rows += has_value and (len(kinds) > 1 or separator == SINGLE_COLUMN)
        numbers += sum(kind is not Kind.TEXT for kind in kinds)
        filled += len(kinds)
    return numbers / filled if rows > len(lines) / 4 else 0.0


def _comma_is_within_numbers(head: Sequence[str]) -> bool:
    """Tell one column of numbers such as 27,648 from two columns of integers."""
    lines = [text for line in head if (text := trim(line))]
    matches = [_INTEGER_PAIR.fullmatch(line) for line in lines]
    pairs = [match for match in matches if match]
    with_comma = sum("," in line and not line[0].isalpha() for line in lines)
    if len(pairs) < max(2, 0.95 * with_comma):
        return False
    wholes = [pair[1].replace("−", "-")[:18] for pair in pairs]
    left, right = np.array(wholes, float), np.array([pair[2][:18] for pair in pairs], float)
    if is_ramp(left) or any(re.match(r"0\d", whole) for whole in wholes):
        return False
    if "-0" in wholes or any(re.match(r"0\d", pair[2]) or pair[3] for pair in pairs):
        return True
    above = lines[: matches.index(pairs[0])]
    if above and above[-1].count(",") == 1:
        return False  # two titles
    decimals = np.array([f"{whole}.{pair[2]}" for whole, pair in zip(wholes, pairs, strict=True)], float)
    return roughness(decimals) < 0.7 * roughness(right)
