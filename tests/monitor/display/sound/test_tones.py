"""The bursts are measured from their samples, against the ranges of IEC 60601-1-8."""

import numpy as np
import pytest

from monitor.alarms.kinds import Priority
from monitor.display.sound.tones import AUDIO_FS_HZ, alarm_burst, beat_tone


def pulses(samples):
    """The first and last sample of each stretch of sound."""
    loud = np.flatnonzero(np.abs(samples) > 30)
    breaks = np.flatnonzero(np.diff(loud) > 0.01 * AUDIO_FS_HZ)
    return np.column_stack((loud[np.r_[0, breaks + 1]], loud[np.r_[breaks, -1]]))


def lengths_and_gaps_ms(samples):
    edges_ms = 1000 * pulses(samples) / AUDIO_FS_HZ
    return edges_ms[:, 1] - edges_ms[:, 0], edges_ms[1:, 0] - edges_ms[:-1, 1]


def within(values, lowest, highest):
    return np.all((lowest <= values) & (values <= highest))


def test_high_burst_is_three_and_two_pulses_twice():
    lengths, gaps = lengths_and_gaps_ms(alarm_burst(Priority.HIGH))
    assert len(lengths) == 10
    assert within(lengths, 75, 200)
    assert within(gaps[[0, 1, 3, 5, 6, 8]], 50, 125)
    assert gaps[[2, 7]] == pytest.approx(2 * gaps[0] + lengths[0], abs=3)
    assert within(gaps[4], 350, 1300)


@pytest.mark.parametrize(("priority", "count"), [(Priority.MEDIUM, 3), (Priority.LOW, 2)])
def test_lesser_bursts_are_slow_pulses(priority, count):
    lengths, gaps = lengths_and_gaps_ms(alarm_burst(priority))
    assert len(lengths) == count
    assert within(lengths, 125, 250)
    assert within(gaps, 125, 250)


@pytest.mark.parametrize("priority", Priority)
def test_pulse_has_four_strong_harmonics(priority):
    first, last = pulses(alarm_burst(priority))[0]
    spectrum = np.abs(np.fft.rfft(alarm_burst(priority)[first:last], AUDIO_FS_HZ))  # 1 Hz a bin
    fundamental_hz = int(spectrum.argmax())
    harmonics_hz = np.arange(2 * fundamental_hz, 4000, fundamental_hz)
    levels_db = 20 * np.log10(spectrum[harmonics_hz[harmonics_hz >= 300]] / spectrum.max())
    assert within(fundamental_hz, 150, 1000)
    assert np.sum(levels_db > -15) >= 4


@pytest.mark.parametrize("priority", Priority)
def test_pulse_fades_in_over_a_tenth_to_a_fifth(priority):
    first, last = pulses(alarm_burst(priority))[0]
    size = np.abs(alarm_burst(priority)[first:last].astype(int))
    assert within(np.argmax(size > 0.9 * size.max()) / len(size), 0.1, 0.2)


def test_a_lesser_sound_is_quieter():
    sounds = [*map(alarm_burst, (Priority.HIGH, Priority.MEDIUM, Priority.LOW)), beat_tone()]
    assert np.all(np.diff([np.abs(sound).max() for sound in sounds]) < 0)
