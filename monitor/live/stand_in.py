"""Keeps `unmonitored` true when the analysis cannot: it is frozen, or restarted and forgot the patient."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from monitor.alarms.kinds import KINDS, Priority
from monitor.common.events import Event

KIND = "unmonitored"

_UNREAD_RHYTHMS = frozenset({"learning", "unreadable"})


class StandIn:
    """For one run. `make_alarm(kind, message, **fields)` gives a `raised` event at the present time."""

    def __init__(self, make_alarm: Callable[..., Event], limit_s: float) -> None:
        self.limit_s = limit_s
        self._make_alarm = make_alarm
        self._raised: Event | None = None
        self._analysis_raised = False  # its own `unmonitored`, and consumers were told
        self._read_at_s: float | None = None  # when a rhythm was last read
        self._forgotten = False  # the present analysis has read none, so will not miss one

    def analysis_restarted(self, lapsed: Iterable[Event]) -> list[Event]:
        """The events to send along with those that clear the `lapsed` alarms."""
        self._forgotten, self._raised, self._analysis_raised = True, None, False
        gravest = next((alarm for alarm in lapsed if alarm["priority"] == Priority.HIGH), None)
        if gravest is None:
            return []
        during = "" if gravest["kind"] == KIND else f" during {KINDS[gravest['kind']].title.lower()}"
        return [self.begin(f"the analysis failed{during}")]

    def begin(self, cause: str, **fields: Any) -> Event:
        self._raised = self._make_alarm(KIND, f"{KINDS[KIND].title}: {cause}", **fields)
        return self._raised

    def follow(self, events: Iterable[Event]) -> Iterator[Event]:
        """The analysis's events, with this alarm's own among them."""
        for event in events:
            if event["type"] == "vitals":
                yield from self._on_vitals(event)
            elif (event.get("kind"), event.get("state")) == (KIND, "cleared"):
                if not self._analysis_raised:  # after a restart it carries one over, for which this stood in
                    continue
                self._analysis_raised = False
            elif _raises_high_alarm(event):
                self._analysis_raised |= event["kind"] == KIND
                self._forgotten = False
                yield from self._end(event["t"], superseded_by=event["kind"])
            yield event

    def _on_vitals(self, vitals: Event) -> Iterator[Event]:
        now_s = vitals["t"]
        overdue = self._read_at_s is not None and now_s - self._read_at_s >= self.limit_s
        if vitals["rhythm"] not in _UNREAD_RHYTHMS:
            self._read_at_s, self._forgotten = now_s, False
            yield from self._end(now_s)
        elif overdue and self._forgotten and self._raised is None:
            yield self.begin(f"no rhythm read for {self.limit_s:g} s", t=now_s, onset=self._read_at_s)

    def _end(self, now_s: float, **fields: Any) -> Iterator[Event]:
        if raised := self._raised:
            self._raised = None
            yield raised | {"t": now_s, "state": "cleared", "end": now_s} | fields


def _raises_high_alarm(event: Event) -> bool:
    return event.get("state") == "raised" and event["priority"] == Priority.HIGH
