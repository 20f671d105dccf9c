"""Fitting the small perceptrons that dsp.models.judge runs."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import torch
from numpy.typing import NDArray
from torch.nn import functional

from dsp.dense import LARGEST_WEIGHT, WIDTH
from dsp.engine.memory import JUDGE_INPUTS
from dsp.models.judge import INPUT_LIMIT, MEMBERS, Judge
from dsp.models.weights import stored_shape
from dsp.state import Floats, arrays_of

_BATCH = 384

# One model for each fold, trained without it, and then the shipped one.
Models = list[dict[str, Floats]]


class Schedule(NamedTuple):
    """Jitter and weight decay keep a judge from learning the patients."""

    steps: int
    jitter: float  # noise added to the standardised inputs
    weight_decay: float
    # The members learn as one wider perceptron, for a judge that has more to learn than one can hold.
    # Otherwise each draws its own cases, so that their chance errors cancel.
    together: bool = False
    finer: tuple[str, ...] = ()  # inputs whose names begin so get half the jitter


@dataclass
class Cases:
    """What a judge was shown, and the right answers."""

    inputs: Floats
    answers: NDArray[np.int64]
    weights: Floats
    folds: NDArray[np.int64]

    @classmethod
    def join(cls, parts: list[Self]) -> Self:
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in cls.__annotations__))

    def where(self, chosen: NDArray[np.bool_]) -> Self:
        return type(self)(self.inputs[chosen], self.answers[chosen], self.weights[chosen], self.folds[chosen])


def _blank_weights() -> dict[str, Floats]:
    return {
        field: np.zeros(stored_shape(array), "f4") for field, array in arrays_of(Judge.new().weights).items()
    }


def _named(name: str, weights: dict[str, Floats]) -> dict[str, Floats]:
    inputs = np.array(JUDGE_INPUTS[name].names())
    return {f"{name}.{field}": array for field, array in (weights | {"inputs": inputs}).items()}


def passing_judge(name: str, offset: float = 0.0) -> dict[str, Floats]:
    """A judge that only repeats its first input, to stand in until the real one can be fitted."""
    weights = _blank_weights()
    weights["scale"][0] = 0.1
    weights["first"][:, 0, 0], weights["first"][:, -1, 0] = 2.5, 10
    weights["second"][:, 0, 0] = weights["last"][:, 0, 0] = 2
    weights["last"][:, -1, 0] = offset - 40
    weights["last"][:, -1, 2:] = -40  # any answers beyond the first two are never given
    return _named(name, weights)


def fit_judge(
    name: str, cases: Cases, schedule: Schedule, seed: int, hidden: tuple[int, ...] = ()
) -> dict[str, Floats]:
    """Two classes give one logit, more give one each. The inputs listed in `hidden` are left out."""
    torch.manual_seed(seed)
    rng = np.random.default_rng(seed)
    centre, scale = cases.inputs.mean(0), 1 / (cases.inputs.std(0) + 1e-2)
    scale[list(hidden)] = 0
    inputs = torch.from_numpy(cases.inputs - centre)  # changed in place, as the finder's fill gigabytes
    inputs.mul_(torch.from_numpy(scale)).clamp_(-INPUT_LIMIT, INPUT_LIMIT)
    shares = [0.5 if each.startswith(schedule.finer) else 1.0 for each in JUDGE_INPUTS[name].names()]
    jitters = schedule.jitter * torch.tensor(shares) * torch.from_numpy(scale > 0)
    answers = torch.from_numpy(cases.answers)
    output_count = 1 if answers.max() == 1 else int(answers.max()) + 1
    sizes = [(inputs.shape[1], WIDTH), (WIDTH, WIDTH), (WIDTH, output_count)]
    weights = [(torch.randn(MEMBERS, *size) * 0.7 / size[0] ** 0.5).requires_grad_() for size in sizes]
    biases = [torch.zeros(MEMBERS, 1, size[1], requires_grad=True) for size in sizes]
    groups = [{"params": weights}, {"params": biases, "weight_decay": 0}]
    optimiser = torch.optim.AdamW(groups, weight_decay=schedule.weight_decay, fused=True)
    pace = torch.optim.lr_scheduler.OneCycleLR(optimiser, 0.01, total_steps=schedule.steps, pct_start=0.1)
    chances = cases.weights.astype(np.float64)
    shape = schedule.steps, 1 if schedule.together else MEMBERS, _BATCH
    for rows in torch.from_numpy(rng.choice(len(inputs), shape, p=chances / chances.sum())):
        x = inputs[rows] + jitters * torch.randn(*rows.shape, inputs.shape[1])
        x = x.expand(MEMBERS, -1, -1)
        for layer, (weight, bias) in enumerate(zip(weights, biases, strict=True)):
            x = torch.baddbmm(bias, x.relu() if layer else x, weight)
        logits, wanted = x.mean(0) if schedule.together else x.flatten(0, 1), answers[rows].flatten()
        if output_count == 1:
            loss = functional.binary_cross_entropy_with_logits(logits[:, 0], wanted.float())
        else:
            loss = functional.cross_entropy(logits, wanted)
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        pace.step()
        for weight in weights:
            weight.data.clamp_(-LARGEST_WEIGHT, LARGEST_WEIGHT)

    fitted = _blank_weights()
    fitted["centre"][: len(centre)], fitted["scale"][: len(scale)] = centre, scale
    for field, (rows, columns), weight, bias in zip(
        ("first", "second", "last"), sizes, weights, biases, strict=True
    ):
        fitted[field][:, :rows, :columns] = weight.detach().numpy()
        fitted[field][:, -1:, :columns] = bias.detach().numpy()
    return _named(name, fitted)


def judge_logits(name: str, weights: dict[str, Floats], inputs: Floats) -> Floats:
    """What run_judge gives, for many cases at once."""
    count = inputs.shape[1]
    x = ((inputs - weights[f"{name}.centre"][:count]) * weights[f"{name}.scale"][:count]).clip(
        -INPUT_LIMIT, INPUT_LIMIT
    )
    for field in ("first", "second", "last"):
        layer = weights[f"{name}.{field}"]
        x = (x if field == "first" else x.clip(0)) @ layer[:, : x.shape[-1]] + layer[:, -1:]
    return x.mean(0)
