"""Loading the shipped weights, which tools/training rebuilds."""

from collections.abc import Mapping
from functools import cache
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsp.dense import BIAS_ROWS, packed
from dsp.models.judge import Inputs, Judge
from dsp.models.network import Network
from dsp.state import State, arrays_of
from dsp.waves.marks import Marker

WEIGHTS_PATH = Path(__file__).with_name("weights.npz")
MARKER_PATH = Path(__file__).with_name("marker.npz")

# Arrays named MODEL.FIELD. A judge's MODEL.inputs names the inputs that it was fitted to.
Weights = Mapping[str, NDArray[Any]]


@cache
def shipped_weights(path: Path = WEIGHTS_PATH) -> Weights:
    with np.load(path, allow_pickle=False) as stored:
        return dict(stored)


def load_network(network: Network, weights: Weights) -> None:
    _copy(network.weights, "network", weights)


def load_marker(marker: Marker, weights: Weights) -> None:
    """It is trained apart from the rest, so `weights` need not hold it."""
    _copy(marker.weights, "marker", weights if "marker.stem" in weights else shipped_weights(MARKER_PATH))


def load_judge(judge: Judge, name: str, inputs: type[Inputs], weights: Weights) -> None:
    shown = inputs.names()
    for place, (given, fitted) in enumerate(zip_longest(shown, weights[f"{name}.inputs"].tolist())):
        if given != fitted:
            raise ValueError(
                f"input {place} of the {name} judge is {given}, but its weights were fitted to {fitted}; "
                "train them again"
            )
    judge.input_count = len(shown)
    _copy(judge.weights, name, weights)


def _copy(model: State, name: str, weights: Weights) -> None:
    for field, array in arrays_of(model).items():
        stored, shape = weights[f"{name}.{field}"], stored_shape(array)
        if stored.shape != shape:
            raise ValueError(f"{name}.{field} has shape {stored.shape}, not {shape}; train it again")
        array[:] = packed(stored) if array.dtype == np.int16 else stored


def stored_shape(array: NDArray[Any]) -> tuple[int, ...]:
    """A layer is stored as floats, with its biases as one more row."""
    if array.dtype != np.int16:
        return array.shape
    return *array.shape[:-2], array.shape[-2] - BIAS_ROWS + 1, array.shape[-1]
