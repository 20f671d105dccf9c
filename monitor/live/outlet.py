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
from monitor.live.stand_in import StandIn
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
            self._stand_in = StandIn(self._alarm, limits.unmonitored_s)
            self.annunciator.forget()
            if self._recorder:
                self._recorder.begin_run(self.run_id, self._bed, info, limits)
            if self._publisher:
                self._publisher.origin = info.origin
                self._publisher.publish_active([])

    def record(self, step: Block | Action) -> None:
        """Note what the analysis is about to take."""
        if isinstance(step, Action) and step.limits:
            self._stand_in.limit_s = step.limits.unmonitored_s
        if self._recorder is None:
            return
        with self.lock:
            if isinstance(step, Block):
                self._recorder.add_samples(step)
            else:
                self._recorder.add_action(step, self._stamped([self._event(step.type)])[0])

    def send(self, events: list[Event], time_s: float | None = None) -> None:
        """Take what the analysis has found."""
        with self.lock:
            if time_s is not None:
                self.time_s = time_s
            if events:
                self._emit(list(self._stand_in.follow(events)))

    def _emit(self, events: list[Event]) -> None:
        if not events:
            return
        with self.lock:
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
            self._emit([self._sequel(raised, "acknowledged") for raised in self.annunciator.acknowledge()])

    def release_latches(self) -> None:
        with self.lock:
            if self.annunciator.release_latches() and self._publisher:
                self._publisher.publish_active(self.annunciator.alarms)

    def clear_conditions(self, superseded_by: str) -> None:
        """Clear what the analysis had raised, for when it cannot be asked to."""
        with self.lock:
            lapsed = [raised for raised in self.annunciator.conditions if raised["kind"] != superseded_by]
            events = [self._cleared(raised, superseded_by=superseded_by) for raised in lapsed]
            if superseded_by == "internal_error":  # in one sending, so that nothing sees the state between
                events += self._stand_in.analysis_restarted(lapsed)
            self._emit(events)

    def note_frozen(self, part: str, frozen_s: float) -> None:
        """Signal time stands still in a freeze, so the wall clock has to bring on `unmonitored`."""
        with self.lock:
            if frozen_s >= self._stand_in.limit_s and not self._condition("unmonitored"):
                self._emit([self._stand_in.begin(f"the {part} has been frozen for {frozen_s:.0f} s")])

    def set_internal_error(self, message: str | None) -> None:
        """Raise, or with None clear, the one alarm that must not depend on a working analysis."""
        with self.lock:
            raised = self._condition("internal_error")
            if raised and message is None:
                self._emit([self._cleared(raised)])
            elif message is not None and not raised:
                self._emit([self._alarm("internal_error", message)])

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

    def _condition(self, kind: str) -> Event | None:
        return next((raised for raised in self.annunciator.conditions if raised["kind"] == kind), None)

    def _alarm(self, kind: str, message: str, **fields: Any) -> Event:
        alarm = self._event("alarm", kind=kind, episode=None, state="raised")
        details = {"onset": self.time_s, "message": message, "evidence": {}}
        return alarm | {"priority": KINDS[kind].priority.value} | details | fields

    def _sequel(self, raised: Event, state: str) -> Event:
        return raised | {"t": self.time_s, "state": state}

    def _cleared(self, raised: Event, **fields: Any) -> Event:
        return self._sequel(raised, "cleared") | {"end": self.time_s} | fields

    def _stamped(self, events: list[Event]) -> list[Event]:
        now = datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
        for event in events:
            event.update(id=f"{self.run_id}-{next(self._event_numbers)}", run_id=self.run_id, time=now)
        return events
