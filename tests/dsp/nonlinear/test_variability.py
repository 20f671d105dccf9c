import math

import antropy
import numpy as np
import pytest
from scipy.signal import lfilter
from sklearn.metrics import mutual_info_score

from dsp import nonlinear
from dsp.nonlinear.embedding import mutual_information
from dsp.nonlinear.variability import poincare_from_moments
from tests.support.known_series import coloured_noise, white_noise


def autoregressive(memory, count=50_000):
    return lfilter([math.sqrt(1 - memory**2)], [1, -memory], white_noise(count))


@pytest.mark.parametrize("memory", [-0.6, 0, 0.8])
def test_poincare_axes_follow_the_correlation_of_neighbours(memory):
    sd1, sd2 = math.sqrt(1 - memory), math.sqrt(1 + memory)
    assert nonlinear.poincare(autoregressive(memory)) == pytest.approx(
        (sd1, sd2, sd1 / sd2, math.pi * sd1 * sd2), rel=0.03
    )


def test_poincare_identities_hold():
    series = autoregressive(0.5)
    by_moments = poincare_from_moments(series.std(), nonlinear.sdsd(series))
    assert by_moments == pytest.approx(nonlinear.poincare(series)[:2], rel=1e-3)


def test_no_pair_spans_a_break():
    assert nonlinear.poincare([60, 60, 60, np.nan, 90, 90]).sd1 == 0
    assert np.isnan(nonlinear.poincare([60, 70, np.nan, 80])).all()


@pytest.mark.parametrize("r", [0.2, 0.5, 1.0])
def test_sample_entropy_of_white_noise(r):
    # Two independent unit normals lie within r of each other with probability erf(r / 2).
    assert nonlinear.sample_entropy(white_noise(4000), 2, r) == pytest.approx(
        -math.log(math.erf(r / 2)), abs=0.04
    )


@pytest.mark.parametrize("m", [1, 2, 3])
def test_sample_entropy_agrees_with_antropy(m):
    noise = coloured_noise(600, 1)
    ours = nonlinear.sample_entropy_curve(noise, [0.2], m)[0]
    assert ours == pytest.approx(antropy.sample_entropy(noise, order=m))


def test_sample_entropy_of_a_cycle_is_zero_and_unknown_without_matches():
    assert nonlinear.sample_entropy([1, 2, 3] * 20, 2, 0.1) == 0
    assert nonlinear.sample_entropy([1, 2, 3] * 20 + [np.nan] + [3, 1, 2] * 5, 2, 0.1) == 0
    assert np.isnan(nonlinear.sample_entropy(np.arange(50), 2, 0.5))


def test_central_tendency_of_alternation_steps_at_its_one_distance():
    # The changes are two standard deviations each, so every point lies 2.83 from the origin.
    assert nonlinear.central_tendency([60, 100] * 50, [2.8, 2.9]).tolist() == [0, 1]


def test_central_tendency_of_a_random_walk_follows_rayleigh():
    walk, radii = white_noise(50_000).cumsum(), np.array([0.5, 1, 2])
    assert nonlinear.central_tendency(walk, radii / walk.std()) == pytest.approx(
        1 - np.exp(-(radii**2) / 2), abs=0.01
    )


def test_central_tendency_calls_bigeminy_abnormal_and_a_slow_swing_normal():
    assert nonlinear.central_tendency_is_abnormal(nonlinear.central_tendency([60, 100] * 50))
    assert not nonlinear.central_tendency_is_abnormal(nonlinear.central_tendency(np.sin(np.arange(500) / 5)))


def test_the_delay_is_where_the_autocorrelation_falls_to_one_over_e():
    assert nonlinear.autocorrelation_delay(autoregressive(math.exp(-1 / 6.5))) == 7
    assert nonlinear.autocorrelation_delay(np.ones(10)) == 1


def test_mutual_information_of_a_noisy_sine_is_least_at_a_quarter_period():
    wave = np.sin(2 * np.pi * np.arange(50_000) / 24) + 0.5 * white_noise(50_000)
    assert nonlinear.mutual_information_delay(wave) == 6


def test_mutual_information_agrees_with_scikit_learn():
    levels = np.random.default_rng(0).integers(0, 4, 3000).cumsum() % 16
    assert mutual_information(levels, 2) == pytest.approx(mutual_info_score(levels[:-2], levels[2:]))


def test_embedding_pairs_each_value_with_a_later_one():
    assert nonlinear.embed([1, 2, 3, np.nan, 5], 2, 2).tolist() == [[1, 3], [3, 5]]
    assert nonlinear.embed([1, 2], 3, 2).shape == (0, 3)


def test_a_sine_spans_two_principal_axes():
    points = nonlinear.principal_axes(nonlinear.embed(np.sin(np.arange(2000) / 7), 4, 5))
    assert points.std(axis=0)[1] > 0.5
    assert points[:, 2:] == pytest.approx(0, abs=1e-9)
