"""Where the P wave begins, the QRS begins and ends, and the T wave ends, in the averaged beat.

A small convolutional network gives each mark a probability at each sample, or none at all. As in Moskalenko,
Zolotykh and Osipov (arXiv:2001.04689) it learns from LUDB, but it sees an average and marks only its bounds.
"""

import math
from enum import IntEnum
from typing import Annotated

import numpy as np

from dsp.clock import FRAME_SAMPLES
from dsp.dense import BIAS_ROWS, LINEAR, RECTIFIED, RESIDUAL, WIDTH, dense_layer, fixed
from dsp.kernel import kernel
from dsp.state import Doubles, Floats, Shorts, State
from dsp.waves.average import R_PLACE, SPAN, Average, is_known


class Mark(IntEnum):
    P_ONSET = 0
    QRS_ONSET = 1
    QRS_END = 2
    T_END = 3


MARK_COUNT = len(Mark)
DILATIONS = (1, 2, 4, 8, 16, 1)
VIEWS = 3  # of each sample: its level, its slope, and how much the beats differ there
FRAMES, FRAME_INPUTS = SPAN // FRAME_SAMPLES, VIEWS * FRAME_SAMPLES
_MARGIN = max(DILATIONS)
_QRS_REACH = 25
# Each view is compressed from this share of the QRS's height on, so that a P wave shows beside a tall QRS.
_LEVEL_KNEE, _SLOPE_KNEE, _ROUGHNESS_KNEE = 0.2, 0.03, 0.03
_NEGLIGIBLE_LOGIT = 7.0


class MarkerWeights(State):
    stem: Annotated[Shorts, 3 * FRAME_INPUTS + BIAS_ROWS, WIDTH]
    layers: Annotated[Shorts, len(DILATIONS), 3 * WIDTH + BIAS_ROWS, WIDTH]
    head: Annotated[Shorts, WIDTH + BIAS_ROWS, WIDTH]


class Marker(State):
    weights: MarkerWeights
    # The margins stay zero.
    inputs: Annotated[Floats, (FRAMES + 2) * FRAME_INPUTS]
    stem_inputs: Annotated[Shorts, (FRAMES + 2) * FRAME_INPUTS]
    hidden: Annotated[Shorts, 2, (FRAMES + 2 * _MARGIN) * WIDTH]
    logits: Annotated[Floats, FRAMES, MARK_COUNT, FRAME_SAMPLES]
    # For each mark: the mean and the standard deviation of its place, and the probability that it is there.
    places: Annotated[Doubles, MARK_COUNT]
    spreads: Annotated[Doubles, MARK_COUNT]
    presences: Annotated[Doubles, MARK_COUNT]


@kernel
def qrs_height(average: Average) -> float:
    lowest = highest = average.values[R_PLACE]
    for k in range(R_PLACE - _QRS_REACH, R_PLACE + _QRS_REACH):
        lowest, highest = min(lowest, average.values[k]), max(highest, average.values[k])
    return float(highest - lowest)


@kernel
def make_view(average: Average, view: Floats) -> None:
    """It does not depend on the lead's scale. The first frame of `view` is its margin."""
    per_height = np.float32(1 / (qrs_height(average) + 1e-20))
    for k in range(SPAN):
        level = slope = np.float32(0)
        roughness = np.float32(-1)
        if is_known(average, k - 1) and is_known(average, k + 1):
            level = _compressed(average.values[k] * per_height, _LEVEL_KNEE)
            slope = _compressed((average.values[k + 1] - average.values[k - 1]) * per_height, _SLOPE_KNEE)
            roughness = _compressed(np.sqrt(average.roughness[k]) * per_height, _ROUGHNESS_KNEE)
        place = FRAME_INPUTS + VIEWS * k
        view[place], view[place + 1], view[place + 2] = level, slope, roughness


@kernel
def _compressed(value: np.float32, knee: float) -> np.float32:
    return np.float32(2) * value / (abs(value) + np.float32(knee))


@kernel
def find_marks(marker: Marker, average: Average) -> None:
    weights, hidden = marker.weights, marker.hidden
    make_view(average, marker.inputs)
    for k in range(len(marker.inputs)):
        marker.stem_inputs[k] = fixed(marker.inputs[k])
    for frame in range(0, FRAMES, 4):
        taps = (_rows(frame, FRAME_INPUTS),)
        start = (_MARGIN + frame) * WIDTH
        dense_layer(hidden[0], start, marker.stem_inputs, taps, 3 * FRAME_INPUTS, weights.stem, RECTIFIED)
    for layer, gap in enumerate(DILATIONS):
        given, made = hidden[layer % 2], hidden[1 - layer % 2]
        for row in range(_MARGIN, _MARGIN + FRAMES, 4):
            around = _rows(row, WIDTH), _rows(row - gap, WIDTH), _rows(row + gap, WIDTH)
            dense_layer(made, row * WIDTH, given, around, WIDTH, weights.layers[layer], RESIDUAL)
    for frame in range(0, FRAMES, 4):
        taps, last = (_rows(_MARGIN + frame, WIDTH),), hidden[len(DILATIONS) % 2]
        dense_layer(marker.logits, frame * WIDTH, last, taps, WIDTH, weights.head, LINEAR)
    for mark in range(MARK_COUNT):
        _read_mark(marker, mark)


@kernel
def _rows(first: int, step: int) -> tuple[int, int, int, int]:
    return first * step, (first + 1) * step, (first + 2) * step, (first + 3) * step


@kernel
def _read_mark(marker: Marker, mark: int) -> None:
    """A softmax over the samples, and over "none", whose logit is 0."""
    peak = np.float32(-np.inf)
    for frame in range(FRAMES):
        for k in range(FRAME_SAMPLES):
            peak = max(peak, marker.logits[frame, mark, k])
    total = first_moment = second_moment = 1e-30
    for frame in range(FRAMES):
        for k in range(FRAME_SAMPLES):
            if marker.logits[frame, mark, k] > peak - _NEGLIGIBLE_LOGIT:
                odds, place = math.exp(marker.logits[frame, mark, k] - peak), frame * FRAME_SAMPLES + k
                total += odds
                first_moment += odds * place
                second_moment += odds * place * place
    marker.places[mark] = first_moment / total
    marker.spreads[mark] = math.sqrt(max(second_moment / total - marker.places[mark] ** 2, 0.0))
    marker.presences[mark] = total / (total + math.exp(min(-float(peak), 50.0)))
