"""A running average of the patient's usual beat, which forgets in about ten seconds.

It is made of the trace before the high-pass filter, which would bend the ST segment. Wander is taken out by
straight lines between the same place in neighbouring beats, after Meyer and Keiser (Computers and Biomedical
Research 10:459, 1977), whose splines would have to wait for more beats.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from dsp.arithmetic import clamp
from dsp.clock import FS_HZ, HISTORY_MASK
from dsp.kernel import kernel
from dsp.state import Floats, State
from dsp.vectors import LAGS, correlate

# The average runs from 448 ms before the R peak to 832 ms after it.
R_PLACE, SPAN = 112, 320
MEMORY_S = 10.0
_MOST_SHIFT = 6
_QRS_FROM, _QRS_SAMPLES = R_PLACE - 20, 40
# The baseline is read here, before even a broad QRS begins.
_LEVEL_FROM, _LEVEL_SAMPLES = -32, 12
# A neighbour's QRS is left out, and so is the large T wave of an ectopic beat before.
_QRS_REACH, _ECTOPIC_QRS_REACH, _ECTOPIC_T_REACH = 24, 32, 110
# Slopes that correlate less than this are of another shape. When it outvotes the average, that begins again.
_ALIKE, _MOST_VOTES = 0.7, 8
# A beat counts for less once it misfits by more than this many times the usual power.
_OUTLYING_MISFIT, _MISFIT_STEP = 4.0, 1.25
_ROUGHNESS_LAG = 4
_EARLIEST_ST_PLACE = R_PLACE + 25
# A place is known if this share of the beats showed it.
KNOWN_SHARE = 0.3


class Neighbour(NamedTuple):
    at: int  # the sample of its R peak
    is_ectopic: bool
    gives_level: bool  # its baseline is read at the same place in the heart's cycle


class Average(State):
    values: Annotated[Floats, SPAN]
    roughness: Annotated[Floats, SPAN]  # the variance of the beats about the mean, less what is slow
    weights: Annotated[Floats, SPAN]
    in_hand: Annotated[Floats, SPAN + 2 * _MOST_SHIFT]
    misfits: Annotated[Floats, SPAN]
    slopes: Annotated[Floats, 2, _QRS_SAMPLES + LAGS]
    products: Annotated[Floats, LAGS]
    count: int
    votes: int
    taken_s: float
    usual_misfit: float
    st_place: int  # set by whoever marks the average
    last_st: float
    st_variance: float  # from one beat to the next, so that a true shift hardly adds to it


@kernel
def is_known(average: Average, place: int) -> bool:
    return bool(0 <= place < SPAN and average.weights[place] > KNOWN_SHARE * average.weights[R_PLACE])


@kernel
def st_error(average: Average) -> float:
    """The standard error of the mean's ST level."""
    return math.sqrt(average.st_variance / max(float(average.weights[R_PLACE]), 1.0))


@kernel
def stands_out(average: Average, start: int, stop: int) -> float:
    """The power of the mean's slopes there, against what the beats' scatter would leave in it by chance."""
    power, chance = 0.0, 1e-30
    for k in range(max(start, 2 * _ROUGHNESS_LAG), stop):
        power += (average.values[k] - average.values[k - _ROUGHNESS_LAG]) ** 2
        chance += average.roughness[k] / max(average.weights[k], 1.0)
    return power / chance


@kernel
def add_to_average(average: Average, trace: Floats, at: int, before: Neighbour, after: Neighbour) -> bool:
    """Take the beat at sample `at` of the ring `trace`, unless it is of another shape."""
    for k in range(np.uint64(SPAN + 2 * _MOST_SHIFT)):
        average.in_hand[k] = trace[np.uint64(at - R_PLACE - _MOST_SHIFT + np.int64(k) & HISTORY_MASK)]
    shift, likeness = _align(average) if average.count else (0, 1.0)
    average.votes = min(average.votes + (1 if likeness > _ALIKE else -1), _MOST_VOTES)
    if average.votes <= 0:
        average.count, average.votes, shift = 0, 1, 0
    elif likeness <= _ALIKE:
        return False
    start = before.at - at + (_ECTOPIC_T_REACH if before.is_ectopic else _QRS_REACH)
    stop = after.at - at - (_ECTOPIC_QRS_REACH if after.is_ectopic else _QRS_REACH)
    start, stop = (
        int(clamp(R_PLACE + start, 0, _QRS_FROM)),
        int(clamp(R_PLACE + stop, _EARLIEST_ST_PLACE + 1, SPAN)),
    )
    level = _level(trace, at + shift)
    slopes = _slope(trace, level, at, shift, before), _slope(trace, level, at, shift, after)
    _take_out_baseline(average, shift, level, slopes)
    _blend(average, start, stop, at / FS_HZ)
    return True


