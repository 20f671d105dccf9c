import antropy
import numpy as np
import pytest

from dsp.nonlinear import (
    dfa,
    dfa_exponents,
    dispersion_dimension,
    higuchi_dimension,
    rescaled_range_dimension,
    spectral_dimension,
)
from dsp.nonlinear.higuchi import higuchi_dimensions
from tests.support.known_series import coloured_noise, fractional_noise, white_noise

HURSTS = [0.3, 0.5, 0.7]
THREE = [dispersion_dimension, spectral_dimension, rescaled_range_dimension]


def mean_over_noises(measure, hurst):
    return np.mean([measure(fractional_noise(4096, hurst, seed)) for seed in range(10)])


@pytest.mark.parametrize("hurst", HURSTS)
def test_higuchi_of_fractional_brownian_motion_is_two_less_hurst(hurst):
    assert mean_over_noises(lambda x: higuchi_dimension(x.cumsum()), hurst) == pytest.approx(
        2 - hurst, abs=0.015
    )


def test_higuchi_of_a_line_is_one_and_of_white_noise_two():
    assert higuchi_dimension(np.arange(100)) == pytest.approx(1)
    assert higuchi_dimension(white_noise(10_000)) == pytest.approx(2, abs=0.01)


@pytest.mark.parametrize(("count", "k_max"), [(101, 5), (2500, 8), (999, 32)])
def test_higuchi_agrees_with_antropy(count, k_max):
    walk = white_noise(count).cumsum()
    assert higuchi_dimension(walk, k_max) == pytest.approx(antropy.higuchi_fd(walk, k_max), abs=1e-7)


@pytest.mark.parametrize("signal", [[], np.ones(100), np.arange(15), [*range(50), np.nan]])
def test_higuchi_is_unknown_without_a_curve(signal):
    assert np.isnan(higuchi_dimension(signal))


def test_higuchi_refuses_what_it_cannot_index():
    with pytest.raises(ValueError, match="inside the signal"):
        higuchi_dimensions(np.arange(50), [0], [51])
    with pytest.raises(ValueError, match="one-dimensional"):
        higuchi_dimension(np.ones((50, 2)))
    with pytest.raises(ValueError, match="2 lags"):
        higuchi_dimension(np.arange(50), 1)


@pytest.mark.parametrize("hurst", HURSTS)
def test_dispersion_of_fractional_noise(hurst):
    assert mean_over_noises(lambda x: dispersion_dimension(x).value, hurst) == pytest.approx(
        2 - hurst, abs=0.03
    )


@pytest.mark.parametrize("hurst", HURSTS)
def test_rescaled_range_of_fractional_noise(hurst):
    # Short spans are known to bias R/S, so the known answer is for the longer ones.
    found = mean_over_noises(lambda x: rescaled_range_dimension(x, 2 ** np.arange(6, 13)).value, hurst)
    assert found == pytest.approx(2 - hurst, abs=0.06)


@pytest.mark.parametrize("hurst", HURSTS)
def test_spectral_dimension_of_fractional_brownian_motion(hurst):
    # Sampling folds power into the top of the band.
    found = mean_over_noises(lambda x: spectral_dimension(x.cumsum(), (0, 0.1)).value, hurst)
    assert found == pytest.approx(2 - hurst, abs=0.04)


@pytest.mark.parametrize("beta", [0, 1, 2, 3])
def test_spectral_dimension_of_coloured_noise(beta):
    assert spectral_dimension(coloured_noise(4096, beta)).value == pytest.approx((5 - beta) / 2, abs=0.05)


@pytest.mark.parametrize("method", THREE)
def test_dimensions_ignore_gain_and_offset_and_are_unknown_when_flat(method):
    noise = coloured_noise(4096, 1)
    assert method(200 * noise + 1024).value == pytest.approx(method(noise).value)
    assert np.isnan(method(np.full(4096, 0.1)).value)


@pytest.mark.parametrize(("beta", "alpha"), [(0, 0.5), (1, 1.0), (2, 1.5)])
def test_dfa_of_white_pink_and_brown_noise(beta, alpha):
    short, long = dfa_exponents(coloured_noise(20_000, beta))
    assert long.slope == pytest.approx(alpha, abs=0.04)
    assert short.slope == pytest.approx(alpha, abs=0.1)  # boxes of four are known to read high


def test_dfa_agrees_with_antropy():
    noise = coloured_noise(2000, 1)
    its_boxes = np.unique(np.floor(4 * 1.2 ** np.arange(22)))
    assert dfa(noise, its_boxes).slope == pytest.approx(antropy.detrended_fluctuation(noise), abs=1e-6)


def test_dfa_gives_only_the_exponents_that_the_series_is_long_enough_for():
    short, long = dfa_exponents(white_noise(100))
    assert np.isfinite(short.slope)
    assert np.isnan(long.slope)
