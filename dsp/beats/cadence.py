"""When a beat is likely, from how far apart the patient's believed beats have lately been.

It is a fading histogram of the distances between any two of them, and not only between neighbours. So a
missed beat or a false one hardly changes it, and it holds the pattern of a bigeminy too.
"""

import math
from typing import Annotated

import numpy as np

from dsp.kernel import kernel
from dsp.models.judge import Group
from dsp.state import Doubles, Floats, Single, State

_BIN_S, _BINS = 0.032, 96
_KEPT = 12  # beats, which fill the histogram's 3 s at up to 240 a minute
_MEMORY_BEATS = 100
# Added to each bin, in beats and as a share of them, since any distance can happen.
_UNSEEN_BEATS, _UNSEEN_SHARE = 0.1, 0.01


class Cadence(State):
    count: int
    beats_s: Annotated[Doubles, _KEPT]  # the newest first
    histogram: Annotated[Floats, _BINS + 2]
    beat_weight: float
    total_weight: float


class Dueness(Group):
    """How much commoner than most the wave's distance from each believed beat is, as a logarithm."""

    after_last: Single
    after_second_last: Single
    after_third_last: Single


@kernel
def forget_cadence(cadence: Cadence) -> None:
    cadence.count, cadence.beat_weight, cadence.total_weight = 0, 0.0, 0.0
    for k in range(len(cadence.histogram)):
        cadence.histogram[k] = 0


@kernel
def learn_cadence(cadence: Cadence, at_s: float) -> None:
    """From a believed beat."""
    histogram, beats_s, fading = cadence.histogram, cadence.beats_s, 1 - 1 / _MEMORY_BEATS
    for k in range(len(histogram)):  # the addend keeps an empty bin from the slow, denormal numbers
        histogram[k] = histogram[k] * np.float32(fading) + np.float32(1e-20)
    cadence.beat_weight, cadence.total_weight = (
        fading * cadence.beat_weight + 1,
        fading * cadence.total_weight,
    )
    for k in range(cadence.count):
        place = (at_s - beats_s[k]) / _BIN_S
        if not 0 <= place < _BINS:
            break
        below = int(place)
        histogram[below] += 1 - (place - below)
        histogram[below + 1] += place - below
        cadence.total_weight += 1
    for k in range(_KEPT - 1, 0, -1):
        beats_s[k] = beats_s[k - 1]
    beats_s[0], cadence.count = at_s, min(cadence.count + 1, _KEPT)


@kernel
def measure_dueness(dueness: Dueness, cadence: Cadence, at_s: float) -> None:
    dueness.after_last = _log_commonness(cadence, 0, at_s)
    dueness.after_second_last = _log_commonness(cadence, 1, at_s)
    dueness.after_third_last = _log_commonness(cadence, 2, at_s)


@kernel
def _log_commonness(cadence: Cadence, beats_back: int, at_s: float) -> float:
    place = (at_s - cadence.beats_s[beats_back]) / _BIN_S
    if beats_back >= cadence.count or not 1 <= place < _BINS:
        return 0.0
    histogram, nearest = cadence.histogram, int(place + 0.5)
    here = 0.5 * histogram[nearest] + 0.25 * (histogram[nearest - 1] + histogram[nearest + 1])
    unseen = _UNSEEN_BEATS + _UNSEEN_SHARE * cadence.beat_weight
    return math.log((here + unseen) / (cadence.total_weight / _BINS + unseen))
