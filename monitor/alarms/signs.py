"""Reads, from the analyzer's findings, the sign that moves the state of sight."""

import math
from collections import deque

from dsp.findings import Beat, Label, Status
from monitor.alarms.ledger import Ledger
from monitor.alarms.sight import Sign
from monitor.alarms.ventricular import USUAL_LIKENESS, VT_SLOWS_TO, may_be_ventricular

_V = int(Label.V)
_RHYTHM = Sign.RHYTHM  # an enum's members are slow to look up, and this is the usual answer
# Even odds that the trace is clean, and that it shows VF or VT.
_READABLE_QUALITY = _LIKELY = 0.5
# The trace has been readable for about this long when the analyzer says so.
_VERDICT_LAG_S = 1.0
# A wave is known most of a second after it came, and the trace is not readable until that is well past.
_WAVE_KNOWN_S = 1.5
# Closer waves may be one beat's QRS and T wave. For slower ones, asystole is not kept waiting.
_WAVES_APART_S, _SLOWEST_WAVES_S = 0.7, 1.5
# The longer noise has lasted, the likelier a calm is only a lull in it: it must last this share as long.
_LULL_SHARE, _LONGEST_LULL_S = 1 / 6, 8.0
# An ordinary rhythm keeps its rate through a blind moment this short.
_BLINK_S = 0.8
# VF has no beats either: a silence that looks like it gives the VF verdict this long to come.
_WAIT_FOR_VERDICT_S = 3.0
# A heart may beat in step with a flickering lead for a while, so such a silence must last longer,
# and far longer if the trace has waves that may be the T waves of the hidden beats.
_QUIET_SILENCE_WITH_GAPS, _SILENCE_WITH_GAPS = 1.5, 5.0
# Twice the usual asystole limit, so that a knock does not end that alarm.
_LASTING_NOISE_S = 8.0
# The rate lasts this much longer than the asystole limit without a new interval.
_RATE_OUTLASTS_S = 6.0
# In noise, believed intervals must fill this much of the last seconds, or be this many.
_COVERED_SHARE, _COVERED_SPAN_S, _ENOUGH_INTERVALS = 0.35, 12.0, 7
# Believed intervals in a row. Noise throws up a few by chance, and ending a high alarm needs more proof.
_INTERVALS_OF_A_RHYTHM, _INTERVALS_IN_NOISE, _INTERVALS_AFTER_AN_ALARM, _INTERVALS_AFTER_BOTH = 2, 5, 3, 8
# Motion can keep time as a heart does. Where it drowns the trace, most beats must have the shape and the
# size that the patient's had in a clean trace.
_DROWNED_QUALITY, _OWN_NEEDED, _OWN_AMONG = 0.1, 9, 12
_OWN_SIZE = 1.25
# Of the last 10 s. A single jolt, such as a defibrillator's, throws up no run of beats.
_ONE_JOLT_SHARE = 0.15


