"""The waveform's nonlinear measures equal their definitions."""

import numba
import numpy as np
import pytest

from dsp.nonlinear import sample_entropy
from dsp.rhythm.disorder import Disorder, DisorderRoom, measure_disorder
from dsp.state import State, as_array

STEPS = np.arange(375)
SIGNALS = {"sine": np.sin(STEPS / 40), "noise": np.random.default_rng(0).uniform(-1, 1, len(STEPS))}


class Scratch(State):
    room: DisorderRoom
    disorder: Disorder


@numba.njit
def measure(states, values):
    measure_disorder(states[0].disorder, states[0].room, values, values.std())


def disorder_of(values):
    scratch = Scratch.new()
    measure(as_array(scratch), values.astype(np.float32))
    return scratch.disorder


def test_a_slow_sine_is_a_line_and_noise_fills_the_plane():
    sine, noise = disorder_of(SIGNALS["sine"]), disorder_of(SIGNALS["noise"])
    assert (sine.fine_fd, sine.coarse_fd) == pytest.approx((1, 1), abs=0.03)
    assert (noise.fine_fd, noise.coarse_fd) == pytest.approx((2, 2), abs=0.1)
    assert sine.poincare_filled < 0.25 < 0.6 < noise.poincare_filled
    assert sine.poincare_ratio < -1 < -0.1 < noise.poincare_ratio


@pytest.mark.parametrize("name", SIGNALS)
def test_sample_entropy(name):
    values = SIGNALS[name]
    direct = sample_entropy(values[::3], 2, 0.25 * values.std())
    assert disorder_of(values).sample_entropy == pytest.approx(direct, abs=0.06)
