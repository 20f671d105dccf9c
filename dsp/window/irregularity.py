"""How much the beat intervals alone look like atrial fibrillation.

Ectopic beats make intervals uneven too, but leave many that repeat: at once, or two or three beats on.
So the inputs are running shares of repeats, at several tolerances, beside the window's Poincaré spread
and sample entropy. Counting matches at a small tolerance is after Lake and Moorman
(Am J Physiol 300:H319, 2011).
"""

import math
from typing import Annotated

import numpy as np

from dsp.arithmetic import clamp, log_ratio
from dsp.kernel import kernel
from dsp.models.judge import Group, Inputs, Judge, run_judge
from dsp.state import Floats, Single, State
from dsp.window.intervals import IntervalWindow, mean_interval_ms, poincare_ms, sample_entropy

_RECENT_BEATS, _LASTING_BEATS = 10, 32
_KEPT = 32


class Repeats(Group):
    """Whether an interval was like the one 1, 2 or 3 beats before, or like any of them."""

    lag_1: Single
    lag_2: Single
    lag_3: Single
    lag_any: Single


class IntervalSigns(Group):
    within_2_percent: Repeats
    within_5_percent: Repeats
    within_12_percent: Repeats
    matches: Single
    pair_matches: Single
    rr: Single
    rebound: Single


class Spread(Group):
    poincare_sd1: Single
    poincare_sd2: Single
    sample_entropy: Single


class IrregularityInputs(Inputs):
    recent: IntervalSigns
    lasting: IntervalSigns
    maturity: Single
    spread: Spread


class Irregularity(State):
    judge: Judge
    inputs: IrregularityInputs
    log_intervals: Annotated[Floats, _KEPT]  # the newest first
    signs: IntervalSigns
    count: int


@kernel
def note_interval(irregularity: Irregularity, rr_s: float) -> None:
    kept, signs = irregularity.log_intervals, irregularity.signs
    for k in range(_KEPT - 1, 0, -1):
        kept[k] = kept[k - 1]
    kept[0] = math.log(rr_s)
    irregularity.count += 1
    if irregularity.count < 4:
        return
    _note_repeats(signs.within_2_percent, kept, 0.02)
    _note_repeats(signs.within_5_percent, kept, 0.05)
    _note_repeats(signs.within_12_percent, kept, 0.12)
    others = min(irregularity.count, _KEPT) - 2
    matches = pair_matches = 0
    for k in range(1, others + 1):
        near = abs(kept[k] - kept[0]) < 0.04
        matches += near
        pair_matches += near & (abs(kept[k + 1] - kept[1]) < 0.04)
    signs.matches, signs.pair_matches = math.sqrt(matches / others), math.sqrt(pair_matches / others)
    signs.rr = kept[0]
    signs.rebound = kept[1] < kept[2] - 0.12 and kept[0] > kept[2]  # early, then a pause
    _follow(irregularity.inputs.recent, signs, min(irregularity.count - 3, _RECENT_BEATS))
    _follow(irregularity.inputs.lasting, signs, min(irregularity.count - 3, _LASTING_BEATS))


@kernel
def _note_repeats(repeats: Repeats, log_intervals: Floats, tolerance: float) -> None:
    repeats.lag_1 = clamp(1.5 - abs(log_intervals[0] - log_intervals[1]) / tolerance, 0.0, 1.0)
    repeats.lag_2 = clamp(1.5 - abs(log_intervals[0] - log_intervals[2]) / tolerance, 0.0, 1.0)
    repeats.lag_3 = clamp(1.5 - abs(log_intervals[0] - log_intervals[3]) / tolerance, 0.0, 1.0)
    repeats.lag_any = max(repeats.lag_1, repeats.lag_2, repeats.lag_3)


@kernel
def _follow(means: IntervalSigns, signs: IntervalSigns, memory_beats: int) -> None:
    step = np.float32(1 / memory_beats)
    for k in range(len(signs.values)):
        means.values[k] += step * (signs.values[k] - means.values[k]) + np.float32(1e-20)


@kernel
def judge_intervals(irregularity: Irregularity, window: IntervalWindow, spread: Spread) -> float:
    """Measure the window's spread, and return the logit of AF or flutter."""
    measure_spread(window, spread)
    if irregularity.count < 6:
        return 0.0
    irregularity.inputs.maturity, irregularity.inputs.spread = min(irregularity.count, 40), spread
    return run_judge(irregularity.judge, irregularity.inputs.values)


@kernel
def measure_spread(window: IntervalWindow, spread: Spread) -> None:
    sd1_ms, sd2_ms = poincare_ms(window)
    if np.isnan(sd1_ms):
        spread.poincare_sd1 = spread.poincare_sd2 = spread.sample_entropy = 0.0
        return
    tenth_ms, entropy = 0.1 * mean_interval_ms(window), sample_entropy(window)
    spread.poincare_sd1, spread.poincare_sd2 = log_ratio(sd1_ms, tenth_ms), log_ratio(sd2_ms, tenth_ms)
    spread.sample_entropy = 2.5 if np.isnan(entropy) else min(entropy, 2.5)
