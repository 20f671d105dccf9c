"""A judge weighs named measurements: the mean of a few two-layer perceptrons."""

from typing import Annotated, Any

import numpy as np

from dsp.kernel import kernel
from dsp.state import Floats, State, record_layout
from dsp.vectors import LINEAR, RECTIFIED, WIDTH, dense_layer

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
    first: Annotated[Floats, MEMBERS, MAX_INPUTS + 1, WIDTH]
    second: Annotated[Floats, MEMBERS, WIDTH + 1, WIDTH]
    last: Annotated[Floats, MEMBERS, WIDTH + 1, WIDTH]


class Judge(State):
    weights: JudgeWeights
    input_count: int
    standardised: Annotated[Floats, MAX_INPUTS]
    hidden: Annotated[Floats, 3, MEMBERS, WIDTH]
    logits: Annotated[Floats, MAX_OUTPUTS]


@kernel
def run_judge(judge: Judge, inputs: Floats) -> float:
    """Returns the first of the logits."""
    weights, (first, second, last) = judge.weights, (judge.hidden[0], judge.hidden[1], judge.hidden[2])
    for k in range(MAX_INPUTS):
        value = (inputs[k] - weights.centre[k]) * weights.scale[k]
        judge.standardised[k] = min(max(value, np.float32(-INPUT_LIMIT)), np.float32(INPUT_LIMIT))
    count = (judge.input_count + 3) // 4 * 4
    for member in range(MEMBERS):
        row = member * WIDTH
        dense_layer(first, row, judge.standardised, ((0,),), count, weights.first[member], RECTIFIED)
        dense_layer(second, row, first, ((row,),), WIDTH, weights.second[member], RECTIFIED)
        dense_layer(last, row, second, ((row,),), WIDTH, weights.last[member], LINEAR)
    for k in range(MAX_OUTPUTS):
        judge.logits[k] = 0
        for member in range(MEMBERS):
            judge.logits[k] += last[member, k] / MEMBERS
    return np.float64(judge.logits[0])
