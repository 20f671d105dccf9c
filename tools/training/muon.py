"""The Muon optimiser (Jordan et al., 2024): momentum, made orthogonal by Newton–Schulz steps.

torch's own works in bfloat16, which takes a fifth of the training time on a processor without it. This
one works in float32, on all the matrices of one shape at once.
"""

from collections import defaultdict
from collections.abc import Iterable

import torch
from torch import Tensor

_MOMENTUM = 0.95
_POLYNOMIAL = (3.4445, -4.775, 2.0315)
_STEPS = 4


class Muon(torch.optim.Optimizer):
    """For matrices that are at least as tall as wide."""

    def __init__(self, matrices: Iterable[Tensor], lr: float, weight_decay: float) -> None:
        by_shape = defaultdict(list)
        for matrix in matrices:
            by_shape[matrix.shape].append(matrix)
        groups = [{"params": alike, "velocity": 0} for alike in by_shape.values()]
        super().__init__(groups, {"lr": lr, "weight_decay": weight_decay})

    @torch.no_grad()
    def step(self) -> None:
        for group in self.param_groups:
            gradients = torch.stack([matrix.grad for matrix in group["params"]])
            group["velocity"] = _MOMENTUM * group["velocity"] + gradients
            updates = _orthogonal(gradients + _MOMENTUM * group["velocity"])
            step = group["lr"] * (updates.shape[1] / updates.shape[2]) ** 0.5
            for matrix, update in zip(group["params"], updates, strict=True):
                matrix.mul_(1 - group["lr"] * group["weight_decay"]).sub_(update, alpha=step)


def _orthogonal(matrices: Tensor) -> Tensor:
    a, b, c = _POLYNOMIAL
    x = matrices / (matrices.norm(dim=(1, 2), keepdim=True) + 1e-7)
    for _ in range(_STEPS):
        gram = x.mT @ x
        x = torch.baddbmm(x, x, torch.baddbmm(gram, gram, gram, beta=b, alpha=c), beta=a)
    return x
