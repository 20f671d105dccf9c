"""Writes the tables as CSV, and the normal-to-normal intervals as text.

Every cell is a number, a time or one of our own words, so a spreadsheet takes none for a formula.
"""

import csv
import io
import math
from array import array
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TextIO

import numpy as np

from drivers.source import SourceInfo
from monitor.common.events import Event
from monitor.tables.columns import (
    ALARMS,
    BEATS,
    VITALS,
    Row,
    alarm_rows,
    column_names,
    event_rows,
    with_clock,
)
from monitor.tables.episodes import BLIND_KINDS, EpisodeLog, clear_of, spans_of

_TABLES = {".beats.csv": BEATS, ".alarms.csv": ALARMS, ".vitals.csv": VITALS}
TABLE_SUFFIXES = (*_TABLES, ".rr.txt", ".nn.txt", ".hrv_5min.csv")
_BREAKING_KINDS = ("asystole", "vf", *BLIND_KINDS)
_DECIMALS = 6


class TableWriter:
    def __init__(self, info: SourceInfo, files: Sequence[TextIO]) -> None:
        """`files` are in the order of TABLE_SUFFIXES."""
        self._info = info
        self._beats, self._alarms, self._vitals, self._bare, self._timed, self._hrv = files
        for file, table in zip(files, _TABLES.values(), strict=False):
            csv.writer(file).writerow(column_names(table))
        self._log = EpisodeLog()
        # An alarm is dated back, so which intervals count is known only at the end.
        self._times_s, self._rr_ms = array("d"), array("d")
        self._labels: list[str] = []
        self._shown_by_second: dict[int, str] = {}

    def add(self, events: list[Event]) -> None:
        self._write(self._beats, event_rows(events, "beat", BEATS), BEATS)
        self._write(self._vitals, event_rows(events, "vitals", VITALS), VITALS)
        self._log.add(events)
        for event in events:
            if event["type"] == "beat":
                self._times_s.append(event["at"])
                self._rr_ms.append(event["rr_ms"] or math.nan)
                self._labels.append(event["label"])
            elif event["type"] == "vitals":
                self._shown_by_second[round(event["t"] - self._info.start_s) - 1] = event["rhythm"]

    def finish(self, end_s: float) -> dict[str, float]:
        """Returns the variability of the whole recording."""
        from monitor.tables.variability import HRV_5MIN, Variability  # brings scipy

        episodes, normal = self._log.episodes, np.array(self._labels, "U1") == "N"
        self._write(self._alarms, alarm_rows(episodes), ALARMS)
        unbroken = clear_of(np.array(self._times_s), spans_of(episodes, _BREAKING_KINDS, math.inf))
        rows = np.column_stack([self._times_s[1:], self._rr_ms[1:]])[unbroken & normal[1:] & normal[:-1]]
        for at_s, nn_ms in rows[np.isfinite(rows[:, 1])].tolist():
            self._bare.write(f"{nn_ms:g}\n")
            self._timed.write(f"{at_s:.3f}\t{nn_ms / 1000:.4f}\n")
        hrv = Variability(self._info, end_s, self._times_s, self._labels, self._shown_by_second, episodes)
        csv.writer(self._hrv).writerow(column_names(HRV_5MIN))
        self._write(self._hrv, list(map(_cells, hrv.five_minute_rows())), HRV_5MIN)
        return hrv.whole()

    def _write(self, file: TextIO, rows: list[Row], table: np.dtype[np.void]) -> None:
        csv.writer(file).writerows(with_clock(rows, table, self._info.clock))


@contextmanager
def writing_tables(paths: Sequence[Path], info: SourceInfo) -> Iterator[TableWriter]:
    with ExitStack() as stack:
        yield TableWriter(info, [stack.enter_context(path.open("w", newline="")) for path in paths])


def overview_csv(rows: Sequence[tuple[str, dict[str, float], str | None]]) -> bytes:
    """A row for each source, from its name, its variability and the time at which it began."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["name", *rows[0][1], "clock"])
    for name, figures, began in rows:
        # A spreadsheet would run a name that begins with a sign as a formula.
        writer.writerow([name if name[:1].isalnum() else f"'{name}", *_cells(figures.values()), began])
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig", "replace")


def _cells(figures: Iterable[float]) -> Row:
    return tuple(round(figure, _DECIMALS) if figure == figure else None for figure in figures)