@kernel
def _align(average: Average) -> tuple[int, float]:
    """The shift that lays the QRS in hand best on the mean's, and the correlation of their slopes then."""
    usual, given = average.slopes[0], average.slopes[1]
    for k in range(_QRS_SAMPLES + 2 * _MOST_SHIFT):
        usual[k] = average.values[_QRS_FROM + k + 1] - average.values[_QRS_FROM + k - 2]
        given[k] = average.in_hand[_QRS_FROM + k + 1] - average.in_hand[_QRS_FROM + k - 2]
    correlate(average.products, 0, usual, given, 0, _QRS_SAMPLES)
    best, best_product = np.uint64(0), np.float32(-np.inf)
    for lag in range(np.uint64(2 * _MOST_SHIFT + 1)):
        if average.products[lag] > best_product:
            best, best_product = np.uint64(lag), average.products[lag]
    usual_power = given_power = np.float32(1e-30)
    for k in range(np.uint64(_QRS_SAMPLES)):
        usual_power += usual[k] * usual[k]
        given_power += given[k + best] * given[k + best]
    return int(best) - _MOST_SHIFT, float(best_product) / math.sqrt(float(usual_power) * float(given_power))


@kernel
def _level(trace: Floats, at: int) -> float:
    total = 0.0
    for n in range(at + _LEVEL_FROM, at + _LEVEL_FROM + _LEVEL_SAMPLES):
        total += trace[n & HISTORY_MASK]
    return total / _LEVEL_SAMPLES


@kernel
def _slope(trace: Floats, level: float, at: int, shift: int, other: Neighbour) -> float:
    """Of the baseline. Where it is unknown, wander is left to cancel out among the beats."""
    return (_level(trace, other.at + shift) - level) / (other.at - at) if other.gives_level else 0.0


@kernel
def _take_out_baseline(average: Average, shift: int, level: float, slopes: tuple[float, float]) -> None:
    knee, offset = np.float32(R_PLACE + _LEVEL_FROM + _LEVEL_SAMPLES / 2), np.uint64(_MOST_SHIFT + shift)
    for k in range(np.uint64(SPAN)):
        away = np.float32(np.int32(k)) - knee
        baseline = np.float32(level) + away * (np.float32(slopes[0]) if away < 0 else np.float32(slopes[1]))
        average.misfits[k] = average.in_hand[k + offset] - baseline - average.values[k]


@kernel
def _blend(average: Average, start: int, stop: int, at_s: float) -> None:
    mean, weights, misfits = average.values, average.weights, average.misfits
    kept = np.float32(math.exp((average.taken_s - at_s) / MEMORY_S) if average.count else 0.0)
    weight = np.float32(_weight_of_misfit(average, start, stop))
    for k in range(np.uint64(SPAN)):
        weights[k] = weights[k] * kept + np.float32(1e-20)  # or they would decay into slow subnormal numbers
    for k in range(np.uint64(start + _ROUGHNESS_LAG), np.uint64(stop)):
        weights[k] += weight
        share, rough = weight / weights[k], misfits[k] - misfits[k - np.uint64(_ROUGHNESS_LAG)]
        average.roughness[k] += share * ((np.float32(1) - share) * rough * rough - average.roughness[k])
        mean[k] += share * misfits[k]
    share = weight / weights[R_PLACE]
    place = min(max(average.st_place, _EARLIEST_ST_PLACE), stop - 1)
    st = float(mean[place] + (1 - share) * misfits[place])
    step_power = (st - average.last_st) ** 2 / 2 if average.count else 0.0
    average.st_variance += float(share) * (step_power - average.st_variance)
    average.last_st, average.taken_s = st, at_s
    average.count += 1


@kernel
def _weight_of_misfit(average: Average, start: int, stop: int) -> float:
    """A lone odd beat hardly counts, but a change that lasts soon becomes the usual misfit."""
    start, stop, power = max(start, R_PLACE - 50), min(stop, R_PLACE + 90), np.float32(1e-30)
    for k in range(np.uint64(start), np.uint64(stop)):
        power += average.misfits[k] * average.misfits[k]
    misfit = float(power) / (stop - start)
    usual = average.usual_misfit if average.count > 1 else misfit
    average.usual_misfit = clamp(misfit, usual / _MISFIT_STEP, usual * _MISFIT_STEP)
    # The floor bounds how long a true change in a very clean trace can be taken for an outlier.
    return clamp(_OUTLYING_MISFIT * usual / misfit, 0.05, 1.0)
