"""The columns of each table, which Python and the CSV files share."""

from collections.abc import Iterable, Sequence
from operator import itemgetter
from typing import Any, get_type_hints

import numpy as np
from numpy.typing import NDArray

from drivers.clock import Clock
from monitor.common.events import BeatEvent, Event, VitalsEvent, own_fields
from monitor.tables.episodes import Episode

Row = tuple[Any, ...]  # with None for what is unknown


def table_of(hints: dict[str, Any], names: Iterable[str] | None = None) -> np.dtype[np.void]:
    """The last column of every table is the time of day."""
    columns = [(name, object if hints[name] in (str, str | None) else np.float64) for name in names or hints]
    return np.dtype([*columns, ("clock", object)])


BEATS = table_of(get_type_hints(BeatEvent), own_fields(BeatEvent))
VITALS = table_of(get_type_hints(VitalsEvent), ("t", *own_fields(VitalsEvent)))
MARKS = table_of({"t": float})
ALARMS = table_of(
    {"kind": str, "priority": str, "onset": float, "raised": float, "cleared": float, "superseded_by": str}
)


def column_names(table: np.dtype[np.void]) -> tuple[str, ...]:
    return table.names or ()


def event_rows(events: Iterable[Event], event_type: str, table: np.dtype[np.void]) -> list[Row]:
    """Without their clock."""
    row_of = itemgetter(*column_names(table)[:-1], "type")  # so that one column is a tuple too
    return [row_of(event)[:-1] for event in events if event["type"] == event_type]


def event_table(events: Sequence[Event], table: np.dtype[np.void], clock: Clock | None) -> NDArray[np.void]:
    """A row for each event, which must all be of the table's type."""
    names = column_names(table)
    row_of = itemgetter(*names[:-1], "type")  # which holds the clock's place, so that no row is built twice
    rows = np.zeros(len(events), table)  # any other way to make one fills its text columns slowly
    rows[:] = list(map(row_of, events))
    rows["clock"] = clock.iso_texts(rows[names[0]]) if clock else None
    return rows


def joined(parts: Sequence[NDArray[np.void]], table: np.dtype[np.void]) -> NDArray[np.void]:
    rows = np.zeros(sum(map(len, parts)), table)  # from zeros, as in event_table
    return np.concatenate(parts, out=rows) if parts else rows


def alarm_rows(episodes: Iterable[Episode]) -> list[Row]:
    return [
        (one.kind, one.priority, one.onset_s, one.raised_s, one.cleared_s, one.superseded_by)
        for one in episodes
    ]


def with_clock(rows: list[Row], table: np.dtype[np.void], clock: Clock | None) -> list[Row]:
    """A row's clock is that of its first time: a beat's `at`, or an alarm's `onset`."""
    if not clock:
        return [(*row, None) for row in rows]
    column = next(index for index in range(len(column_names(table))) if table[index] == np.float64)
    texts = clock.iso_texts(np.array([row[column] for row in rows], float))
    return [(*row, text) for row, text in zip(rows, texts, strict=True)]
