"""Alarm events paired into episodes, and the time that episodes cover."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.common.events import AlarmEvent, Event

Span = tuple[float, float]

# Alarms during which there is no signal, and those during which beats may go unseen for any reason.
ABSENT_KINDS = ("lead_off", "no_data", "data_loss", "stuck_signal", "standby")
BLIND_KINDS = (*ABSENT_KINDS, "noise", "weak_signal", "unmonitored")


@dataclass
class Episode:
    kind: str
    priority: str
    onset_s: float
    raised_s: float
    message: str
    evidence: dict[str, Any] = field(default_factory=dict)
    end_s: float | None = None  # None if it was still on when the recording ended
    superseded_by: str | None = None
    cleared_s: float | None = None  # when the monitor knew of the end

    def duration_s(self, recording_end_s: float) -> float:
        end_s = recording_end_s if self.end_s is None else self.end_s
        # An end is dated back to the onset of whatever took over, which can be as early as this one's own.
        return max(max(end_s, self.raised_s) if self.superseded_by else end_s, self.onset_s) - self.onset_s


class EpisodeLog:
    def __init__(self) -> None:
        self._by_number: dict[int, Episode] = {}

    @property
    def episodes(self) -> list[Episode]:
        """In the order in which they were raised."""
        return list(self._by_number.values())

    def add(self, events: Iterable[Event]) -> None:
        for event in events:
            if event["type"] == "alarm":
                self._follow(event)

    def _follow(self, alarm: AlarmEvent) -> None:
        if alarm["state"] == "raised":
            self._by_number[alarm["episode"]] = Episode(
                alarm["kind"],
                alarm["priority"],
                alarm["onset"],
                alarm["t"],
                alarm["message"],
                alarm["evidence"] or {},
            )
        elif alarm["state"] == "cleared":
            episode = self._by_number[alarm["episode"]]
            episode.cleared_s = alarm["t"]
            episode.end_s = alarm["t"] if alarm.get("end") is None else alarm["end"]
            episode.superseded_by = alarm.get("superseded_by")


def spans_of(episodes: Iterable[Episode], kinds: Collection[str], end_s: float) -> list[Span]:
    return [(one.onset_s, one.onset_s + one.duration_s(end_s)) for one in episodes if one.kind in kinds]


def clear_of(edges_s: NDArray[np.float64], spans: list[Span]) -> NDArray[np.bool_]:
    """For the stretch from each edge to the next, whether no span overlaps it."""
    begun = np.searchsorted(np.sort([span[0] for span in spans]), edges_s[1:], side="left")
    ended = np.searchsorted(np.sort([span[1] for span in spans]), edges_s[:-1], side="right")
    return begun <= ended
