"""The columns of each table, which Python and the CSV files share."""

from collections.abc import Iterable
from operator import itemgetter
from typing import Any, get_type_hints

import numpy as np

from monitor.common.events import BeatEvent, Event, VitalsEvent, own_fields
from monitor.tables.episodes import Episode

Row = tuple[Any, ...]  # with None for what is unknown


def _table(hints: dict[str, Any], names: Iterable[str]) -> np.dtype[np.void]:
    return np.dtype([(name, object if hints[name] in (str, str | None) else np.float64) for name in names])


BEATS = _table(get_type_hints(BeatEvent), own_fields(BeatEvent))
VITALS = _table(get_type_hints(VitalsEvent), ("t", *own_fields(VitalsEvent)))
_EPISODE = {
    "kind": str,
    "priority": str,
    "onset": float,
    "raised": float,
    "cleared": float,
    "superseded_by": str,
}
ALARMS = _table(_EPISODE, _EPISODE)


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
