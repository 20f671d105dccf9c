import numpy as np
import pytest

from dsp.beats.cadence import Cadence, Dueness, forget_cadence, learn_cadence, measure_dueness


def taught(beats_s):
    cadence = Cadence.new()
    for at_s in beats_s:
        learn_cadence(cadence, at_s)
    return cadence


def dueness(cadence, at_s):
    """The three distances' commonness, summed."""
    measured = Dueness.new()
    measure_dueness(measured, cadence, at_s)
    return measured.after_last + measured.after_second_last + measured.after_third_last


@pytest.mark.parametrize(
    "intervals_s", [(0.8, 0.8), (0.3, 0.3), (0.5, 1.1)], ids=["steady", "fast", "bigeminy"]
)
def test_a_wave_is_most_due_when_the_pattern_goes_on(intervals_s):
    beats_s = np.cumsum(intervals_s * 30)
    cadence, waits_s = taught(beats_s), np.arange(0.2, 1.5 * intervals_s[0], 0.01)
    best_s = max(waits_s, key=lambda wait_s: dueness(cadence, beats_s[-1] + wait_s))
    assert best_s == pytest.approx(intervals_s[0], abs=0.04)


def test_a_beat_is_due_on_time_after_a_missed_one_and_a_false_one():
    cadence = taught([*np.arange(0.6, 30.1, 0.6), 30.35])
    assert dueness(cadence, 31.2) > 0 > dueness(cadence, 31.05)


def test_an_irregular_rhythm_expects_little():
    beats_s = np.cumsum(np.random.default_rng(0).uniform(0.4, 1.1, 300))
    cadence = taught(beats_s)
    uneven = [dueness(cadence, beats_s[-1] + wait_s) for wait_s in np.arange(0.45, 1.05, 0.05)]
    assert max(map(abs, uneven)) < dueness(taught(np.arange(300) * 0.75), 225) / 2


def test_nothing_is_due_after_a_long_silence_or_for_a_new_patient():
    cadence = taught(np.arange(30.0))
    assert dueness(cadence, 30) > 0
    assert dueness(cadence, 34) == 0
    forget_cadence(cadence)
    assert dueness(cadence, 30) == 0
