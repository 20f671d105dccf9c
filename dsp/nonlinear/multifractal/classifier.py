"""Healthy or ill, by a support vector classifier on two parameters of a chest lead's f(α)."""

import json
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dsp.nonlinear.multifractal.singularities import SingularityFit
from dsp.nonlinear.scaling import Floats

MODEL_PATH = Path(__file__).with_name("model.json")
CHEST_LEADS = ("v1", "v2", "v3", "v4", "v5", "v6")
PLANES = ("gamma1", "alpha0")  # each against alpha1


class SupportVectors(NamedTuple):
    """A classifier with the kernel exp(−|(x − v) / widths|²)."""

    vectors: Floats
    weights: Floats
    widths: Floats
    bias: Floats

    def score(self, points: ArrayLike) -> Floats:
        """Above zero is healthy."""
        offsets = (np.asarray(points)[..., np.newaxis, :] - self.vectors) / self.widths
        return np.exp(-np.sum(offsets**2, axis=-1)) @ self.weights + self.bias


def plane_point(fit: SingularityFit, plane: str) -> tuple[float, float]:
    return fit.alpha1, getattr(fit, plane)


@cache
def health_classifier(lead: str, plane: str) -> SupportVectors:
    """The classifier for one of v1 to v6, trained on PTB records by tools/papers/train.py."""
    if lead not in CHEST_LEADS or plane not in PLANES:
        raise ValueError(f"there are classifiers for {', '.join(CHEST_LEADS)} on {' and '.join(PLANES)} only")
    arrays = json.loads(MODEL_PATH.read_text(encoding="utf-8"))[lead][plane]
    return SupportVectors(**{name: np.array(values) for name, values in arrays.items()})


def product_accuracy(healthy: ArrayLike, called_healthy: ArrayLike) -> float:
    """The paper's accuracy: true positive rate times true negative rate. Tossing a coin gives 0.25."""
    truth, called = np.asarray(healthy, bool), np.asarray(called_healthy, bool)
    return float(called[truth].mean() * (~called[~truth]).mean())
