"""The patient's usual beat intervals, against which a beat is early or late."""

from typing import Annotated

from dsp.arithmetic import ranked
from dsp.kernel import kernel
from dsp.state import Floats, State

_KEPT = 24
LONGEST_RR_S = 3.0


class Timing(State):
    count: int
    intervals_s: Annotated[Floats, _KEPT]
    last_s: float
    before_last_s: float
    short_s: float  # low, middle and high quantiles of the intervals kept
    median_s: float
    long_s: float
    local_s: float
    lasting_s: float
    # Follows gradual changes of rate, but not the sudden start of a run of early beats.
    sinus_s: float
    unevenness: float


@kernel
def forget_timing(timing: Timing) -> None:
    timing.count, timing.unevenness = 0, 0.05
    timing.last_s = timing.before_last_s = timing.short_s = timing.median_s = timing.long_s = 0.8
    timing.local_s = timing.lasting_s = timing.sinus_s = 0.8


@kernel
def learn_interval(timing: Timing, rr_s: float) -> None:
    rr_s = min(rr_s, LONGEST_RR_S)
    if timing.count == 0:
        timing.last_s = timing.sinus_s = rr_s
    timing.intervals_s[timing.count % _KEPT] = rr_s
    timing.count += 1
    kept = min(timing.count, _KEPT)
    timing.short_s = ranked(timing.intervals_s, kept, kept // 5)
    timing.median_s = ranked(timing.intervals_s, kept, kept // 2)
    timing.long_s = ranked(timing.intervals_s, kept, kept * 5 // 6)
    timing.local_s += (rr_s - timing.local_s) / min(timing.count, 6)
    timing.lasting_s += (rr_s - timing.lasting_s) / min(timing.count, 200)
    change = min(abs(rr_s / timing.last_s - 1), 0.15)
    timing.unevenness += (change - timing.unevenness) / min(timing.count + 2, 24)
    ratio = rr_s / timing.sinus_s
    step = 0.3 if 0.88 < ratio < 1.12 else 0.1 if ratio > 1 else 0.015
    timing.sinus_s += max(step, 1 / timing.count) * (rr_s - timing.sinus_s)
    timing.before_last_s, timing.last_s = timing.last_s, rr_s
