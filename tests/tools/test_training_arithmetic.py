"""What training computes with torch, against what it stands for."""

import numba
import numpy as np
import pytest

torch = pytest.importorskip("torch", reason="only `make train` installs torch")

from dsp.engine.memory import JUDGE_INPUTS  # noqa: E402
from dsp.models.judge import MAX_INPUTS, Judge, run_judge  # noqa: E402
from dsp.models.weights import load_judge  # noqa: E402
from tools.training.judges import Cases, Schedule, fit_judge, judge_logits, passing_judge  # noqa: E402
from tools.training.residual import Residual  # noqa: E402


@numba.njit
def logit(judge, inputs):
    return run_judge(judge, inputs)


def live_logits(weights, inputs):
    judge = Judge.new()
    load_judge(judge, "vf", JUDGE_INPUTS["vf"], weights)
    return [logit(judge, np.pad(row, (0, MAX_INPUTS - len(row)))) for row in inputs]


def test_a_stand_in_judge_repeats_its_first_input_in_the_monitor():
    inputs = np.array([[-12, 3], [0, -5], [7, 1]], "f4")
    assert live_logits(passing_judge("vf", -30), inputs) == pytest.approx([-42, -30, -23], abs=0.1)


def test_a_fitted_judge_gives_in_the_monitor_what_it_gave_in_training():
    inputs = np.random.default_rng(0).normal(size=(500, len(JUDGE_INPUTS["vf"].names()))).astype("f4")
    answers = (inputs[:, 1] > 0).astype(np.int64)
    weights = fit_judge(
        "vf", Cases(inputs, answers, np.ones(500, "f4"), answers), Schedule(100, 0.1, 0.1), seed=0
    )
    logits = np.array(live_logits(weights, inputs))
    assert logits == pytest.approx(judge_logits("vf", weights, inputs)[:, 0], abs=0.1)
    assert ((logits > 0) == answers).mean() > 0.95


@pytest.mark.parametrize("gap", [1, 4])
def test_the_residual_layer_and_its_gradients_are_torchs_own(gap):
    torch.manual_seed(0)
    terms = [torch.randn(size, requires_grad=True) for size in [(256, 32), (96, 32), (32,)]]
    x, weight, bias = terms
    padded = torch.nn.functional.pad(x, (0, 0, 2 * gap, 0))
    taps = torch.cat([padded[tap * gap : tap * gap + 256] for tap in (2, 1, 0)], -1)
    plain, fast = x + (taps @ weight + bias).relu(), Residual.apply(*terms, gap)
    upstream = torch.randn_like(x)
    for ours, theirs in zip(
        *((y, *torch.autograd.grad(y, terms, upstream)) for y in (fast, plain)), strict=True
    ):
        assert torch.allclose(ours, theirs, atol=1e-3)
