"""What the monitor's threads hand to the network thread, and the faults that come back."""

import asyncio
import math
import threading
import time
from collections import deque
from collections.abc import Callable

from monitor.common.events import ActiveAlarm, Event
from monitor.mqtt.publishing.outbox import Outbox
from monitor.mqtt.publishing.waves import Stretch

# Beats, vitals and waves are dropped during an outage, and when older than this on a slow link:
# a late rate would pass for the present one.
STALE_AFTER_S = 5.0
MAX_WAITING_EVENTS = 10_000
MAX_WAITING_WAVES = 100

_WAVE_DUE_WITHIN_S = 0.3
_MAX_EVENTS_AWAITING_WAVE = 10
_CONGESTED_COUNT = 300
_STUCK_AFTER_S = 1.0


class Bell:
    """Wakes one coroutine from any thread. Rings that come together cost one wake-up."""

    def __init__(self, call_in_loop: Callable[[Callable[[], None]], None]) -> None:
        self._call_in_loop = call_in_loop
        self._event = asyncio.Event()
        self._rung = False

    def ring(self) -> None:
        if not self._rung:
            self._rung = True
            self._call_in_loop(self._event.set)

    async def wait(self) -> None:
        if not self._rung:
            await self._event.wait()
        self._event.clear()
        self._rung = False


class Outgoing:
    """Everything here is bounded, and nothing blocks the thread that fills it."""

    def __init__(
        self, outbox: Outbox, origin: str, call_in_loop: Callable[[Callable[[], None]], None]
    ) -> None:
        self.outbox = outbox
        self.origin = origin
        self.progress_at = time.monotonic()  # when the network thread last sent something
        self.active_alarms: list[ActiveAlarm] = []
        self.events: deque[tuple[float, Event]] = deque(maxlen=MAX_WAITING_EVENTS)  # with monotonic time
        self.waves: deque[tuple[float, Stretch]] = deque(maxlen=MAX_WAITING_WAVES)
        self.alarm_bell = Bell(call_in_loop)
        self.active_bell = Bell(call_in_loop)
        self.stream_bell = Bell(call_in_loop)
        self._wave_added_at = -math.inf

    def add_event(self, event: Event) -> None:
        """A beat or vitals leaves with the next wave if one is due: waking up costs more than sending."""
        now = time.monotonic()
        self.events.append((now, event))
        if now - self._wave_added_at > _WAVE_DUE_WITHIN_S or len(self.events) > _MAX_EVENTS_AWAITING_WAVE:
            self.stream_bell.ring()

    def add_waves(self, stretches: list[Stretch]) -> None:
        self._wave_added_at = now = time.monotonic()
        self.waves.extend((now, stretch) for stretch in stretches)
        self.stream_bell.ring()

    @property
    def congested(self) -> bool:
        """Much is waiting, and waiting for it is of use."""
        backlog = max(len(self.events), len(self.outbox))
        return backlog > _CONGESTED_COUNT and time.monotonic() - self.progress_at < _STUCK_AFTER_S

    def take_fresh(self, event_count: int, wave_count: int) -> list[Event | Stretch]:
        oldest_allowed = time.monotonic() - STALE_AFTER_S
        fresh: list[Event | Stretch] = []
        for queue, count in ((self.events, event_count), (self.waves, wave_count)):
            limit = len(fresh) + count
            while queue and len(fresh) < limit:
                queued_at, item = queue.popleft()
                if queued_at >= oldest_allowed:
                    fresh.append(item)
        return fresh

    def drop_stream(self) -> None:
        self.events.clear()
        self.waves.clear()


class Faults:
    """Passes on each change of a technical alarm once, and tells the user its cause."""

    def __init__(self, on_fault: Callable[[str, str | None], None], on_notice: Callable[[str], None]) -> None:
        self.notice = on_notice
        self._on_fault = on_fault
        self._messages: dict[str, str | None] = {}
        self._lock = threading.Lock()

    def set(self, kind: str, message: str | None) -> bool:
        """Raise the alarm, or clear it with None. Return whether that changed anything."""
        with self._lock:
            if self._messages.get(kind) == message:
                return False
            self._messages[kind] = message
        self._on_fault(kind, message)
        if message:
            self.notice(message)
        return True
