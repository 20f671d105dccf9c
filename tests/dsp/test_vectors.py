"""The hand-written vector code against NumPy, for each kind of processor."""

import numba
import numpy as np
import pytest

from dsp import dense
from dsp.dense import HEAD, HEAD_WIDTH, LINEAR, RESIDUAL, WIDTH, dense_layer, packed
from dsp.vectors import FOLD_LANES, LAGS, correlate, extent, fold

UNITS = {
    "avx512bw": dense._Unit(16, "llvm.x86.avx512.pmaddw.d.512"),
    "avx2": dense._Unit(8, "llvm.x86.avx2.pmadd.wd"),
    "any": dense._Unit(4, ""),
}


@pytest.mark.parametrize("feature", UNITS)
def test_a_layer_gives_the_exact_integer_result(monkeypatch, feature):
    from llvmlite import binding

    unit = UNITS[feature if binding.get_host_cpu_features().get(feature) else "any"]
    monkeypatch.setattr(dense, "_unit_for", lambda _: unit)

    @numba.njit
    def run(inputs, weights, values, floats, few):
        dense_layer(values, 0, inputs, ((0, 32, 64, 96), (128, 160, 192, 224)), WIDTH, weights, RESIDUAL)
        dense_layer(floats, 0, inputs, ((0,), (128,)), WIDTH, weights, LINEAR)
        dense_layer(few, 0, inputs, ((0,), (128,)), WIDTH, weights, HEAD)

    rng = np.random.default_rng(0)
    layer = rng.integers(-4000, 4000, (2 * WIDTH + 1, WIDTH)) / 8192
    inputs = rng.integers(0, 32000, (8, WIDTH)).astype(np.int16)
    values, floats = np.zeros((4, WIDTH), np.int16), np.zeros(WIDTH, np.float32)
    few = np.zeros(WIDTH, np.float32)  # a wide processor writes more than HEAD_WIDTH
    run(inputs, packed(layer), values, floats, few)
    sums = np.hstack([inputs[:4], inputs[4:]]) @ layer[:-1] + 128 * layer[-1]
    assert np.array_equal(values, (np.floor(sums + 0.5).clip(0) + inputs[:4]).clip(max=32767))
    assert (values == 32767).any()
    assert floats == pytest.approx(sums[0] / 128)
    assert np.array_equal(few[:HEAD_WIDTH], floats[:HEAD_WIDTH])


@pytest.mark.parametrize("weight", [9.0, np.nan])
def test_a_weight_that_does_not_fit_is_refused(weight):
    with pytest.raises(ValueError, match="too large"):
        packed(np.full((5, WIDTH), weight))


def test_the_extent_is_that_of_the_lead_alone_and_is_nan_if_it_has_one():
    run, rng = (
        numba.njit(lambda *given: extent(given[0], given[1], given[2], given[3])),
        np.random.default_rng(0),
    )
    for _ in range(500):
        values = rng.normal(size=120).astype(np.float32)
        values[rng.integers(120)] = np.nan
        start, step = rng.integers(20), rng.integers(1, 3)
        stop = start + LAGS + rng.integers(80)
        part = values[start:stop:step]
        np.testing.assert_array_equal(run(values, start, stop, step), [part.min(), part.max()])


def test_correlate_gives_each_lag():
    one, other = np.random.default_rng(0).normal(size=(2, 60)).astype(np.float32)
    products = np.zeros(LAGS, np.float32)
    numba.njit(lambda out, a, b: correlate(out, 0, a, b, 3, 24))(products, one, other)
    assert products == pytest.approx(np.correlate(other[3:], one[:24])[:LAGS], abs=1e-4)


def test_fold_adds_rows_that_overlap():
    values, sums = np.arange(200, dtype=np.float32), np.zeros(FOLD_LANES, np.float32)
    numba.njit(lambda out, given: fold(out, given, 3, 150, 30))(sums, values)
    assert np.array_equal(sums, sum(values[k : k + FOLD_LANES] for k in range(3, 150, 30)))
