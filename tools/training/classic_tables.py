"""The classic detector's models as the tables of docs/classic.md."""

from collections.abc import Iterator

from dsp.engine.memory import CLASSIC_INPUTS
from dsp.models.small import BENDS
from dsp.models.weights import Weights

INPUTS = {name: inputs.names() for name, inputs in CLASSIC_INPUTS.items()}


def printed(weights: Weights, name: str) -> Iterator[str]:
    yield (
        f"| Start from {weights[f'{name}.offset']:g} | "
        + " | ".join(f"Bend {k + 1}" for k in range(BENDS))
        + " |"
    )
    yield "|---" * (BENDS + 1) + "|"
    titles = {each: f"`{each}`" for each in INPUTS[name]} | {"offsets": "Constant", "shares": "Sign"}
    for field, title in titles.items():
        yield f"| {title} | " + " | ".join(f"{value:g}" for value in weights[f"{name}.{field}"]) + " |"
