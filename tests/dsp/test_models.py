"""The streaming vector kernels compute what the plain formulas do."""

import numba
import numpy as np
import pytest

from dsp import Analyzer
from dsp.beats.labeller import LabellerInputs
from dsp.clock import HOP_FRAMES
from dsp.engine.memory import JUDGE_INPUTS
from dsp.models import layout
from dsp.models.judge import INPUT_LIMIT, MAX_INPUTS, MAX_OUTPUTS, Judge, run_judge
from dsp.models.network import Network, run_network
from dsp.models.weights import load_judge, load_network, shipped_weights
from dsp.signal.scaling import INPUTS_PER_FRAME

ROUNDING = 0.08  # of a logit, from the 16-bit arithmetic


@numba.njit
def step_network(network, first_lead, second_lead):
    run_network(network, 2, first_lead, second_lead)


@numba.njit
def step_judge(judge, inputs):
    run_judge(judge, inputs)


def floats_of(model):
    return {name.removeprefix(f"{model}."): array for name, array in shipped_weights().items()}


def dense(x, layer):
    return x @ layer[: x.shape[-1]] + layer[-1]


def delayed(x, steps):
    return np.pad(x, ((steps, 0), (0, 0)))[: len(x)]


def residual_stack(x, layers, dilations):
    for layer, gap in zip(layers, dilations, strict=True):
        x = x + dense(np.hstack([x, delayed(x, gap), delayed(x, 2 * gap)]), layer).clip(0)
    return x


@pytest.mark.parametrize("merged", [(0, 1), (1, 1)])
def test_the_network_a_hop_at_a_time_equals_the_whole_convolution(merged):
    network = Network.new()
    load_network(network, shipped_weights())
    views = np.random.default_rng(0).normal(size=(2, 100 * HOP_FRAMES, INPUTS_PER_FRAME))
    beat_logits, rhythm_logits = [], []
    for hop in np.split(views, 100, axis=1):
        network["views"][:] = hop.reshape(2, -1)
        step_network(network, *merged)
        beat_logits.append(network["beat_logits"].copy())
        rhythm_logits.append(network["rhythm_logits"].copy())

    weights, leads = floats_of("network"), []
    for view in views[list(merged)]:
        patches = np.hstack([delayed(view, back) for back in reversed(range(layout.STEM_FRAMES))])
        leads.append(
            residual_stack(dense(patches, weights["stem"]).clip(0), weights["lead"], layout.LEAD_DILATIONS)
        )
    beats = residual_stack(
        dense(np.hstack(leads), weights["merge"]).clip(0), weights["beat"], layout.BEAT_DILATIONS
    )
    pooled = dense(beats.reshape(100, -1), weights["pool"]).clip(0)
    rhythm = residual_stack(pooled, weights["rhythm"], layout.RHYTHM_DILATIONS)
    assert np.vstack(beat_logits) == pytest.approx(dense(beats, weights["beat_head"]), abs=ROUNDING)
    assert np.vstack(rhythm_logits) == pytest.approx(dense(rhythm, weights["rhythm_head"]), abs=ROUNDING)


def test_a_judge_is_the_mean_of_its_perceptrons():
    judge = Judge.new()
    load_judge(judge, "labeller", LabellerInputs, shipped_weights())
    inputs = 3 * np.random.default_rng(0).normal(size=MAX_INPUTS).astype(np.float32)
    step_judge(judge, inputs)
    weights = floats_of("labeller")
    x = ((inputs - weights["centre"]) * weights["scale"]).clip(-INPUT_LIMIT, INPUT_LIMIT)
    members = zip(weights["first"], weights["second"], weights["last"], strict=True)
    logits = [dense(dense(dense(x, first).clip(0), second).clip(0), last) for first, second, last in members]
    assert judge["logits"] == pytest.approx(np.mean(logits, axis=0)[:MAX_OUTPUTS], abs=ROUNDING)


@pytest.mark.parametrize("change", [lambda names: names[::-1], lambda names: names[:-1]])
def test_weights_fitted_to_other_inputs_are_refused(change):
    weights = dict(shipped_weights())
    weights["vf.inputs"] = change(weights["vf.inputs"])
    with pytest.raises(ValueError, match="of the vf judge"):
        Analyzer(250, weights=weights)


def test_a_network_of_another_shape_is_refused():
    weights = dict(shipped_weights())
    weights["network.beat"] = weights["network.beat"][:1]
    with pytest.raises(ValueError, match=r"network\.beat has shape"):
        Analyzer(250, weights=weights)


@pytest.mark.parametrize("judge", JUDGE_INPUTS)
def test_every_named_input_was_set_when_its_judge_was_fitted(judge):
    """One that no kernel sets is always zero, and so has no mean."""
    names = JUDGE_INPUTS[judge].names()
    centres = shipped_weights()[f"{judge}.centre"]
    assert [name for name, centre in zip(names, centres, strict=False) if centre == 0] == []
