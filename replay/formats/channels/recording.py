"""A recording from channels that can be read at any place."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from drivers.clock import Clock
from drivers.source import Block, SourceOptions
from replay.encoding import printable
from replay.formats.content import Content, excerpt_length, judge_content
from replay.formats.leads import Likelihood, Signal, choose_leads, likelihood_of_name, notes_on_choice
from replay.formats.limits import check_rate, check_signal_count
from replay.formats.summary import describe, rate_in_use
from replay.formats.table.titles import public_name
from replay.formats.units import mv_per_unit, voltage_symbol
from replay.recording import Recording


class Channel(NamedTuple):
    title: str
    stored: Any  # an array, or a StoredColumn
    unit: str
    units_per_count: float = 1.0
    offset: float = 0.0
    missing: float = np.nan  # the count that stands for no value


@dataclass(frozen=True)
class StoredColumn:
    """One of `width` interleaved channels in a file. A slice is read when it is asked for."""

    path: Path
    first_byte: int
    dtype: str
    length: int
    width: int = 1
    place: int = 0

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, part: slice) -> Any:
        first, stop, _ = part.indices(self.length)
        offset = self.first_byte + first * self.width * np.dtype(self.dtype).itemsize
        values = np.fromfile(self.path, self.dtype, (stop - first) * self.width, offset=offset)
        return values[self.place :: self.width]


def as_signal(title: str, index: int, unit: str, fs_hz: float, *, is_ecg: bool = False) -> Signal:
    """People type these names, so they are shown no more freely than a table's titles."""
    unit_mv, likelihood = mv_per_unit(unit), likelihood_of_name(title)
    if likelihood == Likelihood.UNKNOWN and (is_ecg or unit_mv):
        likelihood = Likelihood.NAMED if is_ecg else Likelihood.PLAUSIBLE
    name = public_name(title, index).replace("column", "channel")
    return Signal(name, unit_mv, round(fs_hz, 9), title, likelihood)


class Channels(Recording):
    def __init__(
        self, path: Path, options: SourceOptions, kind: str, fs_hz: float, leads: Sequence[Channel],
        clock: Clock | None, *, is_ecg: bool = True,
    ) -> None:  # fmt: skip
        def judge(indices: Sequence[int]) -> list[Content]:
            count = excerpt_length(fs_hz, len(leads))
            return [judge_content(leads[index].stored[:count].astype(float), fs_hz) for index in indices]

        check_signal_count(label := printable(path.name), len(leads))
        if not min(len(channel.stored) for channel in leads):
            raise ValueError("no samples")
        fs_hz, rate_origin = rate_in_use(fs_hz, options)
        check_rate(label, fs_hz)
        signals = [as_signal(each.title, k, each.unit, fs_hz, is_ecg=is_ecg) for k, each in enumerate(leads)]
        chosen = choose_leads(label, signals, options.lead, judge)
        self._channels, self._gain = [leads[index] for index in chosen], options.gain_counts_per_mv
        self.sample_count = min(len(channel.stored) for channel in self._channels)
        unit_mv, names = signals[chosen[0]].mv_per_unit, [signals[index].name for index in chosen]
        self.info = describe(
            path, options, kind=kind, leads=names, fs_hz=fs_hz, rate_origin=rate_origin, clock=clock,
            unit=voltage_symbol(unit_mv) if unit_mv else None, sample_count=self.sample_count,
            notes=notes_on_choice(signals, chosen[0], options.lead),
        )  # fmt: skip

    def read(self, first: int, count: int) -> Block:
        leads = []
        for _, stored, unit, units_per_count, offset, missing in self._channels:
            counts = stored[first : first + count].astype(np.float64)
            stated_mv = (counts * units_per_count + offset) * (mv_per_unit(unit) or 1)
            values = counts / self._gain if self._gain else stated_mv
            leads.append(np.where((np.abs(values) < 1e30) & (counts != missing), values, np.nan))
        return Block.of(np.column_stack(leads))
