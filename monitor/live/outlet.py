"""Where every event leaves the live monitor: it is stamped, announced, and handed to each consumer."""

import itertools
import threading
import time
import uuid
from collections import deque
from operator import itemgetter
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from drivers.source import Block, SourceInfo
from monitor.alarms.annunciator import Annunciator
from monitor.alarms.kinds import KINDS
from monitor.alarms.ledger import Ledger
from monitor.alarms.limits import AlarmLimits
from monitor.analysis.actions import Action
from monitor.common.events import SCHEMA_VERSION, ActionEvent, Common, Event, utc_now
from monitor.live.run_up import RunUp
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
        self.run_up: RunUp | None = None  # of the present run
        self._held: RunUp | None = None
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

    def begin_run(self, info: SourceInfo, limits: AlarmLimits, detector: str) -> Ledger:
        """Whatever is written to the new ledger comes here. It is held back until `end_run_up`."""
        with self.lock:
            self.run_id = uuid.uuid4().hex[:16]
            self._info = info
            self._event_numbers = itertools.count(1)
            self._ledger = Ledger(self._bed, info.origin.value, info.start_s, limits, self._emit, self.lock)
            self._held = RunUp(self.run_id, [], [])
            self.annunciator.forget()
            if self._recorder:
                self._recorder.begin_run(self.run_id, self._bed, info, limits, detector)
            if self._publisher:
                self._publisher.origin = info.origin
                self._publisher.publish_active([])
            return self._ledger

    def end_run_up(self) -> None:
        """The alarms that it has left on are raised now."""
        with self.lock:
            self.run_up, self._held = self._held, None
            now_s = self._ledger.clock_s(self._ledger.now_s)
            self._emit([{**raised, "t": now_s} for raised in self._ledger.told])

    def end_run(self, cause: str) -> None:
        with self.lock:
            self._ledger.supersede(KINDS, cause)
            self._ledger.flush()

    def record(self, step: Block | Action) -> None:
        """Note what the analysis is about to take."""
        if self._recorder is None:
            return
        with self.lock:
            if isinstance(step, Block):
                self._recorder.add_samples(step)
            elif step.type != "mark":  # which is recorded as its event
                event: ActionEvent = {
                    "v": SCHEMA_VERSION, "type": step.type, "bed": self._bed, "t": self.time_s,
                    "origin": self._ledger.origin, "sample": self._recorder.sample_count,
                }  # fmt: skip
                self._stamp(event, utc_now())
                self._recorder.add_action(step, event)

    def _emit(self, events: list[Event]) -> None:
        if self._held:
            self._held.events.extend(events)
            return
        self.time_s = self._ledger.clock_s(self._ledger.now_s)
        if events:
            events.sort(key=itemgetter("t"))  # the analysis may have gone on while the watchdog wrote
            now, alarms = utc_now(), [event for event in events if event["type"] == "alarm"]
            for event in events:
                self._stamp(event, now)
            for alarm in alarms:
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
            wave = Wave(self.run_id, start_s, samples)
            if self._held:
                self._held.waves.append(wave)
                return
            self._recent.append(wave)
            for subscription in self._subscriptions:
                if subscription.wants_waves:
                    subscription.put([wave])
            if self._publisher:
                lead, calibrated = self._info.leads[0], self._info.calibrated
                self._publisher.publish_wave(self.run_id, start_s, samples[:, 0], lead, calibrated)

    def acknowledge(self) -> None:
        with self.lock:
            for raised in self.annunciator.acknowledge():
                self._ledger.acknowledge(raised)
            self._ledger.flush()

    def mark(self) -> None:
        with self.lock:
            self._ledger.mark()
            self._ledger.flush()

    def release_latches(self) -> None:
        with self.lock:
            if self.annunciator.release_latches() and self._publisher:
                self._publisher.publish_active(self.annunciator.alarms)

    def note_frozen(self, part: str, frozen_s: float) -> None:
        """Signal time stands still in a freeze, so the wall clock has to say how long it has lasted."""
        with self.lock:
            self._ledger.end("standby", None, "internal_error")  # it could no longer end by itself
            self._ledger.note_unread(frozen_s, f"the {part} has been frozen")
            self._ledger.flush()

    def set_internal_error(self, message: str | None) -> None:
        """Raise, or with None clear, the one alarm that must not depend on a working analysis."""
        with self.lock:
            if (message is not None) != ("internal_error" in self._ledger.on):
                if message is None:
                    self._ledger.end("internal_error")
                else:
                    self._ledger.begin_saying("internal_error", self._ledger.now_s, message, {})
                self._ledger.flush()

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

    def _stamp(self, event: Common, now: str) -> None:
        event["id"] = f"{self.run_id}-{next(self._event_numbers)}"
        event["run_id"], event["time"] = self.run_id, now
