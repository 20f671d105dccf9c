"""A judge weighs named measurements: the mean of a few two-layer perceptrons."""

from typing import Annotated, Any

import numpy as np

from dsp.dense import BIAS_ROWS, HEAD, RECTIFIED, WIDTH, dense_layer, fixed
from dsp.kernel import kernel
from dsp.state import Floats, Shorts, State, record_layout

MEMBERS = 4
MAX_INPUTS = 96
MAX_OUTPUTS = 4
# Inputs are standardised and cut off here, so that no strange signal drives a judge far from what it saw.
INPUT_LIMIT = 4.0


class Group(State):
    """Inputs that belong together: each field is a Single, or another Group."""

    values: Annotated[Floats, 1]  # the same numbers, side by side

    @classmethod
    def names(cls) -> list[str]:
        """In the order in which they lie. One within a group is called GROUP.NAME."""
        return _flat_names(cls.layout)

    @classmethod
    def _lay_out(cls, fields: dict[str, np.dtype[Any]], least_count: int = 1) -> np.dtype[np.void]:
        placed, size = {}, 0
        for name, kind in fields.items():
            placed[name] = kind, size
            size += kind.itemsize
        values = np.dtype((np.float32, (max(size // 4, least_count),)))
        return record_layout(placed | {"values": (values, 0)}, values.itemsize)


class Inputs(Group):
    """All that one judge is shown. Its kernel sets them by name, and the judge reads their `values`."""

    @classmethod
    def _lay_out(cls, fields: dict[str, np.dtype[Any]], least_count: int = MAX_INPUTS) -> np.dtype[np.void]:
        return super()._lay_out(fields, least_count)


def _flat_names(layout: np.dtype[Any]) -> list[str]:
    names = []
    for name in layout.names or ():
        if layout[name].names:
            names += [f"{name}.{inner}" for inner in _flat_names(layout[name])]
        elif name != "values":
            names.append(name)
    return names


class JudgeWeights(State):
    centre: Annotated[Floats, MAX_INPUTS]
    scale: Annotated[Floats, MAX_INPUTS]
    first: Annotated[Shorts, MEMBERS, MAX_INPUTS + BIAS_ROWS, WIDTH]
    second: Annotated[Shorts, MEMBERS, WIDTH + BIAS_ROWS, WIDTH]
    last: Annotated[Shorts, MEMBERS, WIDTH + BIAS_ROWS, WIDTH]


class Judge(State):
    weights: JudgeWeights
    input_count: int
    standardised: Annotated[Shorts, MAX_INPUTS]
    hidden: Annotated[Shorts, 2, MEMBERS, WIDTH]
    outputs: Annotated[Floats, MEMBERS, WIDTH]
    logits: Annotated[Floats, MAX_OUTPUTS]


@kernel
def run_judge(judge: Judge, inputs: Floats) -> float:
    """Returns the first of the logits."""
    weights, (first, second, last) = judge.weights, (judge.hidden[0], judge.hidden[1], judge.outputs)
    for k in range(MAX_INPUTS):
        value = (inputs[k] - weights.centre[k]) * weights.scale[k]
        judge.standardised[k] = fixed(min(max(value, np.float32(-INPUT_LIMIT)), np.float32(INPUT_LIMIT)))
    count = (judge.input_count + 3) // 4 * 4
    # A layer at a time, so that no member waits for its own last results.
    for k in range(MEMBERS):
        dense_layer(first, k * WIDTH, judge.standardised, ((0,),), count, weights.first[k], RECTIFIED)
    for k in range(MEMBERS):
        dense_layer(second, k * WIDTH, first, ((k * WIDTH,),), WIDTH, weights.second[k], RECTIFIED)
    for k in range(MEMBERS):
        dense_layer(last, k * WIDTH, second, ((k * WIDTH,),), WIDTH, weights.last[k], HEAD)
    for k in range(MAX_OUTPUTS):
        judge.logits[k] = 0
        for member in range(MEMBERS):
            judge.logits[k] += last[member, k] / MEMBERS
    return np.float64(judge.logits[0])