class SignReader:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._run: deque[Beat] = deque(maxlen=40)  # believed beats in a row, each with its interval
        self._intervals: deque[Beat] = deque(maxlen=64)  # believed, but not always in a row
        self._clean_heights: deque[float] = deque(maxlen=8)
        self._look_own: deque[bool] = deque(maxlen=_OWN_AMONG)
        self.interval_s = 0.0  # when the last believed interval ended
        self._looking_from_s = 0.0  # since when beats have been looked for: not while blind, nor in VF
        self._readable_from_s = 0.0
        self._unreadable_from_s = self._noisy_s = 0.0
        self._blind_from_s = math.inf
        self._wave_s = self._wave_before_s = -math.inf

    def on_beat(self, beat: Beat) -> None:
        if beat.believed:
            self._compare_with_own(beat)
        if not beat.believed or beat.rr_ms >= 1000 * self._ledger.limits.asystole_s:
            self._run.clear()
        elif beat.rr_believed:
            self._run.append(beat)
            self._intervals.append(beat)
            self.interval_s = beat.at_s

    def _compare_with_own(self, beat: Beat) -> None:
        is_alike = beat.likeness > USUAL_LIKENESS
        if is_alike and beat.noise_probability < _LIKELY:
            self._clean_heights.append(beat.height)
        heights = self._clean_heights
        if is_alike and heights:
            height = sum(heights) / len(heights)
            is_alike = height / _OWN_SIZE <= beat.height <= height * _OWN_SIZE
        self._look_own.append(is_alike)

    def interrupt(self) -> None:
        self._run.clear()
        self._look_own.clear()

    @property
    def run_from_s(self) -> float | None:
        """When the believed beats began."""
        return self._run[0].at_s - self._run[0].rr_ms / 1000 if self._run else None

    def read(self, status: Status, was_beating: bool) -> Sign:
        now_s, limit_s = status.known_s, self._ledger.limits.asystole_s
        self._blind_from_s = min(self._blind_from_s, now_s) if status.blind else math.inf
        if status.wave_s > self._wave_s + _WAVES_APART_S:
            self._wave_before_s, self._wave_s = self._wave_s, status.wave_s
        if status.blind and was_beating and self._is_blink(status):
            return Sign.RHYTHM
        if status.blind or status.vf:
            self._run.clear()
            self._looking_from_s = self._readable_from_s = self._unreadable_from_s = now_s
            self._noisy_s = 0.0
            if status.vf and status.quiet:  # VF that fades out is already asystole
                self._readable_from_s -= limit_s
            return Sign.NO_SIGNAL if status.blind else Sign.FIBRILLATION
        if status.beatless_s >= limit_s or status.racing:
            self._run.clear()
        elif self._has_rate(status) and (was_beating or self._is_rhythm(status)):
            self._unreadable_from_s, self._noisy_s = now_s, 0.0
            if not is_readable(status):
                self._readable_from_s = now_s
            return _RHYTHM
        if status.racing or (status.faint and status.beatless_s >= limit_s):
            self._readable_from_s = now_s
            sign = Sign.UNCOUNTABLE
        else:
            sign = self._read_without_rhythm(status)
        # VT that was read from doubted beats would be lost at once, and raised again a few beats later.
        shows_vt = now_s - self._ledger.seen_s("vt") < limit_s and not status.racing
        return Sign.NOTHING_YET if shows_vt and sign is not Sign.SILENCE else sign

    def _is_blink(self, status: Status) -> bool:
        ledger = self._ledger
        return (
            status.known_s - self._blind_from_s < _BLINK_S
            and status.beatless_s < ledger.limits.asystole_s
            and not any(map(ledger.is_high, ledger.on))
        )

    def shows_recovery(self, status: Status, ending: str | None = None) -> bool:
        """Whether the beats show that a high alarm may end: either no other is due, or another is on."""
        ledger, was_noisy = self._ledger, status.noise_share > _ONE_JOLT_SHARE
        seen_s = ledger.seen_s(ending) if ending else -math.inf  # the alarm's own beats prove nothing
        interval_count = sum(beat.at_s > seen_s for beat in self._run)
        if interval_count < (_INTERVALS_AFTER_BOTH if was_noisy else _INTERVALS_AFTER_AN_ALARM):
            return False
        if self.may_be_motion(status):
            return False
        if self._rules_have_spoken():
            return True
        if not is_readable(status):
            return False
        if ending and any(ledger.is_high(kind) for kind in ledger.on if kind != ending):
            return True
        return self._is_ordinary(status)

    def _is_ordinary(self, status: Status) -> bool:
        limits, proof = self._ledger.limits, list(self._run)[-_INTERVALS_AFTER_AN_ALARM - 1 :]
        last, fast_bpm = proof[-_INTERVALS_AFTER_AN_ALARM:], VT_SLOWS_TO * limits.vt_bpm
        if any(_is_in_salvo(beat, fast_bpm) for beat in proof):  # a pause would hide it in the mean rate
            return False
        rate_bpm = 60_000 * len(last) / sum(beat.rr_ms for beat in last)
        v_count = sum(beat.label == _V for beat in last)
        ventricular = rate_bpm > fast_bpm and 2 * v_count > len(last)
        suspect = ventricular or max(status.vf_probability, status.vt_probability) > _LIKELY
        return limits.extreme_brady_bpm < rate_bpm < limits.extreme_tachy_bpm and not suspect

    def _has_rate(self, status: Status) -> bool:
        now_s = status.known_s
        if now_s - self.interval_s >= self._ledger.limits.asystole_s + _RATE_OUTLASTS_S:
            return False
        if status.noise_share < _COVERED_SHARE:
            return True
        recent_ms = [beat.rr_ms for beat in self._intervals if beat.at_s > now_s - _COVERED_SPAN_S]
        return (
            sum(recent_ms) >= 1000 * _COVERED_SHARE * _COVERED_SPAN_S or len(recent_ms) >= _ENOUGH_INTERVALS
        )

    def _is_rhythm(self, status: Status) -> bool:
        on = self._ledger.on
        if "unmonitored" in on or "asystole" in on or "vf" in on:
            return self.shows_recovery(status)
        if len(self._run) < _intervals_needed(status) or self.may_be_motion(status):
            return False
        # A technical alarm stays until it is clear that no high one is about to follow it.
        return not on or self._is_ordinary(status) or self._rules_have_spoken()

    def may_be_motion(self, status: Status) -> bool:
        """Whether the beats are too drowned in noise, and too unlike the patient's, to prove a rhythm."""
        return status.quality < _DROWNED_QUALITY and sum(self._look_own) < _OWN_NEEDED

    def _rules_have_spoken(self) -> bool:
        limits = self._ledger.limits
        return len(self._run) > max(limits.extreme_tachy_beats, limits.extreme_brady_beats, limits.vt_beats)

    def _read_without_rhythm(self, status: Status) -> Sign:
        now_s, limit_s = status.known_s, self._ledger.limits.asystole_s
        readable = is_readable(status) and status.wave_s < now_s - _WAVE_KNOWN_S
        if not readable:
            self._readable_from_s = now_s
            self._noisy_s = now_s - self._unreadable_from_s
        elif self._is_silence(status):
            self._unreadable_from_s, self._noisy_s = now_s, 0.0
            return Sign.SILENCE
        looked_s = now_s - self._looking_from_s
        # A slow heart that is just coming back shows waves too, until each is believed.
        is_returning = not status.noisy and now_s - self.interval_s < limit_s
        if not readable and self._noisy_s >= _LASTING_NOISE_S and not is_returning:
            return Sign.LASTING_NOISE
        if (
            looked_s >= limit_s + _RATE_OUTLASTS_S
            and status.beatless_s < limit_s
            and not self._has_rate(status)
        ):
            return Sign.NOISE  # beats are seen, but too few of them for a rate
        # VT that is turning into VF has only doubted beats. Its alarm stays on, as only a rhythm ends it.
        waiting = readable or status.vf_probability > _LIKELY or "vt" in self._ledger.on
        if min(looked_s, status.beatless_s) >= limit_s + _WAIT_FOR_VERDICT_S * waiting:
            return Sign.NOISE
        return Sign.NOTHING_YET

    def _is_silence(self, status: Status) -> bool:
        limit_s = self._ledger.limits.asystole_s
        needed_s = limit_s
        if status.gap_s > status.known_s - limit_s:
            needed_s *= _QUIET_SILENCE_WITH_GAPS if status.quiet else _SILENCE_WITH_GAPS
        if status.vf_probability > _LIKELY:
            needed_s = max(needed_s, limit_s + _WAIT_FOR_VERDICT_S - 0.5)
        lull_s = limit_s - _VERDICT_LAG_S + min(_LULL_SHARE * self._noisy_s, _LONGEST_LULL_S)
        has_lasted = status.silent_s >= needed_s and status.known_s - self._readable_from_s >= lull_s
        return has_lasted and not self._awaits_wave(status)

    def _awaits_wave(self, status: Status) -> bool:
        """Whether two waves have come since the last beat, and it is too soon to know of a third."""
        due_s = self._wave_s + min(self._wave_s - self._wave_before_s, _SLOWEST_WAVES_S)
        keep_coming = self._wave_before_s > status.silent_from_s + _WAVES_APART_S
        return keep_coming and status.known_s < due_s + _WAVE_KNOWN_S


def is_readable(status: Status) -> bool:
    """Whether a beat would be seen if there were one."""
    return status.quiet or (status.quality > _READABLE_QUALITY and not status.noisy)


def _is_in_salvo(beat: Beat, fast_bpm: float) -> bool:
    """Whether it and the next beat may both be ventricular, and come as fast as those of VT."""
    return (
        beat.next_rr_ms * fast_bpm < 60_000
        and may_be_ventricular(beat.v_probability, beat.likeness)
        and may_be_ventricular(beat.next_v_probability, beat.next_likeness)
    )


def _intervals_needed(status: Status) -> int:
    return _INTERVALS_IN_NOISE if status.noise_share else _INTERVALS_OF_A_RHYTHM
