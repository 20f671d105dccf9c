"""Poincaré spread and sample entropy of the beat intervals in a sliding window.

SD1 and SD2 follow Brennan, Palaniswami and Kamen (IEEE TBME 48:1342, 2001), as population deviations.
Sample entropy follows Richman and Moorman (Am J Physiol 278:H2039, 2000), with r fixed at 30 ms so
that match counts can be updated. Everything is summed in whole ticks, and so never drifts.
"""

import math
from typing import Annotated

import numpy as np

from dsp.clock import TICKS_PER_MS, TICKS_PER_S
from dsp.kernel import kernel
from dsp.state import Ints, Longs, State

TOLERANCE_TICKS = round(0.03 * TICKS_PER_S)
# Twice what 300 s can hold at the shortest interval, so that the contents seldom need moving.
_ROOM = 4096


class IntervalWindow(State):
    span_ticks: int
    run_length: int  # sample entropy's m: 1 or 2
    first: int
    stop: int
    at_ticks: Annotated[Longs, _ROOM]
    rr_ticks: Annotated[Ints, _ROOM]
    # Over neighbouring intervals: their difference, their sum, and the squares of these.
    sums: Annotated[Longs, 4]
    short_matches: int
    long_matches: int


def start_interval_window(window: IntervalWindow, span_s: float, run_length: int) -> None:
    window.span_ticks = round(span_s * TICKS_PER_S)
    window.run_length = run_length


@kernel
def add_interval(window: IntervalWindow, at_ticks: int, rr_ticks: int) -> None:
    if window.stop == _ROOM:
        window.stop -= window.first
        for k in range(window.stop):
            window.at_ticks[k], window.rr_ticks[k] = (
                window.at_ticks[window.first + k],
                window.rr_ticks[window.first + k],
            )
        window.first = 0
    window.at_ticks[window.stop], window.rr_ticks[window.stop] = at_ticks, rr_ticks
    window.stop += 1
    if window.stop - window.first > 1:
        _count_pair(window, window.stop - 2, 1)
    newest = window.stop - 1 - window.run_length
    if newest >= window.first:
        _count_matches(window, newest, window.first, newest, 1)


@kernel
def drop_old_intervals(window: IntervalWindow, now_ticks: int) -> None:
    while window.first < window.stop and window.at_ticks[window.first] <= now_ticks - window.span_ticks:
        if window.stop - window.first > 1:
            _count_pair(window, window.first, -1)
        if window.first < window.stop - window.run_length:
            _count_matches(window, window.first, window.first + 1, window.stop - window.run_length, -1)
        window.first += 1


@kernel
def _count_pair(window: IntervalWindow, index: int, sign: int) -> None:
    one, other = np.int64(window.rr_ticks[index]), np.int64(window.rr_ticks[index + 1])
    window.sums[0] += sign * (other - one)
    window.sums[1] += sign * (other - one) ** 2
    window.sums[2] += sign * (other + one)
    window.sums[3] += sign * (other + one) ** 2


@kernel
def _count_matches(window: IntervalWindow, index: int, start: int, stop: int, sign: int) -> None:
    """Compare the run of intervals at `index` with the runs that begin from start to stop."""
    rr, middle, last = window.rr_ticks, np.uint64(window.run_length - 1), np.uint64(window.run_length)
    a, b, c = rr[index], rr[np.uint64(index) + middle], rr[np.uint64(index) + last]
    short = long = 0
    for k in range(np.uint64(start), np.uint64(stop)):
        near = (abs(rr[k] - a) <= TOLERANCE_TICKS) & (abs(rr[k + middle] - b) <= TOLERANCE_TICKS)
        short += near
        long += near & (abs(rr[k + last] - c) <= TOLERANCE_TICKS)
    window.short_matches += sign * short
    window.long_matches += sign * long


@kernel
def poincare_ms(window: IntervalWindow) -> tuple[float, float]:
    pairs = window.stop - window.first - 1
    if pairs < 2:
        return np.nan, np.nan
    sums, scale = window.sums, math.sqrt(2) * pairs * TICKS_PER_MS
    across = pairs * np.float64(sums[1]) - np.float64(sums[0]) ** 2
    along = pairs * np.float64(sums[3]) - np.float64(sums[2]) ** 2
    return math.sqrt(max(across, 0.0)) / scale, math.sqrt(max(along, 0.0)) / scale


@kernel
def mean_interval_ms(window: IntervalWindow) -> float:
    pairs = window.stop - window.first - 1
    return float(window.sums[2] / (2 * pairs * TICKS_PER_MS)) if pairs > 0 else np.nan


@kernel
def sample_entropy(window: IntervalWindow) -> float:
    return math.log(window.short_matches / window.long_matches) if window.long_matches else np.nan
