"""A publisher with made-up events, for tests of MQTT that need no ECG."""

import uuid
from datetime import UTC, datetime

from monitor.alarms.kinds import KINDS
from monitor.mqtt import Publisher
from tests.support.brokers import wait_until


def make_event(event_type, bed="bed-1", **fields):
    common = {"v": 1, "type": event_type, "bed": bed, "t": 12.5, "origin": "replay", "run_id": "run-1"}
    return {
        **common,
        "id": uuid.uuid4().hex,
        "time": datetime.now(UTC).isoformat().replace("+00:00", "Z"),
        **fields,
    }


def make_alarm(kind="vf", state="raised", bed="bed-1", **fields):
    own = {"kind": kind, "state": state, "priority": KINDS[kind].priority.value, "episode": 1, "onset": 8.0}
    return make_event("alarm", bed, **{**own, "message": KINDS[kind].title, "evidence": {}, **fields})


def as_active(alarm, **fields):
    return {**alarm, "latched": False, "acknowledged": False, **fields}


def ids(events):
    return [event["id"] for event in events]


class Bed(Publisher):
    """Keeps the faults that are on now, all that were ever raised, and the notices."""

    def __init__(self, broker, *, bed="bed-1", origin="replay", **options):
        self.faults, self.raised, self.notices = {}, [], []
        super().__init__(
            broker, bed=bed, origin=origin, on_fault=self._on_fault, on_notice=self.notices.append, **options
        )

    def _on_fault(self, kind, message):
        if message is None:
            del self.faults[kind]
        else:
            self.faults[kind] = message
            self.raised.append((kind, message))

    def wait_connected(self):
        wait_until(lambda: self.state in ("connected", "embedded"))

    def send(self, events):
        for event in events:
            self.publish(event)
        return events

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *exception):
        self.close(0.5 if self.state == "lost" else 3)
