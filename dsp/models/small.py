"""The classic detector's models, which are small enough to print: docs/classic.md does.

Each is a sum of a few bends. A bend is a weighted sum of the inputs, or 0 if that is negative.
"""

import json
from functools import cache
from pathlib import Path
from typing import Annotated

import numpy as np

from dsp.kernel import kernel
from dsp.models.judge import Group
from dsp.models.weights import Weights
from dsp.state import Doubles, Floats, State

CLASSIC_PATH = Path(__file__).with_name("classic.json")
BENDS = 8
_MOST_INPUTS = 20


class SmallModel(State):
    input_count: int
    slopes: Annotated[Doubles, _MOST_INPUTS, BENDS]
    offsets: Annotated[Doubles, BENDS]
    shares: Annotated[Doubles, BENDS]
    offset: float


@cache
def classic_weights() -> Weights:
    """Named MODEL.INPUT, MODEL.offsets, MODEL.shares and MODEL.offset."""
    return {name: np.array(value) for name, value in json.loads(CLASSIC_PATH.read_text()).items()}


def load_small_model(model: SmallModel, name: str, inputs: type[Group], weights: Weights) -> None:
    model.input_count, model.offset = len(inputs.names()), float(weights[f"{name}.offset"])
    model.slopes[: model.input_count] = [weights[f"{name}.{each}"] for each in inputs.names()]
    model.offsets[:], model.shares[:] = weights[f"{name}.offsets"], weights[f"{name}.shares"]


@kernel
def run_small_model(model: SmallModel, inputs: Floats) -> float:
    """Returns the odds, as a logit."""
    logit = model.offset
    for bend in range(BENDS):
        total = model.offsets[bend]
        for k in range(model.input_count):
            total += model.slopes[k, bend] * inputs[k]
        logit += model.shares[bend] * max(total, 0.0)
    return logit
