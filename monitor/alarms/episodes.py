"""Which alarm conditions are on, and the events that raise and clear them."""

import math
from collections.abc import Iterable
from typing import Any

from monitor.alarms.kinds import KINDS, Chain, Priority
from monitor.alarms.limits import AlarmLimits
from monitor.common.events import SCHEMA_VERSION, Event

PHYSIOLOGICAL_KINDS = tuple(name for name, kind in KINDS.items() if kind.chain is not Chain.TECHNICAL)


class Episodes:
    """Rules give times in seconds since the first sample; events carry the source's own clock."""

    def __init__(self, bed: str, origin: str, start_s: float, limits: AlarmLimits) -> None:
        self.limits = limits
        self.now_s = 0.0
        self.on: dict[str, Event] = {}
        self.held_back: frozenset[str] = frozenset()  # kinds that cannot be judged now
        self.events: list[Event] = []
        self._bed, self._origin, self._start_s = bed, origin, start_s
        self._episode_count = 0
        # For conditions that come and go with single beats: when last seen, and when they lapse.
        self._holds: dict[str, tuple[float, float]] = {}

    def clock_s(self, elapsed_s: float) -> float:
        return int((self._start_s + elapsed_s) * 1e4 + 0.5) / 1e4  # three times as fast as round

    def begin(self, kind: str, onset_s: float, detail: str = "", /, **evidence: Any) -> None:
        """Raise the alarm unless it is on already, held back or switched off."""
        if kind not in self.on and kind not in self.held_back and kind not in self.limits.off:
            title = KINDS[kind].title
            self.begin_saying(kind, onset_s, f"{title}: {detail}" if detail else title, evidence)

    def begin_saying(self, kind: str, onset_s: float, message: str, evidence: dict[str, Any]) -> None:
        self._episode_count += 1
        self.on[kind] = {
            "v": SCHEMA_VERSION,
            "type": "alarm",
            "bed": self._bed,
            "t": self.clock_s(self.now_s),
            "origin": self._origin,
            "kind": kind,
            "episode": self._episode_count,
            "state": "raised",
            "priority": KINDS[kind].priority.value,
            "onset": self.clock_s(min(max(onset_s, 0.0), self.now_s)),
            "message": message,
            "evidence": evidence,
        }
        self.events.append(self.on[kind].copy())

    def hold(self, kind: str, seen_s: float, for_s: float) -> None:
        """Keep an alarm on until it has not been seen for a while, so that it does not flap."""
        if kind in self.on:
            self._holds[kind] = seen_s, seen_s + for_s

    def seen_s(self, kind: str) -> float:
        return self._holds[kind][0] if kind in self._holds else -math.inf

    def lapsed(self) -> list[tuple[str, float]]:
        """The alarms whose hold has run out, and when each was last seen."""
        return [(kind, seen_s) for kind, (seen_s, until_s) in self._holds.items() if self.now_s >= until_s]

    def is_high(self, kind: str) -> bool:
        """Whether it is on, at high priority."""
        return kind in self.on and KINDS[kind].priority is Priority.HIGH

    def end(self, kind: str, end_s: float | None = None, superseded_by: str | None = None) -> None:
        raised = self.on.pop(kind, None)
        if raised is None:
            return
        self._holds.pop(kind, None)
        now = self.clock_s(self.now_s)
        end = now if end_s is None else min(max(self.clock_s(end_s), raised["onset"]), now)
        cleared = raised | {"t": now, "state": "cleared", "end": end}
        if superseded_by:
            cleared["superseded_by"] = superseded_by
        self.events.append(cleared)

    def supersede(self, kinds: Iterable[str], cause: str, end_s: float | None = None) -> None:
        """Clear what can no longer be judged, in a way that nobody reads as recovery."""
        for kind in kinds:
            if kind in self.on and kind != cause:
                self.end(kind, end_s, cause)
