"""The classic detector's verdict on a beat: PVC or not, from its timing, its fractal dimension and its width.

A PVC comes early and is followed by a pause, so it lies far from the middle of the Poincaré plot. It is also
wide and smooth, which lowers its dimension. That is the idea of papers 1 and 2 in docs/papers.md. Their
fixed bands fail, so here a fitted model weighs how a beat differs from the patient's usual one.
"""

import math
from typing import Annotated

import numpy as np

from dsp.arithmetic import log_ratio, median, two_lag_dimension
from dsp.beats.shapes import QRS_PART, R_INDEX, outline
from dsp.beats.timing import Timing
from dsp.kernel import kernel
from dsp.models.judge import Inputs
from dsp.models.small import SmallModel, run_small_model
from dsp.state import Floats, Single, State
from dsp.window.measures import Windows

_KEPT = 15
_ON_TIME_SHARE = 0.9
# No measure is taken to be steadier than this.
_LEAST_SCATTER = 0.01
# In values of a shape, which are 8 ms apart: the QRS with its flanks, and the QRS with its T wave.
_WIDE_PART, _WHOLE_PART = (R_INDEX - 16, R_INDEX + 20), (R_INDEX - 12, R_INDEX + 50)
_QRS_LAGS, _WHOLE_LAGS = (1, 4), (3, 12)
_QRS_FD, _WHOLE_FD, _WIDTH, _SPAN = range(4)


class PvcInputs(Inputs):
    # Its place in the Poincaré plot: the log of each interval against the usual one.
    rr_before: Single
    rr_after: Single
    rr_earlier: Single
    # Its own measures, how they differ from the usual beat's, and how rare such a difference is.
    qrs_fd: Single
    qrs_fd_change: Single
    qrs_fd_rarity: Single
    beat_fd: Single
    beat_fd_change: Single
    beat_fd_rarity: Single
    width: Single
    width_change: Single
    width_rarity: Single
    span: Single
    span_change: Single
    span_rarity: Single
    # The window's.
    fd: Single
    local_fd: Single
    poincare_sd1: Single
    sample_entropy: Single


class ClassicLabeller(State):
    model: SmallModel
    inputs: PvcInputs  # of the beat that waits for its label
    in_hand: PvcInputs  # of the beat in hand
    on_time: Annotated[Floats, 4, _KEPT]  # the measures of the last beats that were not early
    on_time_count: int
    distances: Annotated[Floats, _KEPT]


@kernel
def measure_classic_beat(
    labeller: ClassicLabeller, shape: Floats, timing: Timing, windows: Windows, rr_s: float
) -> float:
    """Returns the odds of a PVC as a logit, were the next beat to come on time."""
    new, kept = labeller.in_hand, labeller.on_time
    new.qrs_fd = two_lag_dimension(shape, QRS_PART[0], QRS_PART[1] + _QRS_LAGS[1], _QRS_LAGS)
    new.beat_fd = two_lag_dimension(shape, _WHOLE_PART[0], _WHOLE_PART[1], _WHOLE_LAGS)
    new.width, new.span = log_ratio(outline(shape)[2], 6.0), log_ratio(_span(shape), 3.0)
    if rr_s > _ON_TIME_SHARE * max(timing.sinus_s, timing.median_s) or labeller.on_time_count == 0:
        place = labeller.on_time_count % _KEPT
        kept[_QRS_FD, place], kept[_WHOLE_FD, place] = new.qrs_fd, new.beat_fd
        kept[_WIDTH, place], kept[_SPAN, place] = new.width, new.span
        labeller.on_time_count += 1
    new.qrs_fd_change, new.qrs_fd_rarity = _compare(labeller, _QRS_FD, new.qrs_fd)
    new.beat_fd_change, new.beat_fd_rarity = _compare(labeller, _WHOLE_FD, new.beat_fd)
    new.width_change, new.width_rarity = _compare(labeller, _WIDTH, new.width)
    new.span_change, new.span_rarity = _compare(labeller, _SPAN, new.span)
    new.rr_before, new.rr_earlier = log_ratio(rr_s, timing.sinus_s), log_ratio(timing.last_s, timing.sinus_s)
    new.rr_after, new.fd, new.local_fd = 0.0, windows.fractal.fd, windows.fractal.local_fd
    new.poincare_sd1, new.sample_entropy = windows.spread.poincare_sd1, windows.spread.sample_entropy
    return run_small_model(labeller.model, new.values)


@kernel
def pvc_logit(labeller: ClassicLabeller, timing: Timing, next_rr_s: float) -> float:
    """Of the beat that waits, now that the next interval is known."""
    labeller.inputs.rr_after = log_ratio(next_rr_s, timing.sinus_s)
    return run_small_model(labeller.model, labeller.inputs.values)


@kernel
def _compare(labeller: ClassicLabeller, measure: int, value: float) -> tuple[float, float]:
    """How far a value lies from the usual one, and the log of that in units of the usual scatter."""
    kept, count = labeller.on_time[measure], min(labeller.on_time_count, _KEPT)
    usual = median(kept, count)
    for k in range(count):
        labeller.distances[k] = abs(kept[k] - usual)
    scatter = median(labeller.distances, count) + _LEAST_SCATTER
    return value - usual, math.log(1.0 + abs(value - usual) / scatter)


@kernel
def _span(shape: Floats) -> float:
    """How far the steep parts of a QRS lie from their middle: a standard deviation, in values."""
    total, first, second = 1e-30, 0.0, 0.0
    for k in range(_WIDE_PART[0], _WIDE_PART[1]):
        steepness = np.float64(shape[k + 1] - shape[k]) ** 2
        total, first, second = total + steepness, first + steepness * k, second + steepness * k * k
    return math.sqrt(max(second / total - (first / total) ** 2, 0.0))
