"""The patient's usual beat intervals, against which a beat is early or late."""

from typing import Annotated

from dsp.kernel import kernel
from dsp.state import Floats, State

_KEPT = 24
LONGEST_RR_S = 3.0


class Timing(State):
    count: int
    intervals_s: Annotated[Floats, _KEPT]
    sorted_s: Annotated[Floats, _KEPT]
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
    _keep(timing, rr_s)
    kept, in_order = min(timing.count, _KEPT), timing.sorted_s
    timing.short_s, timing.median_s, timing.long_s = (
        in_order[kept // 5],
        in_order[kept // 2],
        in_order[kept * 5 // 6],
    )
    timing.local_s += (rr_s - timing.local_s) / min(timing.count, 6)
    timing.lasting_s += (rr_s - timing.lasting_s) / min(timing.count, 200)
    change = min(abs(rr_s / timing.last_s - 1), 0.15)
    timing.unevenness += (change - timing.unevenness) / min(timing.count + 2, 24)
    ratio = rr_s / timing.sinus_s
    step = 0.3 if 0.88 < ratio < 1.12 else 0.1 if ratio > 1 else 0.015
    timing.sinus_s += max(step, 1 / timing.count) * (rr_s - timing.sinus_s)
    timing.before_last_s, timing.last_s = timing.last_s, rr_s


@kernel
def _keep(timing: Timing, rr_s: float) -> None:
    """It takes the place of the oldest interval, and then moves to its rank."""
    in_order, slot, last = timing.sorted_s, timing.count % _KEPT, min(timing.count, _KEPT - 1)
    place = last
    while timing.count >= _KEPT and place > 0 and in_order[place] != timing.intervals_s[slot]:
        place -= 1
    timing.intervals_s[slot] = rr_s
    new = timing.intervals_s[slot]
    while place > 0 and in_order[place - 1] > new:
        in_order[place], place = in_order[place - 1], place - 1
    while place < last and in_order[place + 1] < new:
        in_order[place], place = in_order[place + 1], place + 1
    in_order[place] = new
    timing.count += 1
