"""The time for which the monitor was down between a recording's runs.

In events, each run follows directly on the last. A report or an export puts each in its place on the clock.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from drivers.clock import Clock
from drivers.source import SourceInfo
from monitor.common.events import Event
from monitor.tables.episodes import Span

LONGEST_S = 7 * 86_400  # a longer stop is given this much room, and the clock jumps at its end


class Downtime:
    def __init__(self, info: SourceInfo) -> None:
        self._clock = info.clock
        stops = info.clock.stops if info.clock else []
        is_within = [info.start_s < at_s < (info.end_s or 0) for at_s, _ in stops]
        # In whole seconds, so that the vitals keep theirs.
        lengths_s = np.clip(np.round([length_s for _, length_s in stops]) * is_within, 0, LONGEST_S)
        self._delays_s = np.cumsum([0.0, *lengths_s])
        self.total_s = float(self._delays_s[-1])
        self.spans: list[Span] = [
            (at_s + self._delays_s[index], at_s + self._delays_s[index + 1])
            for index, (at_s, _) in enumerate(stops)
            if lengths_s[index]
        ]

    @property
    def clock(self) -> Clock | None:
        """For times that have been put in their place."""
        if not self._clock:
            return None
        pairs = zip(self._clock.stretches, self._delays_s, strict=True)
        return replace(
            self._clock, stretches=tuple((at_s + delay_s, began) for (at_s, began), delay_s in pairs)
        )

    def delay_s(self, times_s: Any) -> Any:
        """What to add to these times."""
        return self._delays_s[self._clock.stretch_of(times_s)] if self._clock else 0.0

    def placed(self, events: list[Event]) -> list[Event]:
        if not self.total_s:
            return events
        placed: list[Any] = [dict(event) for event in events]
        for event, delay_s in zip(
            placed, self.delay_s([event["t"] for event in events]).tolist(), strict=True
        ):
            for field in event.keys() & {"t", "at", "onset", "end"}:
                event[field] += delay_s
        return placed
