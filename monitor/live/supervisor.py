"""Turns exceptions and frozen threads into the `internal_error` alarm, and gives up when they keep coming."""

import threading
import time
import traceback
from collections import deque
from collections.abc import Callable

from monitor.common.errors import reason
from monitor.live.outlet import Outlet

TICK_S = 0.25
FROZEN_AFTER_TICKS = 10
ERROR_SHOWN_S = 10.0
MOST_ERRORS_A_MINUTE = 3


class Supervisor:
    """`pulses` gives, for each thread that should be working, a number that changes while it does."""

    def __init__(
        self, outlet: Outlet, pulses: Callable[[], dict[str, int]], on_notice: Callable[[str], None]
    ) -> None:
        self.failure: BaseException | None = None  # why the monitor cannot go on
        self.frozen: str | None = None
        self._outlet = outlet
        self._pulses = pulses
        self._on_notice = on_notice
        self._error_times_s: deque[float] = deque(maxlen=MOST_ERRORS_A_MINUTE + 1)
        self._error_message = ""
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="watchdog", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()

    def report(self, part: str, error: BaseException, *, fatal: bool = False) -> None:
        with self._outlet.lock:
            self._error_times_s.append(now_s := time.monotonic())
            self._error_message = f"The {part} failed ({reason(error)})"
            recent = sum(now_s - then_s < 60 for then_s in self._error_times_s)
            if fatal or recent > MOST_ERRORS_A_MINUTE:
                self.failure = self.failure or error
            self._announce()
        self._on_notice(f"The {part} failed:\n{''.join(traceback.format_exception(error))}")

    def _run(self) -> None:
        # Ticks are counted rather than seconds, so that a machine waking from sleep is not taken for frozen.
        before: dict[str, int] = {}
        idle_ticks: dict[str, int] = {}
        while not self._stopping.wait(TICK_S):
            now = self._pulses()
            idle_ticks = {part: idle_ticks[part] + 1 if now[part] == before.get(part) else 0 for part in now}
            before = now
            self.frozen = next((part for part in now if idle_ticks[part] >= FROZEN_AFTER_TICKS), None)
            self._announce()
            if self.frozen:
                self._outlet.note_frozen(self.frozen, idle_ticks[self.frozen] * TICK_S)
            self._outlet.release_latches()

    def _announce(self) -> None:
        with self._outlet.lock:
            recent = self._error_times_s and time.monotonic() - self._error_times_s[-1] < ERROR_SHOWN_S
            if self.frozen:
                self._outlet.set_internal_error(f"The {self.frozen} has frozen: the ECG is not being watched")
            else:
                self._outlet.set_internal_error(self._error_message if recent or self.failure else None)
