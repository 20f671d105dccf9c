"""The methods that NeuroKit2 also has, on the same input. Each difference of convention is named."""

import neurokit2
import numpy as np
import pytest
from scipy.signal import detrend

from dsp import nonlinear
from tests.support import known_series as known


@pytest.fixture(scope="module")
def peaks_ms():
    swing = known.coloured_noise(1500, 1)
    return np.cumsum(np.round(800 + 60 * swing / swing.std())).astype(int)


def test_time_domain_variability(peaks_ms):
    theirs = neurokit2.hrv_time(peaks_ms, 1000).iloc[0]
    ours = nonlinear.standard_hrv(peaks_ms[1:] / 1000, np.diff(peaks_ms) / 1000)
    assert (ours.mean_nn_ms, ours.sdnn_ms, ours.rmssd_ms) == pytest.approx(
        (theirs.HRV_MeanNN, theirs.HRV_SDNN, theirs.HRV_RMSSD)
    )
    # They divide by the number of intervals, and begin the five-minute segments a beat apart from ours.
    assert (ours.pnn50_percent, ours.sdann_ms, ours.sdnn_index_ms) == pytest.approx(
        (theirs.HRV_pNN50, theirs.HRV_SDANN5, theirs.HRV_SDNNI5), rel=0.02
    )


def test_poincare(peaks_ms):
    few_ms = peaks_ms[:200]  # they compute every entropy as well
    theirs = neurokit2.hrv_nonlinear(few_ms, 1000).iloc[0]
    pairs = len(few_ms) - 2
    to_sample_sd = np.sqrt(pairs / (pairs - 1))
    assert nonlinear.poincare(to_sample_sd * np.diff(few_ms)) == pytest.approx(
        (theirs.HRV_SD1, theirs.HRV_SD2, theirs.HRV_SD1SD2, theirs.HRV_S)
    )


def test_rescaled_range():
    series = known.fractional_noise(4096, 0.7)
    fit = nonlinear.rescaled_range_dimension(series, 2 ** np.arange(3, 12)).fit
    _, theirs = neurokit2.fractal_hurst(series, fit.scales.astype(int), corrected=False)
    to_sample_sd = np.sqrt(fit.scales / (fit.scales - 1))
    assert fit.values / to_sample_sd == pytest.approx(10 ** theirs["Scores"])


def test_dispersion():
    series = detrend(known.fractional_noise(4096, 0.7))
    fit = nonlinear.dispersion_dimension(series / series.std(), 2 ** np.arange(1, 9)).fit
    bin_counts = len(series) // fit.scales.astype(int)  # their scale is the number of bins
    _, theirs = neurokit2.fractal_sda(series, bin_counts)
    assert fit.values == pytest.approx(theirs["SD"] * np.sqrt(bin_counts / (bin_counts - 1)))


def test_spectral_slope():
    series = detrend(known.coloured_noise(4096, 1.5))
    ours = nonlinear.spectral_dimension(series, (0, 0.125), windowed=False)  # they fit the lowest quarter
    assert ours.fit.slope == pytest.approx(neurokit2.fractal_psdslope(series)[1]["Slope"], abs=0.01)


def test_correlation_dimension():
    series = known.henon(1500)
    theirs, settings = neurokit2.fractal_correlation(series, delay=1, dimension=2, radius="nolds")
    ours = nonlinear.correlation_dimensions(nonlinear.embed(series, 2, 1), settings["Radius"])[-1]
    assert ours == pytest.approx(theirs, abs=0.03)  # they count in circles, and we in squares
