"""What `ecgmon.analyze` returns."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime, time
from functools import cached_property
from typing import TYPE_CHECKING

import msgspec
import numpy as np
from numpy.typing import NDArray

from drivers.source import Block, SourceInfo
from monitor.common.events import Event
from monitor.library.arguments import checked_number, mistakes_as_value_errors
from monitor.library.kept_signal import KeptSignal
from monitor.tables.columns import (
    ALARMS,
    BEATS,
    MARKS,
    VITALS,
    Row,
    alarm_rows,
    event_table,
    joined,
    with_clock,
)
from monitor.tables.episodes import EpisodeLog

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from dsp.stages import Stages
    from monitor.tables.variability import Variability

_TABLES = {"beat": BEATS, "vitals": VITALS, "mark": MARKS}


class Result:
    """The findings of one analysis. Times are in seconds from the start of the array or file.

    `beats`, `alarms` and `vitals` are NumPy structured arrays: `beats["at"]` is a column, `beats[0]` a row,
    and `pandas.DataFrame(beats)` a frame. An unknown number is NaN. The last column, `clock`, is the time
    of day as ISO 8601 text, or None. `fs` and `leads` say what was analysed.
    """

    def __init__(
        self, info: SourceInfo, analysed: Iterable[tuple[Block, list[Event]]], signal: KeptSignal
    ) -> None:
        log = EpisodeLog()
        parts: dict[str, list[NDArray[np.void]]] = {event_type: [] for event_type in _TABLES}
        self._packed_events = []  # as dictionaries, a day's would take 100 MB
        self._info, self._signal = info, signal
        for block, events in analysed:
            signal.add(block.samples)
            by_type = defaultdict(list)
            for event in events:
                by_type[event["type"]].append(event)
            log.add(by_type["alarm"])
            for event_type in by_type.keys() & _TABLES:
                parts[event_type].append(event_table(by_type[event_type], _TABLES[event_type], info.clock))
            self._packed_events.append(msgspec.msgpack.encode(events))
        self._episodes = log.episodes
        self._end_s = info.start_s + signal.count / info.fs_hz
        self.beats: NDArray[np.void] = joined(parts["beat"], BEATS)
        """A row for each beat: `at`, `label` and `rr_ms`."""
        self.alarms: NDArray[np.void] = self._table(alarm_rows(self._episodes), ALARMS)
        """A row for each episode: `kind`, `priority`, `onset`, `raised`, `cleared` and `superseded_by`."""
        self.vitals: NDArray[np.void] = joined(parts["vitals"], VITALS)
        """A row for each second: `t`, `hr_bpm`, `rhythm` and the other fields of the vitals event."""
        self.marks: NDArray[np.void] = joined(parts["mark"], MARKS)
        """A row for each time that Mark was pressed in a recording: `t`."""
        self.started: datetime | time | None = info.clock.moment(0) if info.clock else None
        """When `t` was 0, if the source says. It is only a time of day if the source has no date."""
        self.fs = info.fs_hz
        self.leads = info.leads

    @cached_property
    def hrv(self) -> dict[str, float]:
        """The report's figures of heart rate variability, such as `sdnn_ms` and `rmssd_ms`."""
        return self._variability.whole()

    @cached_property
    def hrv_5min(self) -> NDArray[np.void]:
        """Those figures in a row for each five minutes, from `start` to `end`."""
        from monitor.tables.variability import HRV_5MIN

        return self._table(self._variability.five_minute_rows(), HRV_5MIN)

    @cached_property
    def _variability(self) -> "Variability":
        from monitor.tables.variability import Variability  # brings scipy

        seconds = np.rint(self.vitals["t"] - self._info.start_s).astype(int) - 1
        shown = dict(zip(seconds.tolist(), self.vitals["rhythm"], strict=True))
        return Variability(
            self._info, self._end_s, self.beats["at"], self.beats["label"], shown, self._episodes
        )

    def _table(self, rows: list[Row], table: np.dtype[np.void]) -> NDArray[np.void]:
        return np.array(with_clock(rows, table, self._info.clock), table)

    @cached_property
    def events(self) -> list[Event]:
        """What the command writes to NAME.jsonl."""
        return [event for packed in self._packed_events for event in msgspec.msgpack.decode(packed)]

    def plot(self, start: float | None = None, duration: float | None = None) -> "Figure":
        """Draw the trace with its beat labels and alarms in a new pyplot figure: all, or some seconds."""
        from monitor.library.plot import Chart  # brings matplotlib

        span_s = self._span_s(start, duration)
        return Chart(self._info, self._samples(), self.beats, self._episodes, span_s).figure

    def stages(self, start: float | None = None, duration: float | None = None) -> "Stages":
        """Pan–Tompkins's own values in the first lead, stage by stage: over all, or some seconds."""
        from monitor.library.stages import stages_of

        span_s = self._span_s(start, duration)
        return stages_of(self._info, self._samples(), span_s)

    def plot_stages(self, start: float | None = None, duration: float = 8) -> "Figure":
        """Draw those stages, with the thresholds and each peak's verdict, in a new pyplot figure."""
        from monitor.library.stages import draw_stages

        return draw_stages(self.stages(start, duration))

    def _span_s(self, start: float | None, duration: float | None) -> tuple[float, float]:
        first_s = self._info.start_s
        start_s = first_s if start is None else checked_number("start", start)
        stop_s = self._end_s if duration is None else start_s + checked_number("duration", duration)
        start_s, stop_s = max(start_s, first_s), min(stop_s, self._end_s)
        if start_s >= stop_s:
            raise ValueError(
                f"The signal runs from {first_s:g} to {self._end_s:g} s; give a start and duration in that."
            )
        return start_s, stop_s

    def _samples(self) -> NDArray[np.float32]:
        with mistakes_as_value_errors():
            return self._signal.whole()

    def __repr__(self) -> str:
        high = sum(episode.priority == "high" for episode in self._episodes)
        return (
            f"<ecgmon.Result of {self._end_s - self._info.start_s:.0f} s: {len(self.beats)} beats, "
            f"{len(self._episodes)} alarms, {high} of them high>"
        )
