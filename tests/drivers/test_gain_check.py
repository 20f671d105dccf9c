import numpy as np
import pytest

from drivers.gain_check import GainCheck
from drivers.source import Block
from tests.support.signals import draw, steady

ECG_MV = np.ravel(draw(steady(0.5, 20, 70), 20))
TIME_S = np.arange(len(ECG_MV)) / 250
NOISE = np.random.default_rng(0).normal(size=len(ECG_MV))


def problem_of(samples_mv):
    check = GainCheck(250, 2_684_355)
    for piece in np.array_split(samples_mv, 100):
        check.add(Block.of(piece))
    return check.problem


@pytest.mark.parametrize(("scale", "word"), [(1 / 256, "small"), (1 / 64, "small"), (200, "large")])
def test_a_clear_ecg_of_an_impossible_size_blames_the_gain(scale, word):
    problem = problem_of(ECG_MV * scale + 3)
    assert problem.startswith("--gain 2684355 makes")
    assert f"impossibly {word}" in problem


@pytest.mark.parametrize(
    "samples_mv",
    [
        ECG_MV,
        ECG_MV / 10,
        np.concatenate([ECG_MV, ECG_MV / 256]),
        np.zeros(len(ECG_MV)),
        0.005 * NOISE,
        0.003 * np.round(0.2 * NOISE),
        0.01 * np.sin(2 * np.pi * 50 * TIME_S) + 0.001 * NOISE,
        0.01 * np.sin(2 * np.pi * 5 * TIME_S) + 0.001 * NOISE,
        0.08 * np.exp(-(((TIME_S % 0.8 - 0.4) / 0.03) ** 2)) + 0.001 * NOISE,
        np.full(len(ECG_MV), np.nan),
    ],
    ids=["ecg", "low", "shrinks", "flat", "noise", "last bit", "hum", "fine vf", "p waves", "missing"],
)
def test_a_patients_small_trace_is_never_blamed_on_the_gain(samples_mv):
    assert problem_of(samples_mv) is None
