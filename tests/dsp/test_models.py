"""The streaming vector kernels compute what the plain formulas do."""

import numba
import numpy as np
import pytest

from dsp.clock import HOP_FRAMES
from dsp.kernel import new_record
from dsp.models import layout
from dsp.models.judge import INPUT_LIMIT, JUDGE, MAX_INPUTS, MAX_OUTPUTS, run_judge
from dsp.models.network import NETWORK, VIEW_NEW_START, run_network
from dsp.models.weights import load_model, shipped_weights
from dsp.signal.scaling import INPUTS_PER_FRAME


@numba.njit
def step_network(network, first_lead, second_lead):
    run_network(network, 2, first_lead, second_lead)


@numba.njit
def step_judge(judge, input_count):
    run_judge(judge, input_count)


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
    network = new_record(NETWORK)
    load_model(network, "network", shipped_weights())
    views = np.random.default_rng(0).normal(size=(2, 100 * HOP_FRAMES, INPUTS_PER_FRAME))
    beat_logits, rhythm_logits = [], []
    for hop in np.split(views, 100, axis=1):
        network["views"][:, VIEW_NEW_START:] = hop.reshape(2, -1)
        step_network(network, *merged)
        beat_logits.append(network["beat_logits"].copy())
        rhythm_logits.append(network["rhythm_logits"].copy())

    weights, leads = network["weights"], []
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
    assert np.vstack(beat_logits) == pytest.approx(dense(beats, weights["beat_head"]), abs=1e-3)
    assert np.vstack(rhythm_logits) == pytest.approx(dense(rhythm, weights["rhythm_head"]), abs=1e-3)


def test_a_judge_is_the_mean_of_its_perceptrons():
    judge = new_record(JUDGE)
    load_model(judge, "labeller", shipped_weights())
    judge["inputs"] = 3 * np.random.default_rng(0).normal(size=MAX_INPUTS)
    step_judge(judge, MAX_INPUTS)
    weights = judge["weights"]
    x = ((judge["inputs"] - weights["centre"]) * weights["scale"]).clip(-INPUT_LIMIT, INPUT_LIMIT)
    members = zip(weights["first"], weights["second"], weights["last"], strict=True)
    logits = [dense(dense(dense(x, first).clip(0), second).clip(0), last) for first, second, last in members]
    assert judge["logits"] == pytest.approx(np.mean(logits, axis=0)[:MAX_OUTPUTS], abs=1e-3)
