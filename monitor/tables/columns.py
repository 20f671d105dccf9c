"""The columns of each table, which Python and the CSV files share."""

from collections.abc import Iterable
from operator import itemgetter
from typing import Any

import numpy as np

from monitor.common.events import Event
from monitor.tables.episodes import Episode

Row = tuple[Any, ...]  # with None for what is unknown


def _table(names: str, *, text: str) -> np.dtype[np.void]:
    return np.dtype([(name, object if name in text.split() else np.float64) for name in names.split()])


BEATS = _table("at label rr_ms", text="label")
ALARMS = _table("kind priority onset raised cleared superseded_by", text="kind priority superseded_by")
VITALS = _table(
    "t hr_bpm rhythm quality pvc_per_min fd local_fd sd1_ms sd2_ms sampen "
    "sd1_ms_5min sd2_ms_5min sampen_5min",
    text="rhythm",
)


def column_names(table: np.dtype[np.void]) -> tuple[str, ...]:
    return table.names or ()


def beat_rows(events: Iterable[Event]) -> list[Row]:
    return _rows(events, "beat", BEATS)


def vitals_rows(events: Iterable[Event]) -> list[Row]:
    return _rows(events, "vitals", VITALS)


def alarm_rows(episodes: Iterable[Episode]) -> list[Row]:
    return [
        (one.kind, one.priority, one.onset_s, one.raised_s, one.cleared_s, one.superseded_by)
        for one in episodes
    ]


def _rows(events: Iterable[Event], event_type: str, table: np.dtype[np.void]) -> list[Row]:
    row_of = itemgetter(*column_names(table))
    return [row_of(event) for event in events if event["type"] == event_type]
