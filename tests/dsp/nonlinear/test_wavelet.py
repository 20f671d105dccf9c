import numpy as np
import pytest
import pywt

from dsp.nonlinear import denoise, prepare_signal
from dsp.nonlinear.wavelet import dual_tree, inverse_dual_tree
from tests.support.known_series import synthetic_ecg, white_noise

ECG = synthetic_ecg(np.arange(0.5, 30, 0.83), 30)


def test_the_transform_rebuilds_its_input():
    noise = white_noise(2048)
    assert inverse_dual_tree(dual_tree(noise)) == pytest.approx(noise, abs=1e-9)


def test_each_level_s_energy_hardly_changes_with_a_shift_unlike_an_ordinary_transform():
    def swing(details_of):
        energies = np.array(
            [[np.sum(np.abs(one) ** 2) for one in details_of(row)] for row in np.eye(512)[:32]]
        )
        return (np.ptp(energies, axis=0) / energies.mean(axis=0)).max()

    assert swing(lambda impulse: dual_tree(impulse, 5).details) < 0.2
    assert swing(lambda impulse: pywt.wavedec(impulse, "sym7", "periodization", 5)[1:]) > 0.8


def test_a_length_that_does_not_halve_is_refused():
    with pytest.raises(ValueError, match="multiple of 512"):
        dual_tree(np.zeros(1000))


def test_denoising_brings_an_ecg_closer_to_the_clean_one():
    noise = 0.05 * white_noise(len(ECG))
    assert np.std(denoise(ECG + noise) - ECG) < 0.8 * noise.std()
    assert denoise(ECG) == pytest.approx(ECG, abs=0.005)


def test_denoising_does_not_depend_on_the_unit():
    noisy = ECG + 0.02 * white_noise(len(ECG))
    assert denoise(200 * noisy) / 200 == pytest.approx(denoise(noisy), abs=1e-6)


def test_gaps_and_flat_lines_pass_through():
    gapped = ECG.copy()
    gapped[1000:1300] = np.nan
    assert np.array_equal(np.isnan(prepare_signal(gapped, 250)), np.isnan(gapped))
    assert denoise(np.ones(10)).tolist() == [1] * 10


def test_preparation_gives_the_same_signal_from_another_rate_and_baseline():
    fast = synthetic_ecg(np.arange(0.5, 30, 0.83), 30, fs_hz=1000)
    drifting = fast + 5 + 0.2 * np.arange(len(fast)) / 1000
    assert prepare_signal(drifting, 1000)[200:-200] == pytest.approx(
        prepare_signal(ECG, 250)[200:-200], abs=0.01
    )
