"""Finds what separates a table's cells, and splits its lines."""

import csv
import re
from collections.abc import Sequence

import numpy as np

from replay.formats.table.cells import Kind, read_cell, trim
from replay.formats.table.preamble import is_setting
from replay.formats.table.shapes import is_ramp, roughness

SINGLE_COLUMN = ""
SPACES = " "
# One column of numbers that a spreadsheet cut in two at their decimal commas: 27;648.
CUT_DECIMALS = "cut"
# These occur in no number or time, so their presence settles the matter.
_CERTAIN = ("\t", ";", "|")
_POSSIBLE = (",", SPACES, ":", SINGLE_COLUMN)
_SAMPLE_LINES = 200
_TIMESTAMP_ARROW = " -> "  # the Arduino serial monitor's
_SPACED_CELL = re.compile(r"""(?:[^\W\d]\w*[:=] +)?(?:"[^"]*"|[^ \t]+)""")
_CUT = re.compile(r'(?<=\d)"?[,;\t] ?"?(?=\d)')
_INTEGER_PAIR = re.compile(r"([-+−]?\d+),(\d+)([eE][-+]?\d+)?")


def split(line: str, separator: str) -> list[str]:
    if separator == SINGLE_COLUMN:
        return [line]
    if separator == CUT_DECIMALS:
        return [_CUT.sub(",", line)]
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
    if _comma_is_within_numbers(head, proof_needed=False):
        return SINGLE_COLUMN
    if _comma_is_within_numbers([_CUT.sub(",", line) for line in head], proof_needed=True):
        return CUT_DECIMALS
    for separator in _CERTAIN:
        if _share_of_numbers(sample, separator):
            return separator
    shares = {separator: _share_of_numbers(sample, separator) for separator in _POSSIBLE}
    best = max(shares, key=lambda separator: shares[separator])
    return best if shares[best] else None


def _share_of_numbers(lines: Sequence[str], separator: str) -> float:
    """Return the share of filled cells that are not text, or 0 if the lines do not split into values."""
    split_rows = full_rows = numbers = filled = 0
    least_cells = 1 if separator == SINGLE_COLUMN else 2
    for line in lines:
        cells = split(line, separator)
        kinds = [kind for cell in cells if (kind := read_cell(cell).kind) is not Kind.EMPTY]
        if any(kind in (Kind.NUMBER, Kind.MISSING, Kind.LEAD_OFF) for kind in kinds):
            split_rows += len(cells) >= least_cells
            full_rows += len(kinds) >= least_cells  # "512;" alone does not show two columns
        numbers += sum(kind is not Kind.TEXT for kind in kinds)
        filled += len(kinds)
    is_prose = separator == SPACES and numbers < filled / 4
    return numbers / filled if split_rows > len(lines) / 4 and full_rows and not is_prose else 0.0


def _comma_is_within_numbers(head: Sequence[str], *, proof_needed: bool) -> bool:
    """Tell one column of numbers such as 27,648 from two columns of integers.

    Digits that no integer has, as in 26,053 or -0,5, are proof. Otherwise the smoother reading wins.
    """
    lines = [text for line in head if (text := trim(line))]
    matches = [_INTEGER_PAIR.fullmatch(line) for line in lines]
    pairs = [match for match in matches if match]
    with_comma = sum("," in line and not line[0].isalpha() for line in lines)
    if len(pairs) < max(2, 0.95 * with_comma, len(lines) / 20):
        return False
    wholes = [pair[1].replace("−", "-")[:18] for pair in pairs]
    left, right = np.array(wholes, float), np.array([pair[2][:18] for pair in pairs], float)
    if is_ramp(left) or any(re.match(r"0\d", whole) for whole in wholes):
        return False
    if "-0" in wholes or any(re.match(r"0\d", pair[2]) or pair[3] for pair in pairs):
        return True
    above = lines[: matches.index(pairs[0])]
    two_titles = bool(above) and above[-1].count(",") == 1 and not is_setting(above[-1])
    if proof_needed or two_titles:
        return False
    decimals = np.array([f"{whole}.{pair[2]}" for whole, pair in zip(wholes, pairs, strict=True)], float)
    return roughness(decimals) < 0.7 * roughness(right)
