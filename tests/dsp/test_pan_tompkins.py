import numpy as np
import pytest

from dsp import find_qrs
from tests.support.signals import draw, steady

BEATS = steady(0.5, 29.5, 75)
BEATS_S = [at_s for at_s, _ in BEATS]
TIMES_S = np.arange(30 * 250) / 250


@pytest.mark.parametrize("fs_hz", [125, 250, 360, 1000])
def test_each_beat_is_found_at_its_r_peak(fs_hz):
    assert find_qrs(draw(BEATS, 30, fs_hz), fs_hz) == pytest.approx(BEATS_S, abs=0.03)


def test_search_back_finds_a_beat_under_the_threshold():
    signal = draw(BEATS, 30)
    signal[abs(TIMES_S - BEATS_S[20]) < 0.1] *= 0.43
    assert find_qrs(signal, 250) == pytest.approx(BEATS_S, abs=0.03)
    # Only search-back finds it: the same small beat does not count where none is overdue.
    extra = draw(BEATS, 30) + 0.43 * draw([(BEATS_S[20] + 0.42, "N")], 30, noise_mv=0)
    assert find_qrs(extra, 250) == pytest.approx(BEATS_S, abs=0.03)


def test_a_t_wave_taller_than_r_is_rejected():
    t_waves = sum(1.5 * np.exp(-0.5 * ((TIMES_S - at_s - 0.26) / 0.04).clip(-9, 9) ** 2) for at_s in BEATS_S)
    assert find_qrs(draw(BEATS, 30) + t_waves, 250) == pytest.approx(BEATS_S, abs=0.03)


@pytest.mark.parametrize("noise_mv", [0, 0.02])
def test_no_beat_is_invented_on_a_flat_line(noise_mv):
    assert find_qrs(draw(BEATS, 300, noise_mv=noise_mv), 250) == pytest.approx(BEATS_S, abs=0.03)


def test_two_leads_are_refused():
    with pytest.raises(ValueError, match="one lead"):
        find_qrs(np.zeros((1000, 2)), 250)
