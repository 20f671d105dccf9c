"""What `ecgmon.analyze` returns."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from drivers.source import SourceInfo
from monitor.common.events import Event
from monitor.library.arguments import checked_number
from monitor.tables.columns import ALARMS, BEATS, VITALS, alarm_rows, beat_rows, vitals_rows
from monitor.tables.episodes import Episode, EpisodeLog

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result:
    """The findings of one analysis. Times are in seconds from the start of the array or file.

    The tables are NumPy structured arrays: `beats["at"]` is a column, `beats[0]` a row, and
    `pandas.DataFrame(beats)` a frame. An unknown number is NaN. `events` holds the dictionaries
    from which they are made, and `fs` and `leads` say what was analysed.
    """

    def __init__(self, info: SourceInfo, pieces: list[NDArray[np.float32]], events: list[Event]) -> None:
        self.events = events
        self.fs = info.fs_hz
        self.leads = info.leads
        self._info = info
        self._pieces = pieces
        self._end_s = info.start_s + sum(map(len, pieces)) / info.fs_hz

    @cached_property
    def beats(self) -> NDArray[np.void]:
        """A row for each beat: `at`, `label` and `rr_ms`."""
        return np.array(beat_rows(self.events), BEATS)

    @cached_property
    def alarms(self) -> NDArray[np.void]:
        """A row for each episode: `kind`, `priority`, `onset`, `raised`, `cleared` and `superseded_by`."""
        return np.array(alarm_rows(self._episodes), ALARMS)

    @cached_property
    def vitals(self) -> NDArray[np.void]:
        """A row for each second: `t`, `hr_bpm`, `rhythm` and the other fields of the vitals event."""
        return np.array(vitals_rows(self.events), VITALS)

    def plot(self, start: float | None = None, duration: float | None = None) -> "Figure":
        """Draw the trace with its beat labels and alarms in a new pyplot figure: all, or some seconds."""
        from monitor.library.plot import Chart  # brings matplotlib

        first_s = self._info.start_s
        start_s = first_s if start is None else checked_number("start", start)
        stop_s = self._end_s if duration is None else start_s + checked_number("duration", duration)
        start_s, stop_s = max(start_s, first_s), min(stop_s, self._end_s)
        if start_s >= stop_s:
            raise ValueError(
                f"The signal runs from {first_s:g} to {self._end_s:g} s; give a start and duration in that."
            )
        if len(self._pieces) > 1:
            self._pieces = [np.concatenate(self._pieces)]
        return Chart(self._info, self._pieces[0], self.beats, self._episodes, (start_s, stop_s)).figure

    @cached_property
    def _episodes(self) -> list[Episode]:
        log = EpisodeLog()
        log.add(self.events)
        return log.episodes

    def __repr__(self) -> str:
        high = sum(episode.priority == "high" for episode in self._episodes)
        return (
            f"<ecgmon.Result of {self._end_s - self._info.start_s:.0f} s: {len(self.beats)} beats, "
            f"{len(self._episodes)} alarms, {high} of them high>"
        )
