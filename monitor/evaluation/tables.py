"""Lays scores out as plain-text tables."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from monitor.common.errors import printable
from monitor.evaluation.beats import FIGURES
from monitor.evaluation.records import ICU_ALARMS

Scores = dict[str, Any]
Row = list[Any]


def format_scores(scores: Scores) -> str:
    return "\n\n".join(_tables(scores))


def _tables(scores: Scores) -> Iterator[str]:
    if beats := scores["beats"]:
        heads = [head for name in FIGURES for head in (f"{name.upper()} TP", "FN", "FP", "Se", "+P")]
        rows = [*_rows(scores, "beats", _beat_cells), ["Average", *_beat_cells(beats["average"])]]
        yield _table(
            f"Beats (EC57, from {scores['learning_s']:g} s; Se and +P in %)", ["Record", *heads], rows
        )
        matrix = beats["confusion"]
        rows = [[truth, *answers.values()] for truth, answers in matrix.items()]
        yield _table("Beat labels (the monitor's across; O is no beat)", ["Reference", *matrix], rows)
    if scores["vf"]:
        heads = ["Record", "Episodes", "Found", "Se", "Median delay s", "False", "False/h", "Stuck %"]
        yield _table("VF alarms", heads, _rows(scores, "vf", _vf_cells))
        heads = ["Record", "True", "Claimed", "Episode Se", "Episode +P", "Duration Se", "Duration +P"]
        rows = _rows(scores, "vf", lambda figures: _episode_cells(figures["ec57"]))
        yield _table("VF episodes (EC57, whole record)", heads, rows)
        yield _table(
            "AF and flutter episodes (EC57, whole record)", heads, _rows(scores, "af", _episode_cells)
        )
    if icu := scores["icu"]:
        heads = ["TP", "FN", "FP", "TN", "True kept %", "False dropped %", "Score"]
        rows = [[name, *_icu_cells(icu[name])] for name in ICU_ALARMS]
        *each, total = _rows(scores, "icu", _icu_cells)
        yield _table("ICU alarms by record", ["Record", *heads[:4]], [row[:5] for row in each])
        yield _table("ICU alarms (Challenge 2015)", ["Alarm", *heads], [*rows, total])


def _rows(scores: Scores, part: str, cells: Callable[[Scores], Row]) -> list[Row]:
    """A row for each record that has something to count, then the gross total."""
    each = ([name, *cells(parts[part])] for name, parts in scores["per_record"].items() if parts[part])
    return [*(row for row in each if any(row[1:])), ["Gross", *cells(scores[part])]]


def _beat_cells(figures: Scores) -> Row:
    return [
        cell
        for name in FIGURES
        for cell in (
            *figures.get(f"{name}_tp_fn_fp", [""] * 3),
            figures[f"{name}_se"],
            figures[f"{name}_ppv"],
        )
    ]


def _vf_cells(figures: Scores) -> Row:
    keys = ("episodes", "found", "se", "median_delay_s", "false_alarms", "false_per_hour", "stuck_percent")
    return [figures[key] for key in keys]


def _episode_cells(figures: Scores) -> Row:
    return [
        figures[key]
        for key in ("true_episodes", "claimed_episodes", "episode_se", "episode_ppv", "se", "ppv")
    ]


def _icu_cells(figures: Scores) -> Row:
    return [*figures["tp_fn_fp_tn"], figures["true_kept"], figures["false_dropped"], figures["score"]]


def _table(title: str, heads: Sequence[str], rows: Sequence[Row]) -> str:
    grid = [list(heads), *([_cell(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*grid, strict=True)]
    lines = ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in grid]
    return "\n".join([title, *lines])


def _cell(value: Any) -> str:
    if value is None:
        return "-"
    return f"{value:.2f}" if isinstance(value, float) else printable(str(value))
