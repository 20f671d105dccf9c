"""What `ecgmon watch` reports of the messages it receives."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NotRequired, TypedDict

from monitor.alarms.kinds import Priority
from monitor.common.events import SCHEMA_VERSION, ActiveAlarm, utc_now
from monitor.mqtt.subscribing.messages import LinkChange, Message
from monitor.mqtt.subscribing.recent import RecentKeys
from monitor.mqtt.topics import ACTIVE_EXPIRES_S, OFFLINE, ONLINE

# A bed's `active` list can overtake its `status` and the alarm events themselves; this lets them arrive.
SETTLE_S = 0.3

_GRAVEST_FIRST = tuple(Priority)


class AlarmReport(ActiveAlarm):
    already_active: NotRequired[bool]  # it is known only from the `active` topic


class BrokerReport(TypedDict):
    v: Literal[1]
    type: Literal["broker"]
    time: str
    state: str
    message: str


class StatusReport(TypedDict):
    v: Literal[1]
    type: Literal["status"]
    time: str
    bed: str
    state: str
    last_alarms: list[str]


Report = AlarmReport | BrokerReport | StatusReport


@dataclass
class _Bed:
    status: str | None = None
    active: list[AlarmReport] | None = None
    review_at_s: float | None = None
    gone_at_s: float = math.inf  # unless it is heard before
    timed_out: bool = False


class Watch:
    def __init__(self, lowest_priority: Priority = Priority.LOW) -> None:
        self.ever_connected = False
        self._priorities = _GRAVEST_FIRST[: _GRAVEST_FIRST.index(lowest_priority) + 1]
        self._beds: dict[str, _Bed] = {}
        self._shown = RecentKeys()

    def receive(self, item: Message | LinkChange, now_s: float) -> Iterator[Report]:
        if isinstance(item, LinkChange):
            state = "connected" if item.connected else "lost" if self.ever_connected else "absent"
            self.ever_connected |= item.connected
            for bed in self._beds.values():  # a living bed greets a broker that has come back
                bed.gone_at_s = now_s + ACTIVE_EXPIRES_S if item.connected else math.inf
            yield BrokerReport(
                v=SCHEMA_VERSION, type="broker", time=utc_now(), state=state, message=item.message
            )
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
                # A monitor that does not say that it repeats this may be silent for good.
                bed.gone_at_s = now_s + ACTIVE_EXPIRES_S if "repeat_s" in item.payload else math.inf
                if bed.timed_out and not item.retained:
                    yield from _change_status(item.bed, bed, ONLINE)
            else:
                yield from _change_status(item.bed, bed, item.payload)

    def review(self, now_s: float) -> Iterator[Report]:
        """The active alarms whose onset was missed, and the beds that have gone silent. Call this often."""
        for name, bed in self._beds.items():
            if now_s >= bed.gone_at_s and bed.status != OFFLINE:
                yield from _change_status(name, bed, OFFLINE)
                bed.timed_out, bed.gone_at_s = True, math.inf
            if bed.review_at_s is not None and now_s >= bed.review_at_s:
                bed.review_at_s = None
                # Retained state outlives a crashed monitor.
                for alarm in bed.active or () if bed.status != OFFLINE else ():
                    raised: AlarmReport = {"v": SCHEMA_VERSION, "type": "alarm", "state": "raised", **alarm}
                    if self._is_news(raised, repeatable=False):
                        yield {**raised, "already_active": True}

    def _is_news(self, alarm: AlarmReport, *, repeatable: bool) -> bool:
        if alarm["priority"] not in self._priorities:
            return False
        if alarm.get("id"):
            return self._shown.is_new((alarm["bed"], alarm["id"]))
        # Without an id, as from a hand-made message, two events cannot be told from a repeat.
        return self._shown.is_new((alarm["bed"], alarm["kind"], alarm.get("episode"))) or repeatable


def _change_status(name: str, bed: _Bed, status: str) -> Iterator[Report]:
    bed.timed_out = False
    if status != bed.status:
        bed.status = status
        last_alarms = [alarm["kind"] for alarm in bed.active or ()] if status == OFFLINE else []
        yield StatusReport(
            v=SCHEMA_VERSION, type="status", time=utc_now(), bed=name, state=status, last_alarms=last_alarms
        )
