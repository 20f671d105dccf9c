"""Rows from messages that each hold one sample or a packet of them."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from drivers.clock import Clock as DayClock
from drivers.json_samples import JsonSamples
from drivers.source import SampleState, SourceError, SourceOptions
from replay.formats.dates import clock_above, clock_in
from replay.formats.limits import check_signal_count
from replay.formats.messages.clock import Clock, own_stamps, study_clock
from replay.formats.messages.messages import Clarified, Messages
from replay.formats.table.layout import MIN_ROWS, Column
from replay.formats.table.preamble import Preamble
from replay.formats.table.reader import REPORTED, RowReader, Rows, rows_of
from replay.formats.table.roles import assign_roles
from replay.formats.table.shapes import Values
from replay.formats.table.titles import time_unit_in
from replay.formats.units import mv_per_unit

_BATCH_ROWS = 1 << 13


class MessageRows(RowReader):
    is_slow = True

    def __init__(self, messages: Messages, options: SourceOptions) -> None:
        self._messages, label = Clarified(messages), messages.text.label
        head = self._messages.head()
        self._keys = _signal_keys(head)
        check_signal_count(label, len(self._keys))
        if not self._keys:
            raise SourceError(
                f"{label} holds no samples as JSON (at least {MIN_ROWS}, under one key); check that it is "
                "the right file, or export the samples as CSV."
            )
        columns = [
            Column(index=index, title=_title(key), values=_known(each.channels.get(key, ()) for each in head))
            for index, key in enumerate(self._keys)
        ]
        preamble = Preamble(
            rates_hz=tuple(dict.fromkeys(each.fs_hz for each in head if each.fs_hz is not None))[:2],
            mv_per_unit=next((mv_per_unit(each.unit) for each in head if each.unit), None),
        )
        self._clock = Clock(counts=False)
        self._lines_read = 0
        time = self._time_column(head, self._keys[0])
        roles = assign_roles(label, [*columns, *time], preamble, options, self._values)
        if roles.time and time and roles.time.column is time[0]:
            # The packets of the chosen lead may differ in size from those of the first.
            for column in self._time_column(head, self._keys[roles.leads[0].index]):
                roles = replace(roles, time=replace(roles.time, column=column) if roles.time else None)
        self._roles = roles
        super().__init__(label, messages.text.kind_of(messages.kind), roles, preamble.rates_hz)
        self.time_place = "its messages"
        self.notes += messages.notes
        self.clock = _stated_clock(messages.text.start, head[0])

    def batches(self) -> Iterator[Rows]:
        columns, lead_key = self._roles.columns, self._keys[self._roles.leads[0].index]
        table: list[list[float]] = [[] for _ in columns]
        states: list[int] = []
        for line_number, message in self._messages:
            self._lines_read = line_number
            if message is None:
                self.note_unreadable(line_number)
                continue
            self.readable_lines += 1
            count, off = len(message.channels.get(lead_key, ())), message.lead_off
            if count:
                states += (
                    SampleState.LEAD_OFF * each for each in (off if len(off) == count else [any(off)] * count)
                )
            elif any(off):
                count = 1
                states.append(REPORTED)
            for values, column in zip(table, columns, strict=True):
                values += self._column_of(message, column, count)
            if len(states) >= _BATCH_ROWS:
                yield rows_of(np.array(table).T, self._roles, states)
                table, states = [[] for _ in columns], []
        yield rows_of(np.array(table).T, self._roles, states)

    def share_read(self) -> float:
        return self._lines_read / self._messages.text.line_count

    def _column_of(self, message: JsonSamples, column: Column, count: int) -> list[float]:
        if column.index == len(self._keys):
            return self._clock.stamps(message, count) if count else []
        values = message.channels.get(self._keys[column.index], [])
        return values if len(values) == count else (values if len(values) == 1 else [math.nan]) * count

    def _values(self, columns: Sequence[Column]) -> Iterator[Values]:
        for _, message in self._messages:
            if message:
                count = max(len(message.channels.get(self._keys[column.index], ())) for column in columns)
                yield np.array([self._column_of(message, column, count) for column in columns]).T

    def _time_column(self, head: Sequence[JsonSamples], key: str) -> list[Column]:
        """Set the clock for the signal under `key`, and return its column if the messages have one."""
        carriers = [message for message in head if key in message.channels]
        sizes = [len(message.channels[key]) for message in carriers]
        for counts in (False, True):
            if sum(bool(own_stamps(message, counts)) for message in carriers) > len(carriers) / 2:
                self._clock = study_clock(carriers, sizes, counts)
                stamps = _known(map(self._clock.stamps, carriers, sizes))
                if len(np.unique(stamps)) > 1:
                    title = "counter" if counts else _time_title(carriers[-1].stamp_key)
                    return [Column(index=len(self._keys), title=title, values=stamps)]
        return []


def _stated_clock(text: str, first: JsonSamples) -> DayClock | None:
    """A start in words comes before the stamps, whose epoch is only a guess."""
    pieces = re.split("[,{]", text[:4000])
    # Stamps that are dates in words may have no zone, and must not be taken for UTC.
    dated = (clock_in(piece) for piece in pieces if first.stamp_key == "s" and "birth" not in piece.lower())
    return clock_above(pieces) or next(filter(None, dated), None)


def _signal_keys(head: Sequence[JsonSamples]) -> list[str]:
    """A number that comes once with each packet, or only now and then, is no signal."""
    counts: Counter[str] = Counter()
    for message in head:
        counts.update({key: len(values) for key, values in message.channels.items()})
    fewest = max(MIN_ROWS, max(counts.values(), default=0) / 8)
    return [key for key, count in counts.items() if count >= fewest]


def _known(pieces: Iterable[Sequence[float]]) -> Values:
    values = np.array([value for piece in pieces for value in piece], np.float64)
    return values[np.isfinite(values)]


def _title(key: str) -> str:
    return "value" if key == "v" else key  # and not the chest lead


def _time_title(key: str) -> str:
    return key if time_unit_in(key) and len(key) > 1 else "time (s)" if key == "s" else "time"
