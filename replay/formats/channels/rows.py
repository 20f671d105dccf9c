"""Rows from channels that state their rates, and are decoded from their beginning on."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from drivers.source import SourceOptions
from replay.formats.content import Content
from replay.formats.leads import Signal, choose_leads, notes_on_choice
from replay.formats.limits import check_signal_count
from replay.formats.table.layout import Column
from replay.formats.table.reader import RowReader, Rows, rows_of
from replay.formats.table.roles import Roles, TimeColumn, judge_columns
from replay.formats.table.shapes import Values

# Yields the channels with these indices, which share a rate, in arrays of (sample, channel).
ReadChannels = Callable[[Sequence[int]], Iterator[Values]]


class ChannelRows(RowReader):
    def __init__(
        self,
        label: str,
        kind: str,
        signals: Sequence[Signal],
        lengths: Sequence[int],
        read: ReadChannels,
        options: SourceOptions,
        stamps_s: Sequence[Values] = (),
    ) -> None:
        check_signal_count(label, len(signals))
        rates_hz = [signal.fs_hz or 0.0 for signal in signals]

        def judge(indices: Sequence[int]) -> list[Content]:
            return [judge_columns(read([index]), 1, rates_hz[index])[0] for index in indices]

        self._read, self._chosen = read, choose_leads(label, signals, options.lead, judge)
        first = self._chosen[0]
        self._stamps_s = stamps_s[first] if stamps_s else None
        head = None if self._stamps_s is None else Column(index=0, title="", values=self._stamps_s[:5000])
        self._roles = Roles(
            time=TimeColumn(head, 1.0, is_counter=False, is_certain=True) if head else None,
            leads=(),
            signals=tuple(signals[index] for index in self._chosen),
            notes=tuple(notes_on_choice(signals, first, options.lead)),
        )
        super().__init__(label, kind, self._roles, (rates_hz[first],) if rates_hz[first] else ())
        self.row_count, self.time_place = lengths[first], "its stream"

    def batches(self) -> Iterator[Rows]:
        count = 0
        for table in self._read(self._chosen):
            stamps = [] if self._stamps_s is None else [self._stamps_s[count : count + len(table)]]
            count += len(table)
            yield rows_of(np.column_stack([*stamps, table]), self._roles)
