import numpy as np
import pytest

from dsp.nonlinear import (
    Rhythm,
    classify_rhythm,
    flagged_beats,
    higuchi_dimension,
    refitted_thresholds,
    rhythm_features,
)
from dsp.nonlinear.seven_rhythms.decision import PRINTED, BandCounts, algorithm_1, flutter_network
from dsp.nonlinear.seven_rhythms.features import Reading, RhythmFeatures
from tests.support.known_series import fractional_noise, synthetic_ecg

# A beat a second, but for an early one at 9.6 s.
BEATS_S = np.array([*range(1, 10), 9.6, *range(11, 30)])


def features(largest_fd_step=0.05, average_fdh=1.3, max_st=200.0, suspects=()):
    times_s = np.arange(len(suspects), dtype=float)
    return RhythmFeatures(
        largest_fd_step, average_fdh, max_st, np.empty(0), times_s, np.array(suspects, float)
    )


def test_the_papers_local_fd_is_the_largest_step_between_windows():
    walk = np.concatenate([fractional_noise(2500, hurst) for hurst in (0.3, 0.4, 0.8)]).cumsum()
    found = rhythm_features(walk, np.arange(31))
    assert found.window_dimensions == pytest.approx([1.7, 1.6, 1.2], abs=0.05)
    assert found.largest_fd_step == found.local_fd == pytest.approx(0.4, abs=0.05)
    assert found.average_fdh == pytest.approx(1.5, abs=0.05)


def test_the_beat_before_a_pause_is_the_suspect_and_the_pause_is_the_longest_st():
    signal = synthetic_ecg(BEATS_S, 30)
    found = rhythm_features(signal, BEATS_S)
    assert found.suspect_times_s.tolist() == [9.6]
    assert found.suspect_dimensions == pytest.approx([higuchi_dimension(signal[2400:2750])])
    assert found.max_st == pytest.approx((1.4 - 0.08) * 250, abs=1)


def test_the_other_readings():
    signal = synthetic_ecg(BEATS_S, 30)
    assert rhythm_features(signal, BEATS_S, Reading(suspect="change")).suspect_times_s.tolist() == [
        9,
        9.6,
        11,
    ]
    assert (
        len(rhythm_features(signal, BEATS_S, Reading(suspect="literal")).suspect_times_s) == len(BEATS_S) - 1
    )
    assert rhythm_features(signal, BEATS_S, Reading(st="to_t_peak")).max_st == pytest.approx(220, abs=5)


def test_a_gap_is_neither_a_pause_nor_an_st_stretch():
    beats_s = np.array([1, 2, 3, 8, 9, 10])
    signal = synthetic_ecg(beats_s, 11)
    signal[1000:1800] = np.nan
    found = rhythm_features(signal, beats_s)
    assert not len(found.suspect_times_s)
    assert found.max_st == pytest.approx(230, abs=1)


def test_each_band_includes_its_upper_edge():
    flagged = flagged_beats(features(suspects=[1.30, 1.31, 1.37, 1.38, 1.56, 1.57]))
    assert {band: times.tolist() for band, times in flagged.items()} == {
        "psvt": [0],
        "pvc": [1, 2],
        "pac": [3, 4],
    }


@pytest.mark.parametrize(
    ("psvt", "pvc", "pac", "average_fdh", "max_st", "rhythm"),
    [
        (0, 0, 0, 1.3, 200, Rhythm.NORMAL),
        (20, 0, 6, 1.3, 401, Rhythm.NORMAL),
        (20, 0, 7, 1.3, 401, Rhythm.PSVT),
        (2, 4, 4, 1.3, 200, Rhythm.NORMAL),
        (3, 4, 4, 1.3, 200, Rhythm.PVC),
        (5, 0, 0, 1.3, 200, Rhythm.PSVT),
        (1, 15, 2, 1.43, 200, Rhythm.PSVT),
        (1, 16, 2, 1.43, 200, Rhythm.PVC),
        (0, 5, 0, 1.5, 200, Rhythm.PVC),
        (0, 0, 5, 1.3, 200, Rhythm.PAC),
        (2, 3, 6, 1.3, 200, Rhythm.PAC),
        (2, 3, 5, 1.3, 200, Rhythm.PVC),
    ],
)
def test_each_clause_of_algorithm_1(psvt, pvc, pac, average_fdh, max_st, rhythm):
    assert algorithm_1(BandCounts(psvt, pvc, pac), average_fdh, max_st, PRINTED) is rhythm


def test_vf_is_decided_first_then_the_atrial_rhythms():
    assert classify_rhythm(features(largest_fd_step=1.6, max_st=50)) is Rhythm.VF
    assert classify_rhythm(features(max_st=99)) in (Rhythm.AF, Rhythm.FLUTTER)
    assert classify_rhythm(features(max_st=100)) is Rhythm.NORMAL


def test_a_step_that_can_occur_is_vf_only_by_the_refitted_thresholds():
    assert classify_rhythm(features(largest_fd_step=0.5)) is Rhythm.NORMAL
    assert classify_rhythm(features(largest_fd_step=0.5), refitted_thresholds()) is Rhythm.VF


def test_without_beats_there_is_no_verdict():
    assert classify_rhythm(rhythm_features(np.zeros(5000), [])) is None


def test_the_network_has_the_paper_s_twenty_units():
    assert flutter_network().hidden_weights.shape == (2, 20)
