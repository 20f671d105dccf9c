"""Loading the shipped weights, which tools/training rebuilds."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path

import numpy as np

from dsp.kernel import Floats, Record

WEIGHTS_PATH = Path(__file__).with_name("weights.npz")

# Arrays named MODEL.FIELD.
Weights = Mapping[str, Floats]


@cache
def shipped_weights() -> Weights:
    with np.load(WEIGHTS_PATH, allow_pickle=False) as stored:
        return dict(stored)


def load_model(model: Record, name: str, weights: Weights) -> None:
    for field in model["weights"].dtype.names:
        model["weights"][field] = weights[f"{name}.{field}"]
