"""Whether the input is one buffer, sent over and over, bit for bit.

As in Brent's search for a cycle (BIT 20:176, 1980), one place in the stream is kept as a mark, and moved
on if it does not come round. A place is known by a hash of the last 21 samples, and a lap from mark to
mark by its length and the sum of those hashes, so no samples are stored.
"""

from collections.abc import Sequence
from typing import Annotated

import numpy as np

from dsp.kernel import kernel
from dsp.signal.conditioning import is_value
from dsp.state import Floats, Single, State

# One mark finds a short buffer soon, and the other a long one at all.
_LONGEST_LAPS_S = (2.5, 20.0)
_SURE_AFTER_S = 4.0
_MIXER = 0x2545F4914F6CDD1D
_NO_MARK = -1


class Mark(State):
    key: int
    passed_at: int  # the count of samples, and the sum of their keys, when it last came round
    sum_then: int
    lap: int
    lap_sum: int
    repeated: int  # how many samples have repeated those a lap before


class Repeats(State):
    key: int
    key_sum: int
    count: int
    last: Single
    marks: Annotated[Sequence[Mark], len(_LONGEST_LAPS_S)]


@kernel
def watch_repeats(repeats: Repeats, samples: Floats, start: int, stop: int) -> None:
    key, key_sum, count, last = repeats.key, repeats.key_sum, repeats.count, repeats.last
    quick, slow = repeats.marks[0], repeats.marks[1]
    quick_key, slow_key = quick.key, slow.key
    for i in range(np.uint64(start), np.uint64(stop)):
        value = samples[i, 0]
        if not is_value(value):
            continue
        key = (key << 3) + int(np.float32(value).view(np.int32)) * _MIXER
        key_sum, count = key_sum + (key ^ (key >> 29)), count + 1
        # A flat line repeats too, but it is asystole or a rail.
        if (
            (key == quick_key) | (key == slow_key) | (quick_key == _NO_MARK) | (slow_key == _NO_MARK)
        ) and value != last:
            _pass(quick, key, key_sum, count)
            _pass(slow, key, key_sum, count)
            quick_key, slow_key = quick.key, slow.key
        last = value
    repeats.key, repeats.key_sum, repeats.count, repeats.last = key, key_sum, count, last


@kernel
def _pass(mark: Mark, key: int, key_sum: int, count: int) -> None:
    if mark.key == _NO_MARK:
        mark.key, mark.passed_at, mark.sum_then, mark.lap = key, count, key_sum, 0
    elif mark.key == key:
        lap, lap_sum = count - mark.passed_at, key_sum - mark.sum_then
        if mark.lap and (lap != mark.lap or lap_sum != mark.lap_sum):
            mark.key, mark.repeated = _NO_MARK, 0
            return
        mark.repeated += mark.lap
        mark.passed_at, mark.sum_then, mark.lap, mark.lap_sum = count, key_sum, lap, lap_sum


@kernel
def is_repeating(repeats: Repeats, fs_hz: float) -> bool:
    """Once a hop."""
    sure = False
    for index, longest_s in enumerate(_LONGEST_LAPS_S):
        mark = repeats.marks[index]
        if repeats.count - mark.passed_at > (mark.lap or longest_s * fs_hz) or not mark.passed_at:
            mark.key, mark.repeated = _NO_MARK, 0
        sure |= mark.repeated >= _SURE_AFTER_S * fs_hz
    return sure
