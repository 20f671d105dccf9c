"""A judge weighs named measurements: the mean of a few two-layer perceptrons."""

import numpy as np

from dsp.kernel import Floats, Record, fields, kernel
from dsp.models.dense import multiply_add
from dsp.models.layout import WIDTH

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
    hidden=(np.float32, 2, WIDTH),
    logits=(np.float32, WIDTH),
)


@kernel
def run_judge(judge: Record, input_count: int) -> None:
    weights, first, second = judge.weights, judge.hidden[0], judge.hidden[1]
    for k in range(MAX_INPUTS):
        value = (judge.inputs[k] - weights.centre[k]) * weights.scale[k]
        judge.standardised[k] = min(max(value, np.float32(-INPUT_LIMIT)), np.float32(INPUT_LIMIT))
    for k in range(WIDTH):
        judge.logits[k] = 0
    for member in range(MEMBERS):
        _layer(first, judge.standardised, weights.first[member], (input_count + 3) // 4 * 4)
        _layer(second, first, weights.second[member], WIDTH)
        multiply_add(judge.logits, second, (0,), weights.last[member], 0, WIDTH)
        for k in range(MAX_OUTPUTS):
            judge.logits[k] += weights.last[member, WIDTH, k]
    for k in range(MAX_OUTPUTS):
        judge.logits[k] /= MEMBERS


@kernel
def _layer(outputs: Floats, inputs: Floats, weights: Floats, input_count: int) -> None:
    for k in range(WIDTH):
        outputs[k] = weights[-1, k]
    multiply_add(outputs, inputs, (0,), weights, 0, input_count)
    for k in range(WIDTH):
        outputs[k] = max(outputs[k], np.float32(0))


@kernel
def put(inputs: Floats, start: int, values: tuple[float, ...]) -> int:
    """Write float64 values from `start` on, and return the next free place."""
    for k in range(len(values)):
        inputs[start + k] = values[k]
    return start + len(values)
