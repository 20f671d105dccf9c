"""How long there has been no believed beat, and what else the trace has held meanwhile.

A silence is asystole only if nothing in it could be a heartbeat. No model can rule a wave out.
"""

from typing import Annotated

import numpy as np

from dsp.beats.march import MARCH_COMPLEXES, NARROWEST_P_WIDTH, PULSE, SMALL_WAVE, March
from dsp.beats.own import LEAST_JOLT_MV, OwnBeat
from dsp.clock import FRAME_S, FS_HZ, HISTORY_MASK, MAX_LEADS
from dsp.kernel import kernel
from dsp.signal.contact import Contact
from dsp.signal.gaps import has_gap
from dsp.state import Doubles, Floats, State

# A wave that swings this far from the baseline is as large as a beat: a QRS with two equal lobes swings by
# half its height. EC13's smallest QRS that may be counted, and that must be, are the bounds.
WAVE_SHARE_OF_BEAT, _LEAST_WAVE_MV, _SURELY_WAVE_MV = 0.4, 0.12, 0.5
_JOLT_IN_BEATS = 4.0
# No beat is this large, so one that is found there does not explain the wave.
_SURE_JOLT_IN_BEATS, _SURE_JOLT_MV = 10.0, 8.0
# A beat's T wave is over this long after it, and so is the filter's answer to a pulse or a P wave.
_BEAT_LASTS_S, _PULSE_LASTS_S = 0.7, 0.25
# Complexes under this height are the converter's own steps. Under this share, the beats have been larger.
_FAINTEST_MV, _NO_SMALLER_SHARE = 0.05, 0.6
FAINT_MV, _FAINT_FOR_INTERVALS = 0.28, 2.5
# A faint complex that is as blunt as a P wave may be is one only if the network is this sure.
_NO_QRS_LOGIT = -3.0
# Noise breaks up a faint march. Waves that the network takes for a QRS then stand for one, if they come
# at 24 a minute or more.
_QRS_LOGIT, _SLOWEST_FAINT_S = 2.0, 2.5
_HALF_QRS_SAMPLES = round(0.06 * FS_HZ)


class Silence(State):
    from_s: float
    unseen_s: float  # how much of it was blind, or hidden by waves
    doubted_s: float
    wave_s: float  # the last wave that could have been a beat, and was neither believed nor explained
    explained_until_s: Annotated[Doubles, MAX_LEADS]
    faint_until_s: float
    passed_over_s: float  # the last faint wave that the network took for a QRS
    passed_over_count: int
    jolted_frames: int  # in this hop


def start_silence(silence: Silence) -> None:
    silence.doubted_s = silence.wave_s = silence.passed_over_s = -np.inf


@kernel
def end_silence(silence: Silence, at_s: float) -> None:
    silence.from_s, silence.unseen_s, silence.faint_until_s = max(silence.from_s, at_s), 0.0, 0.0


@kernel
def note_complex(
    silence: Silence, march: March, own: OwnBeat, lead: int, units_per_mv: float, qrs_logit: float
) -> None:
    """The march has a new complex, which may yet be believed."""
    at_s, small = march.at / FS_HZ, march.kind == SMALL_WAVE
    no_smaller = march.height > max(_NO_SMALLER_SHARE * own.heights[lead], _FAINTEST_MV * units_per_mv)
    # A faint heart's T waves are lost in the noise, and it then looks like pulses.
    if march.kind == PULSE and not (no_smaller and march.height < FAINT_MV * units_per_mv):
        silence.explained_until_s[lead] = at_s + _PULSE_LASTS_S
    elif march.count > 1 and no_smaller and (march.width < NARROWEST_P_WIDTH or qrs_logit > _NO_QRS_LOGIT):
        silence.wave_s = max(silence.wave_s, at_s)
        if march.count >= MARCH_COMPLEXES and march.height < _SURELY_WAVE_MV * units_per_mv:
            silence.faint_until_s = at_s + 1 + _FAINT_FOR_INTERVALS * march.longer_interval / FS_HZ
    elif small and march.count > 1:
        silence.explained_until_s[lead] = at_s + _PULSE_LASTS_S


@kernel
def note_passed_over(
    silence: Silence, steady: Floats, own: OwnBeat, lead: int, units_per_mv: float, at: int, qrs_logit: float
) -> None:
    """The network proposed the wave at this sample, and it was not believed."""
    at_s, low, high = at / FS_HZ, np.inf, -np.inf
    if qrs_logit < _QRS_LOGIT or at_s <= silence.passed_over_s:
        return
    for n in range(at - _HALF_QRS_SAMPLES, at + _HALF_QRS_SAMPLES):
        low, high = min(low, steady[n & HISTORY_MASK]), max(high, steady[n & HISTORY_MASK])
    least = max(WAVE_SHARE_OF_BEAT * own.heights[lead], _FAINTEST_MV * units_per_mv)
    if not least < high - low < FAINT_MV * units_per_mv:
        return
    interval_s, silence.passed_over_s = at_s - silence.passed_over_s, at_s
    silence.passed_over_count = silence.passed_over_count + 1 if interval_s < _SLOWEST_FAINT_S else 1
    if silence.passed_over_count > 1:
        silence.wave_s = max(silence.wave_s, at_s)
    if silence.passed_over_count >= MARCH_COMPLEXES:
        silence.faint_until_s = max(silence.faint_until_s, at_s + 1 + _FAINT_FOR_INTERVALS * interval_s)


@kernel
def note_frame(
    silence: Silence, contact: Contact, own: OwnBeat, lead: int, at_s: float, peak: float, beat_s: float
) -> bool:
    """Whether the frame at at_s, whose peak is given, hides any beat. beat_s is the last one found."""
    units_per_mv = contact.leads[lead].units_per_mv
    least = max(WAVE_SHARE_OF_BEAT * own.heights[lead], _LEAST_WAVE_MV * units_per_mv)
    if contact.calibrated:
        least = min(least, _SURELY_WAVE_MV)
    if peak < least or at_s < silence.explained_until_s[lead] or not contact.leads[lead].usable:
        return False
    is_sure_jolt = peak > max(_SURE_JOLT_IN_BEATS * own.heights[lead], _SURE_JOLT_MV * units_per_mv)
    if at_s < silence.from_s + _BEAT_LASTS_S * (beat_s > 0):
        silence.jolted_frames += is_sure_jolt
        return False
    if has_gap(contact.gaps, at_s - _PULSE_LASTS_S, at_s + 2 * FRAME_S):
        return False
    silence.wave_s = max(silence.wave_s, at_s)
    jolt = max(_JOLT_IN_BEATS * own.heights[lead], LEAST_JOLT_MV * units_per_mv)
    if peak > jolt and (own.count or contact.calibrated) and (is_sure_jolt or at_s > beat_s + _BEAT_LASTS_S):
        silence.jolted_frames += 1
    return True
