"""Plays an unpaced source in real time."""

import math
import time
from collections.abc import Callable

from drivers.source import Block, SampleState, Source, WrappingSource

TICK_S = 0.04
# Later than this, the computer was asleep or the reader stuck: go on from here rather than race.
MAX_CATCH_UP_S = 5.0


class PacedSource(WrappingSource):
    """Hands out samples as they fall due, every 40 ms.

    What is due follows from the clock and not from the number of reads, so lateness never adds up.
    `speed` (math.inf for no pacing) and `paused` may be set from another thread.
    """

    def __init__(
        self,
        source: Source,
        speed: float = 1.0,
        *,
        clock: Callable[[], float] = time.monotonic,
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        if not speed > 0:
            raise ValueError(f"speed must be above 0, not {speed}")
        self.info = source.info
        self.speed = speed
        self.paused = False
        self._source = source
        self._clock = clock
        self._sleep = sleep
        self._nothing = Block.gap(0, len(source.info.leads), SampleState.OK)
        self._waiting = self._nothing
        self._due_samples = 0.0
        self._last_tick_s: float | None = None

    def read(self) -> Block | None:
        speed = self.speed
        if self.paused:
            self._last_tick_s = None
            self._sleep(TICK_S)
            return self._nothing
        if not len(self._waiting):
            block = self._source.read()
            if block is None:
                return None
            self._waiting = block
        if math.isinf(speed):
            self._last_tick_s, self._due_samples = None, 0.0
            return self._take(len(self._waiting))
        # Samples still owed from the end of the previous block go out without a wait.
        if self._due_samples < 1:
            self._due_samples += self._wait_for_tick() * speed * self.info.fs_hz
        block = self._take(int(self._due_samples))
        self._due_samples -= len(block)
        return block

    def _wait_for_tick(self) -> float:
        """Sleep until the next deadline, and return the seconds since the previous one."""
        now_s = self._clock()
        if self._last_tick_s is None or now_s - self._last_tick_s > MAX_CATCH_UP_S:
            self._last_tick_s = now_s
        elapsed_s = max(TICK_S, now_s - self._last_tick_s)
        self._last_tick_s += elapsed_s
        if self._last_tick_s > now_s:
            self._sleep(self._last_tick_s - now_s)
        return elapsed_s

    def _take(self, count: int) -> Block:
        block, self._waiting = self._waiting[:count], self._waiting[count:]
        return block
