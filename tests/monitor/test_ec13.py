"""The disclosures of docs/accuracy.md, on the signals of tools/ec13.py."""

import pytest

from tests.support.signals import events_of, raised_kinds
from tools import ec13


def test_the_rate_is_right_from_16_to_300():
    assert ec13.failing_rates() == []


def test_every_qrs_of_the_standard_is_counted_unless_it_is_wide_and_fast():
    assert [(mv, ms, bpm) for mv, ms, bpm in ec13.failing_complexes() if ms < 100 or bpm < 200] == []


@pytest.mark.parametrize("bpm", [20, 30])
@pytest.mark.parametrize(("qrs_mv", "qrs_ms"), [(-5, 40), (3, 70), (4, 85), (5, 120)])
def test_tall_complexes_with_long_empty_stretches_between_them_keep_their_rate(qrs_mv, qrs_ms, bpm):
    assert ec13.reads(ec13.heart_signal(ec13.beats_at(bpm), qrs_mv, qrs_ms), bpm)


@pytest.mark.parametrize("height_mv", [0.5, -0.5, 5])
@pytest.mark.parametrize("width_ms", [100, 120])
def test_a_wide_qrs_at_200_is_a_high_alarm(height_mv, width_ms):
    signal = ec13.heart_signal(ec13.beats_at(200), height_mv, width_ms)
    assert raised_kinds(events_of(signal, ec13.FS_HZ)) & {"vt", "vf", "extreme_tachy"}


def test_what_is_too_small_or_too_narrow_is_not_counted():
    assert ec13.counted_non_beats() == []
    assert ec13.smallest_qrs_mv() <= 0.3


def test_a_t_wave_twice_as_tall_as_the_qrs_is_rejected():
    assert ec13.tallest_t_mv() >= 2


@pytest.mark.parametrize("to_bpm", [40, 120])
def test_the_rate_follows_a_step_within_8_s(to_bpm):
    assert 0 < ec13.step_response_s(to_bpm) <= 8


@pytest.mark.parametrize("captures", [True, False])
def test_pacemaker_pulses_are_rejected(captures):
    assert ec13.failing_pacing(captures) == []
