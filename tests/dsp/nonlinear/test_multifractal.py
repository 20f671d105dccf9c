import numpy as np
import pytest
from scipy.spatial import KDTree
from scipy.stats import rankdata

from dsp import nonlinear
from dsp.nonlinear.multifractal.attractor import replicate_beat, uniform_ranks
from dsp.nonlinear.multifractal.dimensions import ORDERS
from dsp.nonlinear.multifractal.singularities import SingularityFit
from tests.support import known_series as known

WEIGHT = 0.3


def test_the_henon_map_has_a_d2_of_1_21_however_high_it_is_embedded():
    points = nonlinear.embed(known.henon(20_000), 4, 1)
    d2 = nonlinear.correlation_dimensions(points, np.geomspace(0.003, 0.1, 10))
    assert d2[1:] == pytest.approx(1.21, abs=0.04)


def test_the_lorenz_attractor_has_a_d2_of_2_05():
    d2 = nonlinear.correlation_dimensions(known.lorenz(20_000), np.geomspace(0.4, 2.5, 8), exclude=20)
    assert d2[-1] == pytest.approx(2.05, abs=0.06)


def test_noise_fills_every_embedding():
    points = nonlinear.embed(uniform_ranks(known.white_noise(20_000)), 3, 1)
    d2 = nonlinear.correlation_dimensions(points, np.geomspace(0.02, 0.06, 5))
    assert d2 == pytest.approx([1, 2, 3], rel=0.04)


def test_neighbour_counts_agree_with_scipy():
    points, radii = nonlinear.embed(known.henon(800), 3, 1), np.array([0.1, 0.2, 0.5])
    pairs = KDTree(points).count_neighbors(KDTree(points), radii, p=np.inf) - len(points)
    slope = np.polyfit(np.log(radii), np.log(pairs), 1)[0]
    assert nonlinear.correlation_dimensions(points, radii)[-1] == pytest.approx(slope)
    assert nonlinear.generalised_dimensions(points, radii, [2])[0] == pytest.approx(slope, abs=1e-3)


def test_generalised_dimensions_of_the_binomial_measure():
    points, orders = known.binomial_points(30_000, WEIGHT)[:, np.newaxis], [-1, 0, 1, 2, 3, 5]
    found = nonlinear.generalised_dimensions(points, 0.5 ** np.arange(9, 4, -1), orders, centres=3000)
    assert found == pytest.approx(known.binomial_dimensions(orders, WEIGHT), abs=0.05)


def test_the_legendre_transform_gives_the_binomial_measure_s_exact_spectrum():
    orders = np.arange(-40, 41) / 8
    alphas, heights = nonlinear.singularity_spectrum(orders, known.binomial_dimensions(orders, WEIGHT))
    share = WEIGHT**orders / (WEIGHT**orders + (1 - WEIGHT) ** orders)
    assert alphas == pytest.approx(-share * np.log2(WEIGHT) - (1 - share) * np.log2(1 - WEIGHT), abs=1e-3)
    assert heights == pytest.approx(-share * np.log2(share) - (1 - share) * np.log2(1 - share), abs=2e-3)


def test_the_fitted_curve_finds_the_binomial_measure_s_ends_and_peak():
    fit = nonlinear.fit_singularities(ORDERS, known.binomial_dimensions(ORDERS, WEIGHT))
    densest, sparsest = -np.log2([1 - WEIGHT, WEIGHT])
    assert (fit.alpha1, fit.alpha2, fit.alpha0) == pytest.approx(
        (densest, sparsest, (densest + sparsest) / 2), abs=0.02
    )
    assert fit.curve()[1].max() == pytest.approx(1, abs=0.01)
    assert fit.is_good


def test_the_fit_recovers_its_own_parameters_and_knows_a_poor_one():
    curve = SingularityFit(1.2, 3.5, 0.6, 0.3)
    assert nonlinear.fit_singularities(ORDERS, curve.dimensions(ORDERS))[:4] == pytest.approx(
        curve[:4], abs=0.01
    )
    assert not nonlinear.fit_singularities(ORDERS, 2 + np.sin(ORDERS)).is_good


def test_a_surrogate_keeps_the_values_and_the_spectrum_but_not_the_order():
    series = known.henon(2048)
    surrogate = nonlinear.iaaft_surrogate(series, np.random.default_rng(0))
    assert np.array_equal(np.sort(surrogate), np.sort(series))
    ours, theirs = np.abs(np.fft.rfft([series - series.mean(), surrogate - series.mean()]))
    assert np.linalg.norm(ours - theirs) < 0.05 * np.linalg.norm(ours)
    assert abs(np.corrcoef(series, surrogate)[0, 1]) < 0.15


def test_the_surrogate_test_tells_chaos_from_linear_noise():
    assert nonlinear.surrogate_test(known.henon(3000), np.random.default_rng(0)).is_nonlinear
    noises = [known.coloured_noise(3000, 0.5, seed) for seed in range(1, 6)]
    assert sum(nonlinear.surrogate_test(one, np.random.default_rng(0)).is_nonlinear for one in noises) <= 1


def test_ranks_agree_with_scipy():
    values = known.white_noise(200).round(1)
    assert uniform_ranks(values) == pytest.approx((rankdata(values) - 0.5) / 200)


def test_a_closed_curve_has_a_dimension_of_one():
    attractor = nonlinear.analyse_attractor(np.sin(np.arange(8000) / 17.3))
    assert attractor.points.shape[1] == 4
    assert attractor.dimensions == pytest.approx(1, abs=0.1)


def test_a_replicated_beat_meets_itself():
    assert replicate_beat([9, 0, 5, 2, 3, 9, 9], 1, 4).tolist() == [0, 4, 0, 0, 4, 0, 0]


def test_a_signal_of_identical_beats_equals_its_replicas():
    beat = nonlinear.band_limit(known.synthetic_ecg(np.arange(0, 20, 0.8), 20), 250)[2000:2200]
    signal, r_times_s, random = np.tile(beat, 30), np.arange(0, 24, 0.8), np.random.default_rng(0)
    replicas = nonlinear.replicated_alpha1(signal, r_times_s, random, 3)
    assert replicas == pytest.approx([nonlinear.analyse_attractor(signal).fit.alpha1] * 3, abs=0.03)
    assert not len(nonlinear.replicated_alpha1(signal, r_times_s[:5], random))


def test_product_accuracy_is_zero_for_a_classifier_with_one_answer():
    assert nonlinear.product_accuracy([1, 1, 1, 0], [1, 1, 1, 1]) == 0
    assert nonlinear.product_accuracy([1, 1, 0, 0], [1, 0, 0, 1]) == 0.25


def test_bad_input_is_named():
    with pytest.raises(ValueError, match="v1, v2"):
        nonlinear.health_classifier("MLII", "gamma1")
    with pytest.raises(ValueError, match="rising"):
        nonlinear.correlation_dimensions(np.ones((5, 2)), [0.2, 0.1])
    with pytest.raises(ValueError, match="finite"):
        nonlinear.correlation_dimensions(np.full((5, 2), np.nan), [0.1, 0.2])
