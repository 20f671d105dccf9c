"""Paper 5: the multifractal spectrum of the attractor, on PTB subjects."""

from pathlib import Path
from typing import Any

import numpy as np
from joblib import Memory
from scipy.stats import mannwhitneyu
from sklearn.model_selection import StratifiedShuffleSplit

from dsp.nonlinear import product_accuracy, replicated_alpha1, surrogate_test
from dsp.nonlinear.multifractal.attractor import EMBEDDING_DIMENSION, SurrogateTest
from dsp.nonlinear.multifractal.classifier import CHEST_LEADS, PLANES
from dsp.nonlinear.preparation import FS_HZ
from dsp.nonlinear.scaling import Floats
from tools.papers import ptb, records

SPLITS = 10
TRAINING_SHARE = 0.7
ONE_LEAD = "v5"  # for the two slow analyses


def reproduce(data: Path, memory: Memory) -> dict[str, Any]:
    paths, healthy = ptb.subjects(data)
    fits = {reading: ptb.lead_fits(paths, memory, reading) for reading in ptb.READINGS}
    accuracies = {
        (reading, plane): [_accuracy(*ptb.plane_points(leads[lead], healthy, plane)) for lead in CHEST_LEADS]
        for reading, leads in fits.items()
        for plane in PLANES
    }
    records.print_table(
        f"5. True positive times true negative rate, {healthy.sum()} healthy and {(~healthy).sum()} ill "
        "(paper: above 0.9; chance: 0.25)",
        ["Reading", "α1 against", *CHEST_LEADS],
        [[*key, *row] for key, row in accuracies.items()],
    )
    ours = fits[ptb.OUR_READING]
    widths = np.array([[fit.width for fit in ours[lead]] for lead in CHEST_LEADS])
    records.print_table(
        "Median width α2 − α1 (paper: larger in health)",
        ["", *CHEST_LEADS],
        [
            ["Healthy", *np.median(widths[:, healthy], axis=1)],
            ["Ill", *np.median(widths[:, ~healthy], axis=1)],
            ["Mann-Whitney p", *mannwhitneyu(widths[:, healthy], widths[:, ~healthy], axis=1).pvalue],
            ["Poor fits", *(sum(not fit.is_good for fit in ours[lead]) for lead in CHEST_LEADS)],
        ],
    )
    _print_one_lead(paths, healthy, np.array([fit.alpha1 for fit in ours[ONE_LEAD]]), memory)
    return {
        "multifractal": {
            lead: {plane: round(accuracies[ptb.OUR_READING, plane][column], 2) for plane in PLANES}
            for column, lead in enumerate(CHEST_LEADS)
        }
    }


def _accuracy(points: Floats, healthy: np.ndarray) -> float:
    splitter = StratifiedShuffleSplit(SPLITS, train_size=TRAINING_SHARE, random_state=records.SEED)
    scores = [
        product_accuracy(
            healthy[test], ptb.fit_classifier(points[train], healthy[train]).score(points[test]) > 0
        )
        for train, test in splitter.split(points, healthy)
    ]
    return float(np.mean(scores))


def _print_one_lead(paths: list[Path], healthy: np.ndarray, alpha1s: Floats, memory: Memory) -> None:
    tests, replicas = zip(*(memory.cache(_surrogates_and_replicas)(path) for path in paths), strict=True)
    d2s = [test.signal[EMBEDDING_DIMENSION - 1] for test in tests]
    print(
        f"\nLead {ONE_LEAD}: D2 is {min(d2s):.2f} to {max(d2s):.2f} (paper: under 4), "
        f"and under all 19 surrogates' in {sum(test.is_nonlinear for test in tests)} of {len(tests)} subjects"
    )
    deltas = alpha1s - [replica.mean() for replica in replicas]
    print(
        f"Standard deviation of δα1: {deltas[healthy].std(ddof=1):.2f} healthy, "
        f"{deltas[~healthy].std(ddof=1):.2f} ill (paper: wider in illness)"
    )


def _surrogates_and_replicas(path: Path) -> tuple[SurrogateTest, Floats]:
    prepared, random = ptb.read_minute(path, ONE_LEAD), np.random.default_rng(records.SEED)
    replicas = replicated_alpha1(prepared, records.detect_beats(prepared, FS_HZ), random)
    return surrogate_test(prepared, random), replicas
