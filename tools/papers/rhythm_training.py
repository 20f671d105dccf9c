"""Fitting the seven-rhythm classifier's network and thresholds."""

import warnings
from collections.abc import Sequence

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import StratifiedGroupKFold
from sklearn.neural_network import MLPClassifier
from sklearn.utils.class_weight import compute_sample_weight

from dsp.nonlinear.seven_rhythms.decision import PRINTED, FlutterNetwork, Rhythm, Thresholds, classify_rhythm
from dsp.nonlinear.seven_rhythms.features import DEFAULT_READING, Reading
from tools.papers.records import SEED
from tools.papers.rhythm_cases import Case

HIDDEN_UNITS = 20
FOLDS = 5
PASSES = 3
_DIMENSIONS = np.arange(1.0, 1.81, 0.04)
CANDIDATES = {
    "vf_local_fd": np.arange(0.04, 0.41, 0.02),
    "atrial_max_st": np.arange(60, 301, 15),
    "psvt_up_to": _DIMENSIONS,
    "pvc_up_to": _DIMENSIONS,
    "pac_up_to": _DIMENSIONS,
    "long_st": np.array([250, 300, 350, 400, 500, 600, 1000]),
    "average_fdh": _DIMENSIONS,
    "few_with_long_st": np.array([0, 3, 6, 12, 24]),
    "few_in_all": np.array([0, 5, 10, 20, 40]),
    "pvc_excess": np.array([0, 5, 15, 30, 60]),
}


def fit_network(cases: Sequence[Case], reading: Reading = DEFAULT_READING) -> FlutterNetwork:
    """Trained on the AF and flutter cases, with the two classes weighted equally."""
    inputs, is_flutter = atrial_inputs(cases, reading)
    centre, scale = inputs.mean(axis=0), inputs.std(axis=0)
    network = MLPClassifier(
        (HIDDEN_UNITS,), "tanh", solver="lbfgs", alpha=1.0, max_iter=500, random_state=SEED
    )
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        network.fit((inputs - centre) / scale, is_flutter, compute_sample_weight("balanced", is_flutter))
    # The scaling is folded into the first layer, so that the model takes the features as they are.
    weights = network.coefs_[0] / scale[:, np.newaxis]
    biases = network.intercepts_[0] - centre @ weights
    return FlutterNetwork(weights, biases, network.coefs_[1][:, 0], np.array(network.intercepts_[1][0]))


def atrial_inputs(cases: Sequence[Case], reading: Reading = DEFAULT_READING) -> tuple[np.ndarray, np.ndarray]:
    atrial = [case for case in cases if case.truth in (Rhythm.AF, Rhythm.FLUTTER)]
    inputs = np.array(
        [(case.features[reading].average_fdh, case.features[reading].max_st) for case in atrial]
    )
    known = np.isfinite(inputs).all(axis=1)
    return inputs[known], np.array([case.truth is Rhythm.FLUTTER for case in atrial])[known]


def fit_thresholds(
    cases: Sequence[Case], network: FlutterNetwork, reading: Reading = DEFAULT_READING
) -> Thresholds:
    """From the printed values, move one threshold at a time to raise the mean sensitivity."""
    weights = compute_sample_weight("balanced", [case.truth for case in cases])

    def merit(thresholds: Thresholds) -> float:
        if not thresholds.psvt_up_to < thresholds.pvc_up_to < thresholds.pac_up_to:
            return 0.0
        called = classify_cases(cases, thresholds, network, reading)
        return weights @ [verdict is case.truth for verdict, case in zip(called, cases, strict=True)]

    best = PRINTED
    for _ in range(PASSES):
        before = best
        for name, values in CANDIDATES.items():
            best = max(
                [best, *(best._replace(**{name: round(float(value), 2)}) for value in values)], key=merit
            )
        if best == before:
            break
    return best


def classify_cases(
    cases: Sequence[Case], thresholds: Thresholds, network: FlutterNetwork, reading: Reading = DEFAULT_READING
) -> list[Rhythm | None]:
    return [classify_rhythm(case.features[reading], thresholds, network) for case in cases]


def folds(cases: Sequence[Case]) -> list[tuple[list[Case], list[Case]]]:
    """Pairs of training and held-out cases that share no record."""
    splitter = StratifiedGroupKFold(FOLDS, shuffle=True, random_state=SEED)
    splits = splitter.split(
        np.zeros(len(cases)), [case.truth for case in cases], [case.record for case in cases]
    )
    return [([cases[row] for row in train], [cases[row] for row in held_out]) for train, held_out in splits]
