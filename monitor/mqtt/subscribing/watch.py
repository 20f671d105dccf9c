"""What `ecgmon watch` reports of the messages it receives."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime

from monitor.alarms.kinds import Priority
from monitor.common.events import SCHEMA_VERSION, Event
from monitor.mqtt.subscribing.messages import LinkChange, Message
from monitor.mqtt.subscribing.recent import RecentKeys
from monitor.mqtt.topics import OFFLINE

# A bed's `active` list can overtake its `status` and the alarm events themselves; this lets them arrive.
SETTLE_S = 0.3

_GRAVEST_FIRST = tuple(Priority)


@dataclass
class _Bed:
    status: str | None = None
    active: list[Event] | None = None
    review_at_s: float | None = None


class Watch:
    """Turns messages into reports: alarm events, and events of type `status` and `broker`.

    An alarm that was known only from the `active` topic is its raised event, with `already_active` true.
    """

    def __init__(self, lowest_priority: Priority = Priority.LOW) -> None:
        self.ever_connected = False
        self._priorities = _GRAVEST_FIRST[: _GRAVEST_FIRST.index(lowest_priority) + 1]
        self._beds: dict[str, _Bed] = {}
        self._shown = RecentKeys()

    def receive(self, item: Message | LinkChange, now_s: float) -> Iterator[Event]:
        if isinstance(item, LinkChange):
            state = "connected" if item.connected else "lost" if self.ever_connected else "absent"
            self.ever_connected |= item.connected
            yield _report("broker", state=state, message=item.message)
        elif item.topic == "alarm":
            if self._is_news(item.payload, repeatable=True):
                yield item.payload
        elif item.payload is None:
            self._beds.pop(item.bed, None)
        else:
            bed = self._beds.setdefault(item.bed, _Bed())
            if bed.review_at_s is None:
                bed.review_at_s = now_s + SETTLE_S
            if item.topic == "active":
                bed.active = item.payload["alarms"]
            elif item.payload != bed.status:
                bed.status = item.payload
                last_alarms = [alarm["kind"] for alarm in bed.active or ()] if bed.status == OFFLINE else []
                yield _report("status", bed=item.bed, state=bed.status, last_alarms=last_alarms)

    def review(self, now_s: float) -> Iterator[Event]:
        """The active alarms whose onset was missed. Call this often."""
        for bed in self._beds.values():
            if bed.review_at_s is not None and now_s >= bed.review_at_s:
                bed.review_at_s = None
                # Retained state outlives a crashed monitor.
                for alarm in bed.active or () if bed.status != OFFLINE else ():
                    raised = {"v": SCHEMA_VERSION, "type": "alarm", "state": "raised", **alarm}
                    if self._is_news(raised, repeatable=False):
                        yield raised | {"already_active": True}

    def _is_news(self, alarm: Event, *, repeatable: bool) -> bool:
        if alarm["priority"] not in self._priorities:
            return False
        if alarm.get("id"):
            return self._shown.is_new((alarm["bed"], alarm["id"]))
        # Without an id, as from a hand-made message, two events cannot be told from a repeat.
        return self._shown.is_new((alarm["bed"], alarm["kind"], alarm.get("episode"))) or repeatable


def _report(event_type: str, **fields: object) -> Event:
    time = datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
    return {"v": SCHEMA_VERSION, "type": event_type, "time": time, **fields}
