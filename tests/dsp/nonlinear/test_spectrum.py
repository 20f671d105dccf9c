import math

import numpy as np
import pytest
from scipy.signal import periodogram

from dsp.nonlinear import (
    band_limit,
    beat_intervals,
    fractal_number,
    hrv_spectrum,
    q_and_s_points,
    standard_hrv,
)
from dsp.nonlinear.spectrum import BANDS_HZ, steadiest_start
from dsp.nonlinear.waves import t_peaks
from tests.support.known_series import synthetic_ecg, white_noise

TIMES_S = np.arange(0, 1000, 0.25)


def swinging(low_ms, high_ms):
    return (
        0.8
        + (low_ms * np.sin(2 * np.pi * 0.1 * TIMES_S) + high_ms * np.sin(2 * np.pi * 0.25 * TIMES_S)) / 1000
    )


def test_a_band_s_area_is_the_power_of_the_swing_inside_it():
    spectrum = hrv_spectrum(TIMES_S, swinging(40, 20), 0)
    areas = {band: spectrum.area_ms2(*edges) for band, edges in BANDS_HZ.items()}
    expected = {"very_low": 0, "low": 800, "high": 200, "very_high": 0, "low_high": 1000}
    assert areas == pytest.approx(expected, abs=1)


def test_the_spectrum_agrees_with_scipy():
    intervals_s = 0.8 + 0.03 * white_noise(len(TIMES_S))
    frequencies, power = periodogram(1000 * intervals_s[40:1064], 4, "hann")
    spectrum = hrv_spectrum(TIMES_S, intervals_s, 10)
    assert spectrum.frequencies_hz == pytest.approx(frequencies)
    assert spectrum.power_ms2_per_hz == pytest.approx(power)


def test_both_intervals_of_a_rejected_beat_are_dropped():
    intervals_s = beat_intervals([0, 1, 1.5, 3, 4], [True, True, False, True, True])
    assert intervals_s == pytest.approx([1, np.nan, np.nan, 1], nan_ok=True)


def test_the_stretch_chosen_is_the_first_that_is_covered_enough():
    times_s = np.arange(1.0, 1000)
    start_s, covered = steadiest_start(times_s, np.where(times_s < 400, np.nan, 1))
    assert (start_s, covered) == (374, 231 / 256)
    assert np.isnan(steadiest_start(times_s[:200], np.ones(200))[0])


def test_fractal_numbers_of_a_line_a_peak_and_a_zigzag():
    assert fractal_number(np.linspace(3, 70.1, 27)) == 1
    peak = np.interp(np.arange(100), [0, 50, 99], [0, 1, 0])
    length = math.hypot(50, 100) + math.hypot(49, 100)
    assert fractal_number(peak) == pytest.approx(math.log(length) / math.log(math.hypot(50, 100)))
    assert 1.85 < fractal_number([0, *[1, -1] * 49, 0]) < 2


def test_the_fractal_number_ignores_gain_tilt_and_sign():
    curve = white_noise(30)
    assert fractal_number(-50 * curve + np.arange(30)) == pytest.approx(fractal_number(curve))


def test_standard_figures_of_a_short_series():
    hrv = standard_hrv([1, 2, 3, 4, 5, 6], [0.8, 0.86, 0.81, np.nan, 1.0, 1.0])
    assert (hrv.nn_count, hrv.mean_nn_ms) == (5, pytest.approx(894))
    assert hrv.sdnn_ms == pytest.approx(np.std([800, 860, 810, 1000, 1000], ddof=1))
    assert hrv.rmssd_ms == pytest.approx(math.sqrt((60**2 + 50**2) / 3))
    assert hrv.pnn50_percent == pytest.approx(100 / 3)
    assert hrv.triangular_index == 2.5
    assert np.isnan([hrv.sdann_ms, hrv.lf_ms2]).all()


def test_standard_figures_of_a_long_series():
    hrv = standard_hrv(TIMES_S, swinging(40, 20))
    assert (hrv.lf_ms2, hrv.hf_ms2, hrv.lf_hf) == pytest.approx((800, 200, 4), rel=0.01)
    assert hrv.sdnn_index_ms == pytest.approx(math.sqrt(1000), rel=0.01)
    steps = standard_hrv(np.arange(900), np.repeat([0.9, 1.0, 1.1], 300))
    assert (steps.sdann_ms, steps.sdnn_index_ms) == pytest.approx((100, 0), abs=1e-6)


def test_no_intervals_give_no_figures():
    assert np.isnan(standard_hrv([], [])[1:]).all()


@pytest.mark.parametrize("polarity", [1, -1])
def test_q_and_s_points_follow_the_waves_between_samples(polarity):
    r_s = 1 + 0.8013 * np.arange(30)
    q_lead_s = 0.04 + 0.005 * np.sin(np.arange(30))
    q_s, s_s = q_and_s_points(polarity * synthetic_ecg(r_s, 26, q_lead_s=q_lead_s), 250, r_s + 0.01)
    assert q_s == pytest.approx(r_s - q_lead_s, abs=0.003)
    assert s_s == pytest.approx(r_s + 0.04, abs=0.003)


def test_wave_points_are_unknown_beside_a_gap_or_an_end():
    r_s = np.array([0.02, 1, 2])
    signal = synthetic_ecg(r_s, 3)
    signal[505:520] = np.nan
    q_s, s_s = q_and_s_points(signal, 250, r_s)
    assert np.isfinite(q_s + s_s).tolist() == [False, True, False]
    assert t_peaks(signal, 250, r_s)[1] == pytest.approx(1.26, abs=0.004)


def test_band_limiting_removes_wander_and_hum_and_shifts_nothing():
    times_s = np.arange(20_000) / 1000
    wanted = np.sin(2 * np.pi * 8 * times_s)
    noisy = wanted + 500 + np.sin(2 * np.pi * 0.1 * times_s) + np.sin(2 * np.pi * 50 * times_s)
    assert band_limit(noisy, 1000)[1000:-1000] == pytest.approx(wanted[::4][1000:-1000], abs=0.01)
