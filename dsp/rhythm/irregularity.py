"""How much the beat intervals alone look like atrial fibrillation.

Ectopic beats make intervals uneven too, but leave many that repeat: at once, or two or three beats on.
So the inputs are running shares of repeats, at several tolerances, beside the window's Poincaré spread
and sample entropy. Counting matches at a small tolerance is after Lake and Moorman
(Am J Physiol 300:H319, 2011).
"""

import math

import numpy as np

from dsp.arithmetic import log_ratio
from dsp.kernel import Floats, Record, fields, kernel
from dsp.models.judge import JUDGE, run_judge
from dsp.window.intervals import mean_interval_ms, poincare_ms, sample_entropy

_TOLERANCES = (0.02, 0.05, 0.12)
_MEMORIES_BEATS = (10, 32)
_SIGNS = (
    *(f"repeat_{lag}_within_{tolerance}" for tolerance in _TOLERANCES for lag in ("1", "2", "3", "any")),
    "matches", "pair_matches", "rr", "rebound",
)  # fmt: skip
INTERVAL_MEASURES = ("poincare_sd1", "poincare_sd2", "sample_entropy")
IRREGULARITY_INPUTS = (
    *(f"{sign}_{memory}" for memory in _MEMORIES_BEATS for sign in _SIGNS), "maturity", *INTERVAL_MEASURES,
)  # fmt: skip
_SIGN_COUNT, _INPUT_COUNT = len(_SIGNS), len(IRREGULARITY_INPUTS)
_KEPT = 32

IRREGULARITY = fields(
    judge=JUDGE,
    log_intervals=(np.float32, _KEPT),  # the newest first
    signs=(np.float32, _SIGN_COUNT),
    count=np.int64,
)


@kernel
def note_interval(irregularity: Record, rr_s: float) -> None:
    kept, signs = irregularity.log_intervals, irregularity.signs
    for k in range(_KEPT - 1, 0, -1):
        kept[k] = kept[k - 1]
    kept[0] = math.log(rr_s)
    irregularity.count += 1
    if irregularity.count < 4:
        return
    for index, tolerance in enumerate(_TOLERANCES):
        signs[4 * index + 3] = 0
        for lag in range(3):
            repeat = min(max(1.5 - abs(kept[0] - kept[lag + 1]) / tolerance, 0.0), 1.0)
            signs[4 * index + lag] = repeat
            signs[4 * index + 3] = max(signs[4 * index + 3], repeat)
    others = min(irregularity.count, _KEPT) - 2
    matches = pair_matches = 0
    for k in range(1, others + 1):
        near = abs(kept[k] - kept[0]) < 0.04
        matches += near
        pair_matches += near & (abs(kept[k + 1] - kept[1]) < 0.04)
    signs[12], signs[13], signs[14] = math.sqrt(matches / others), math.sqrt(pair_matches / others), kept[0]
    signs[15] = kept[1] < kept[2] - 0.12 and kept[0] > kept[2]  # early, then a pause
    for index, memory in enumerate(_MEMORIES_BEATS):
        step = np.float32(1 / min(irregularity.count - 3, memory))
        for k in range(_SIGN_COUNT):
            place = index * _SIGN_COUNT + k
            irregularity.judge.inputs[place] += step * (
                signs[k] - irregularity.judge.inputs[place]
            ) + np.float32(1e-20)


@kernel
def repeats(irregularity: Record, which: int) -> float:
    """How often lately an interval was within 5% of the one 1, 2 or 3 beats before, or of any of them."""
    return np.float64(irregularity.judge.inputs[4 + which])


@kernel
def interval_measures(window: Record, measures: Floats) -> None:
    """Write INTERVAL_MEASURES as a judge takes them: bounded, and never NaN."""
    sd1_ms, sd2_ms = poincare_ms(window)
    if np.isnan(sd1_ms):
        measures[0] = measures[1] = measures[2] = 0.0
        return
    tenth_ms, entropy = 0.1 * mean_interval_ms(window), sample_entropy(window)
    measures[0], measures[1] = log_ratio(sd1_ms, tenth_ms), log_ratio(sd2_ms, tenth_ms)
    measures[2] = 2.5 if np.isnan(entropy) else min(entropy, 2.5)


@kernel
def judge_intervals(irregularity: Record, measures: Floats) -> float:
    """The logit of AF or flutter."""
    if irregularity.count < 6:
        return 0.0
    inputs = irregularity.judge.inputs
    inputs[2 * _SIGN_COUNT] = min(irregularity.count, 40)
    for k in range(3):
        inputs[2 * _SIGN_COUNT + 1 + k] = measures[k]
    run_judge(irregularity.judge, _INPUT_COUNT)
    return float(irregularity.judge.logits[0])
