"""A judge weighs named measurements: the mean of a few two-layer perceptrons."""

import numpy as np

from dsp.kernel import Floats, Record, fields, kernel
from dsp.vectors import LINEAR, RECTIFIED, WIDTH, dense_layer

MEMBERS = 4
MAX_INPUTS = 96
MAX_OUTPUTS = 4
# Inputs are standardised and cut off here, so that no strange signal drives a judge far from what it saw.
INPUT_LIMIT = 4.0

JUDGE_WEIGHTS = fields(
    centre=(np.float32, MAX_INPUTS),
    scale=(np.float32, MAX_INPUTS),
    first=(np.float32, MEMBERS, MAX_INPUTS + 1, WIDTH),
    second=(np.float32, MEMBERS, WIDTH + 1, WIDTH),
    last=(np.float32, MEMBERS, WIDTH + 1, WIDTH),
)

JUDGE = fields(
    weights=JUDGE_WEIGHTS,
    inputs=(np.float32, MAX_INPUTS),
    standardised=(np.float32, MAX_INPUTS),
    hidden=(np.float32, 3, MEMBERS, WIDTH),
    logits=(np.float32, MAX_OUTPUTS),
)


@kernel
def run_judge(judge: Record, input_count: int) -> None:
    weights, (first, second, last) = judge.weights, (judge.hidden[0], judge.hidden[1], judge.hidden[2])
    for k in range(MAX_INPUTS):
        value = (judge.inputs[k] - weights.centre[k]) * weights.scale[k]
        judge.standardised[k] = min(max(value, np.float32(-INPUT_LIMIT)), np.float32(INPUT_LIMIT))
    count = (input_count + 3) // 4 * 4
    for member in range(MEMBERS):
        row = member * WIDTH
        dense_layer(first, row, judge.standardised, ((0,),), count, weights.first[member], RECTIFIED)
        dense_layer(second, row, first, ((row,),), WIDTH, weights.second[member], RECTIFIED)
        dense_layer(last, row, second, ((row,),), WIDTH, weights.last[member], LINEAR)
    for k in range(MAX_OUTPUTS):
        judge.logits[k] = 0
        for member in range(MEMBERS):
            judge.logits[k] += last[member, k] / MEMBERS


@kernel
def put(inputs: Floats, start: int, values: tuple[float, ...]) -> int:
    """Write float64 values from `start` on, and return the next free place."""
    for k in range(len(values)):
        inputs[start + k] = values[k]
    return start + len(values)
