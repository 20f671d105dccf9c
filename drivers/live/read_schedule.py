"""When to read a board next. Each read costs the processor about the same, however little it brings."""

import math
from typing import NamedTuple

BLOCK_S = 0.032  # short enough for a smooth trace

_TIMING_BLOCK_S = 0.004  # while the rate is unknown, arrivals are timed finely
_UNWATCHED_BLOCK_S = 0.128
# A port's buffer may hold only 4 kB, and only slow boards have long frames.
_MOST_SAMPLES_A_BLOCK = 256
_MOST_SAMPLES_UNWATCHED = 64
_STRETCH = 1.1  # so that a wait of just over four blocks is not cut into five
_REVIEW_S = 1.0


class Read(NamedTuple):
    at_s: float
    least_samples: int  # to wait for on the port, from then on


class ReadSchedule:
    """Sleeps through the samples that decide nothing, and is at the port when the deciding one comes."""

    def __init__(self) -> None:
        self._newest_s = math.inf  # when the newest sample would have arrived with no delay
        self._least_delay_s = math.inf
        self._review_s = 0.0

    def note_arrival(self, sample_count: int, fs_hz: float, now_s: float) -> None:
        self._newest_s = min(now_s, self._newest_s + sample_count / fs_hz)
        self._least_delay_s = min(self._least_delay_s, now_s - self._newest_s)
        # A hiccup is made up at once. Only a delay that lasts is a slow clock or lost samples.
        if now_s >= self._review_s:
            self._newest_s += self._least_delay_s
            self._least_delay_s, self._review_s = math.inf, now_s + _REVIEW_S

    def next_read(
        self, last_read_s: float, fs_hz: float | None, samples_to_decision: int | None, *, smooth: bool
    ) -> Read:
        if fs_hz is None:
            return Read(last_read_s + _TIMING_BLOCK_S, 0)
        interval_s = min(BLOCK_S, _MOST_SAMPLES_A_BLOCK / fs_hz)
        if samples_to_decision is None or math.isinf(self._newest_s):
            return Read(last_read_s + interval_s, 0)
        if not smooth:
            interval_s = max(interval_s, min(_UNWATCHED_BLOCK_S, _MOST_SAMPLES_UNWATCHED / fs_hz))
        wait_s = max(0.0, self._newest_s + (samples_to_decision - 0.5) / fs_hz - last_read_s)
        reads = math.ceil(wait_s / (_STRETCH * interval_s))
        return (
            Read(last_read_s + wait_s / reads, 0)
            if reads > 1
            else Read(last_read_s + wait_s, samples_to_decision)
        )
