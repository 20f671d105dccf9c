"""Synthesised alarm bursts in the pattern of IEC 60601-1-8, and the beat tone.

Every pulse of a burst has one pitch; the standard's optional melodies are not used.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.alarms.kinds import Priority

AUDIO_FS_HZ = 44_100

# A pure sine is hard to locate and easily masked, so four overtones stay within 15 dB of the fundamental.
HARMONIC_LEVELS = (1.0, 0.7, 0.55, 0.4, 0.3)
_FADE_SHARE = 0.15


class Burst(NamedTuple):
    pitch_hz: float
    level: float  # of full scale; a lesser priority is never louder
    pulse_s: float
    gaps_s: tuple[float, ...]  # between one pulse and the next
    rest_s: float  # the silence before the burst repeats

    @property
    def duration_s(self) -> float:
        return self.pulse_s * (len(self.gaps_s) + 1) + sum(self.gaps_s)


# 3 + 2 pulses: the long gap is what leaving one pulse out would make.
_HALF_HIGH_GAPS_S = (0.08, 0.08, 0.08 + 0.15 + 0.08, 0.08)

BURSTS = {
    Priority.HIGH: Burst(740.0, 0.9, 0.15, (*_HALF_HIGH_GAPS_S, 0.6, *_HALF_HIGH_GAPS_S), rest_s=4.0),
    Priority.MEDIUM: Burst(554.0, 0.6, 0.2, (0.18, 0.18), rest_s=15.0),
    Priority.LOW: Burst(440.0, 0.4, 0.2, (0.18,), rest_s=60.0),
}


@cache
def alarm_burst(priority: Priority) -> NDArray[np.int16]:
    burst = BURSTS[priority]
    pulse = _pulse(burst.pitch_hz, burst.pulse_s, burst.level, HARMONIC_LEVELS)
    parts = [pulse]
    for gap_s in burst.gaps_s:
        parts += [np.zeros(round(gap_s * AUDIO_FS_HZ), np.int16), pulse]
    return np.concatenate(parts)


@cache
def beat_tone() -> NDArray[np.int16]:
    """Short, soft and pure, so that nobody takes it for an alarm."""
    return _pulse(880.0, 0.06, 0.25, (1.0,))


def _pulse(pitch_hz: float, length_s: float, level: float, harmonics: tuple[float, ...]) -> NDArray[np.int16]:
    times_s = np.arange(round(length_s * AUDIO_FS_HZ)) / AUDIO_FS_HZ
    orders = np.arange(1, len(harmonics) + 1)
    wave = np.sin(2 * np.pi * pitch_hz * np.outer(times_s, orders)) @ np.array(harmonics)
    envelope = np.minimum(1.0, np.minimum(times_s, length_s - times_s) / (_FADE_SHARE * length_s))
    return (wave / np.abs(wave).max() * envelope * level * np.iinfo(np.int16).max).astype(np.int16)
