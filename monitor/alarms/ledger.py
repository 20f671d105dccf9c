"""The one ledger of a run's alarms: which are on, and the events that raise and clear them."""

import itertools
import math
import threading
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from typing import Any

from monitor.alarms.kinds import KINDS, Chain, Priority
from monitor.alarms.limits import AlarmLimits
from monitor.common.events import SCHEMA_VERSION, AlarmEvent, Event, MarkEvent

PHYSIOLOGICAL_KINDS = tuple(name for name, kind in KINDS.items() if kind.chain is not Chain.TECHNICAL)
# What taking the electrodes off may raise. In standby these are still judged, but nobody is told.
_OFF_IN_STANDBY = frozenset(
    {
        *PHYSIOLOGICAL_KINDS,
        "unmonitored",
        "no_data",
        "lead_off",
        "noise",
        "weak_signal",
        "stuck_signal",
        "data_loss",
    }
)


class Ledger:
    """It outlives a restart of the analysis, and a watchdog can write to it while the analysis is frozen.

    Rules give times in seconds since the analysis began; events carry the source's own clock.
    `deliver` gets every event in order, under `lock`.
    """

    def __init__(
        self,
        bed: str,
        origin: str,
        start_s: float,
        limits: AlarmLimits,
        deliver: Callable[[list[Event]], None] | None = None,
        lock: AbstractContextManager[object] | None = None,
    ) -> None:
        self.bed, self.origin, self.start_s, self.limits = bed, origin, start_s, limits
        self.now_s = 0.0
        self.read_s: float | None = None  # when a rhythm was last read
        self.on: dict[str, AlarmEvent] = {}  # replaced and never changed, so that any thread may read it
        self.held_back: frozenset[str] = frozenset()  # kinds that cannot be judged now
        self.events: list[Event] = []  # not yet delivered; the analysis adds its beats and vitals
        self._deliver, self._lock = deliver, lock or threading.RLock()
        self._episode_numbers = itertools.count(1)
        # For conditions that come and go with single beats: when last seen, and when they lapse.
        self._holds: dict[str, tuple[float, float]] = {}

    def clock_s(self, elapsed_s: float) -> float:
        return math.floor((self.start_s + elapsed_s) * 1e4 + 0.5) / 1e4  # several times as fast as round

    def flush(self) -> list[Event]:
        with self._lock:
            events = self.events.copy()
            del self.events[: len(events)]
            if self._deliver:
                self._deliver(events)
        return events

    def begin(self, kind: str, onset_s: float, detail: str = "", /, **evidence: Any) -> None:
        """Raise the alarm unless it is on already, held back or switched off."""
        if kind not in self.on and kind not in self.held_back and kind not in self.limits.off:
            title = KINDS[kind].title
            self.begin_saying(kind, onset_s, f"{title}: {detail}" if detail else title, evidence)

    def begin_saying(self, kind: str, onset_s: float, message: str, evidence: dict[str, Any]) -> None:
        with self._lock:
            if kind in self.on:
                return
            raised: AlarmEvent = {
                "v": SCHEMA_VERSION,
                "type": "alarm",
                "bed": self.bed,
                "t": self.clock_s(self.now_s),
                "origin": self.origin,
                "kind": kind,
                "episode": next(self._episode_numbers),
                "state": "raised",
                "priority": KINDS[kind].priority.value,
                "onset": self.clock_s(min(max(onset_s, 0.0), self.now_s)),
                "message": message,
                "evidence": evidence,
            }
            self.on = self.on | {kind: raised}
            if not self._is_untold(kind):
                self.events.append(raised.copy())

    @property
    def told(self) -> list[AlarmEvent]:
        """The alarms that are on, as consumers know them."""
        return [raised for kind, raised in self.on.items() if not self._is_untold(kind)]

    def _is_untold(self, kind: str) -> bool:
        return "standby" in self.on and kind in _OFF_IN_STANDBY

    def mark(self) -> None:
        now = self.clock_s(self.now_s)
        self.events.append(MarkEvent(v=SCHEMA_VERSION, type="mark", bed=self.bed, t=now, origin=self.origin))

    def begin_standby(self) -> None:
        with self._lock:
            told = self.told
            self.begin_saying("standby", self.now_s, "Standby: the patient is not monitored", {})
            for raised in told:
                if raised["kind"] in _OFF_IN_STANDBY:
                    self._tell_cleared(raised, None, "standby")

    def acknowledge(self, raised: AlarmEvent) -> None:
        self.events.append({**raised, "t": self.clock_s(self.now_s), "state": "acknowledged"})

    def hold(self, kind: str, seen_s: float, for_s: float) -> None:
        """Keep an alarm on until it has not been seen for a while, so that it does not flap."""
        if kind in self.on:
            self._holds[kind] = seen_s, seen_s + for_s

    def seen_s(self, kind: str) -> float:
        return self._holds[kind][0] if kind in self._holds else -math.inf

    def lapsed(self) -> list[tuple[str, float]]:
        """The alarms whose hold has run out, and when each was last seen."""
        for _, until_s in self._holds.values():
            if self.now_s >= until_s:
                return [(kind, hold[0]) for kind, hold in self._holds.items() if self.now_s >= hold[1]]
        return []

    def is_high(self, kind: str) -> bool:
        """Whether it is on, at high priority."""
        return kind in self.on and KINDS[kind].priority is Priority.HIGH

    def end(self, kind: str, end_s: float | None = None, superseded_by: str | None = None) -> None:
        if kind not in self.on:
            return
        with self._lock:
            raised, is_untold = self.on[kind], self._is_untold(kind)
            self.on = {other: event for other, event in self.on.items() if other != kind}
            self._holds.pop(kind, None)
            if kind == "standby":  # what it has kept quiet is raised first, so that no calm lies between
                for untold in [
                    self.on[other] for other in KINDS if other in _OFF_IN_STANDBY & self.on.keys()
                ]:
                    again = untold.copy()
                    again["t"], again["episode"] = self.clock_s(self.now_s), next(self._episode_numbers)
                    self.on = self.on | {again["kind"]: again}
                    self.events.append(again.copy())
            if not is_untold:
                self._tell_cleared(raised, end_s, superseded_by)

    def _tell_cleared(self, raised: AlarmEvent, end_s: float | None, superseded_by: str | None) -> None:
        now = self.clock_s(self.now_s)
        end = now if end_s is None else min(max(self.clock_s(end_s), raised["onset"]), now)
        cleared: AlarmEvent = {**raised, "t": now, "state": "cleared", "end": end}
        if superseded_by:
            cleared["superseded_by"] = superseded_by
        self.events.append(cleared)

    def supersede(self, kinds: Iterable[str], cause: str, end_s: float | None = None) -> None:
        """Clear what can no longer be judged, in a way that nobody reads as recovery."""
        for kind in kinds:
            if kind in self.on and kind != cause:
                self.end(kind, end_s, cause)

    def restart(self, start_s: float, cause: str) -> None:
        """The analysis begins again at start_s on the source's clock, and knows nothing of the patient."""
        with self._lock:
            self.lose_sight("the analysis began again")
            self.supersede((kind for kind in KINDS if kind != "unmonitored"), cause)
            if self.read_s is not None:
                self.read_s -= start_s - self.start_s
            self.start_s, self.now_s = start_s, 0.0

    # All that raises or clears `unmonitored`.

    def lose_sight(self, how: str) -> None:
        if grave := next(filter(self.is_high, PHYSIOLOGICAL_KINDS), None):
            self._begin_unmonitored(self.now_s, f"{how} during {grave.replace('_', ' ')}", grave)

    def note_unread(self, for_s: float, why: str = "no rhythm read") -> None:
        if for_s >= self.limits.unmonitored_s:
            self._begin_unmonitored(self.read_s or self.now_s, f"{why} for {for_s:.0f} s", None)

    def regain_sight(self, lethal_kind: str | None) -> None:
        self.end("unmonitored", None, lethal_kind)

    def _begin_unmonitored(self, onset_s: float, detail: str, lost_during: str | None) -> None:
        self.begin("unmonitored", onset_s, detail, lost_during=lost_during, limit_s=self.limits.unmonitored_s)
