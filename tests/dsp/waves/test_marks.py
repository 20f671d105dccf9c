"""The marker against cardiologists' marks, and its kernel against the plain formula."""

import numba
import numpy as np
import pytest
from scipy.special import softmax

from dsp import Analyzer
from dsp.clock import FRAME_SAMPLES
from dsp.models.weights import MARKER_PATH, load_marker, shipped_weights
from dsp.waves.marks import DILATIONS, FRAME_INPUTS, MARK_COUNT, Marker, find_marks
from tests.support.signals import draw, steady
from tools import waves


@numba.njit
def mark(marker, average):
    find_marks(marker, average)


def dense(layer, *taps):
    return np.hstack(taps) @ layer[:-1] + layer[-1]


def test_the_kernel_equals_the_whole_convolution():
    analyzer, marker, weights = Analyzer(250), Marker.new(), shipped_weights(MARKER_PATH)
    analyzer.process(draw(steady(0.5, 20, 70), 20))
    load_marker(marker, weights)
    mark(marker, analyzer.average)
    view = marker["inputs"].reshape(-1, FRAME_INPUTS)
    x = dense(weights["marker.stem"], view[:-2], view[1:-1], view[2:]).clip(0)
    for layer, gap in zip(weights["marker.layers"], DILATIONS, strict=True):
        padded = np.pad(x, ((gap, gap), (0, 0)))
        x = x + dense(layer, x, padded[: len(x)], padded[2 * gap :]).clip(0)
    logits = dense(weights["marker.head"], x).reshape(-1, MARK_COUNT, FRAME_SAMPLES).swapaxes(0, 1)
    chances = softmax(logits.reshape(MARK_COUNT, -1), axis=1)
    assert marker["places"] == pytest.approx(chances @ np.arange(chances.shape[1]), abs=0.2)


def beyond(cases, answered_percent, **limits):
    answers = [waves.shown(case) for case in cases]
    errors = waves.errors(cases, answers)
    return answers, {
        name: errors[name]
        for name, (mean, sd) in limits.items()
        if not (
            abs(errors[name].mean) <= mean
            and errors[name].sd <= sd
            and errors[name].answered_percent >= answered_percent
        )
    }


def test_floors_on_qtdb(data_dir):
    cases = list(waves.qtdb_cases(waves.records_in(data_dir / "qtdb-waves")))
    assert beyond(cases, 80, pr_ms=(10, 15), qrs_ms=(5, 18), qt_ms=(15, 35))[1] == {}


def test_floors_on_ludb(data_dir):
    """It was trained on, so this only catches breakage."""
    cases = list(waves.ludb_cases(waves.records_in(data_dir / "ludb")))
    answers, short = beyond(cases, 90, pr_ms=(4, 12), qrs_ms=(4, 10), qt_ms=(6, 17), st_mv=(0.01, 0.03))
    assert short == {}
    assert waves.invented_pr_percent(cases, answers) <= 10
