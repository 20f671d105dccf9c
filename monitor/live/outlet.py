"""Where every event leaves the live monitor: it is stamped, announced, and handed to each consumer."""

import itertools
import threading
import time
import uuid
from collections import deque
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from drivers.source import Block, SourceInfo
from monitor.alarms.annunciator import Annunciator
from monitor.alarms.kinds import KINDS
from monitor.alarms.limits import AlarmLimits
from monitor.analysis.actions import Action
from monitor.analysis.steered import EpisodeNumbers
from monitor.common.events import SCHEMA_VERSION, Event
from monitor.live.subscription import Subscription, Wave
from monitor.recording.recorder import Recorder
from monitor.settings import Settings

if TYPE_CHECKING:
    from monitor.mqtt import Publisher

_OVERRUN_SHOWN_S = 5.0
_RECENT_ITEMS = 500


class Outlet:
    """Thread-safe. Nothing done under its lock waits for a disk, a socket or another thread."""

    def __init__(self, settings: Settings, recorder: Recorder | None, publisher: "Publisher | None") -> None:
        self.lock = threading.RLock()
        self.annunciator = Annunciator(settings.announcing)
        self.run_id = ""
        self.time_s = 0.0
        self._bed = settings.bed
        self._recorder = recorder
        self._publisher = publisher
        self._subscriptions: dict[Subscription, int] = {}  # with how much each had dropped when last seen
        self._recent: deque[Event | Wave] = deque(maxlen=_RECENT_ITEMS)  # for a window that opens late
        self._overrun: tuple[str, float] | None = None

    def subscribe(self, subscription: Subscription) -> None:
        with self.lock:
            self._subscriptions[subscription] = 0
            subscription.put(
                item for item in self._recent if subscription.wants_waves or isinstance(item, dict)
            )

    def close(self) -> None:
        with self.lock:
            for subscription in self._subscriptions:
                subscription.close()

    def begin_run(self, info: SourceInfo, limits: AlarmLimits, time_s: float) -> None:
        with self.lock:
            self.run_id = uuid.uuid4().hex[:16]
            self.time_s = time_s
            self._info = info
            self._event_numbers = itertools.count(1)
            self._episodes = EpisodeNumbers()
            self.annunciator.forget()
            if self._recorder:
                self._recorder.begin_run(self.run_id, self._bed, info, limits)
            if self._publisher:
                self._publisher.origin = info.origin
                self._publisher.publish_active([])

    def record(self, step: Block | Action) -> None:
        """Store what the analysis is about to take."""
        if self._recorder is None:
            return
        with self.lock:
            if isinstance(step, Block):
                self._recorder.add_samples(step)
            else:
                self._recorder.add_action(step, self._stamped([self._event(step.type)])[0])

    def send(self, events: list[Event], time_s: float | None = None) -> None:
        with self.lock:
            if time_s is not None:
                self.time_s = time_s
            if not events:
                return
            alarms = [event for event in self._stamped(events) if event["type"] == "alarm"]
            for alarm in alarms:
                if alarm["state"] != "acknowledged":
                    self._episodes.assign(alarm)
                    self.annunciator.observe(alarm)
            self._recent.extend(events)
            for subscription in self._subscriptions:
                subscription.put(events)
            if self._publisher:
                for event in events:
                    self._publisher.publish(event)
                if alarms:
                    self._publisher.publish_active(self.annunciator.alarms)
            if self._recorder:
                self._recorder.add_events(events)

    def send_wave(self, start_s: float, samples: NDArray[np.float32]) -> None:
        with self.lock:
            self._recent.append(wave := Wave(self.run_id, start_s, samples))
            for subscription in self._subscriptions:
                if subscription.wants_waves:
                    subscription.put([wave])
            if self._publisher:
                lead, calibrated = self._info.leads[0], self._info.calibrated
                self._publisher.publish_wave(self.run_id, start_s, samples[:, 0], lead, calibrated)

    def acknowledge(self) -> None:
        with self.lock:
            self.send([self._sequel(raised, "acknowledged") for raised in self.annunciator.acknowledge()])

    def clear_conditions(self, superseded_by: str) -> None:
        """Clear what the analysis had raised, for when it cannot be asked to."""
        with self.lock:
            lapsed = [raised for raised in self.annunciator.conditions if raised["kind"] != superseded_by]
            self.send([self._cleared(raised, superseded_by=superseded_by) for raised in lapsed])

    def set_internal_error(self, message: str | None) -> None:
        """Raise, or with None clear, the one alarm that must not depend on a working analysis."""
        with self.lock:
            raised = next((on for on in self.annunciator.conditions if on["kind"] == "internal_error"), None)
            if raised and message is None:
                self.send([self._cleared(raised)])
            elif message is not None and not raised:
                alarm = self._event("alarm", kind="internal_error", episode=None, state="raised")
                details = {"onset": alarm["t"], "message": message, "evidence": {}}
                self.send([alarm | {"priority": KINDS["internal_error"].priority.value} | details])

    def consumers_need_time(self) -> bool:
        with self.lock:
            return (
                any(subscription.needs_time for subscription in self._subscriptions)
                or (self._recorder is not None and self._recorder.needs_time)
                or (self._publisher is not None and self._publisher.congested)
            )

    def note_overrun(self, message: str) -> None:
        self._overrun = (message, time.monotonic() + _OVERRUN_SHOWN_S)

    def overrun(self) -> str | None:
        """What was lately lost because something fell behind."""
        with self.lock:
            for subscription, dropped in self._subscriptions.items():
                if subscription.dropped > dropped:
                    self._subscriptions[subscription] = subscription.dropped
                    self.note_overrun(f"The {subscription.name} fell behind and has missed events")
        return self._overrun[0] if self._overrun and time.monotonic() < self._overrun[1] else None

    def _event(self, event_type: str, **fields: Any) -> Event:
        common = {"v": SCHEMA_VERSION, "type": event_type, "bed": self._bed, "t": self.time_s}
        return common | {"origin": self._info.origin.value} | fields

    def _sequel(self, raised: Event, state: str) -> Event:
        return raised | {"t": self.time_s, "state": state}

    def _cleared(self, raised: Event, **fields: Any) -> Event:
        return self._sequel(raised, "cleared") | {"end": self.time_s} | fields

    def _stamped(self, events: list[Event]) -> list[Event]:
        now = datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
        for event in events:
            event.update(id=f"{self.run_id}-{next(self._event_numbers)}", run_id=self.run_id, time=now)
        return events
