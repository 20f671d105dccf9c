"""The once-a-second status: the window's measures and the verdicts on the rhythm."""

import math

import numpy as np

from dsp.arithmetic import log_ratio
from dsp.beats.finder import JUDGING_DELAY_FRAMES, unlikeness
from dsp.beats.stream import is_learning, known_s
from dsp.clock import FRAME_S, FS_HZ, HOP_FRAMES, HOP_SAMPLES, TICKS_PER_S
from dsp.findings import Atrial
from dsp.journal import copy_inputs
from dsp.kernel import Record, kernel
from dsp.rhythm import verdicts
from dsp.rhythm.irregularity import interval_measures, judge_intervals
from dsp.rhythm.saw_teeth import measure_saw_teeth
from dsp.rhythm.waveform import measure_waveform
from dsp.signal.contact import live_leads
from dsp.signal.scaling import RECENT_FRAMES
from dsp.window import higuchi
from dsp.window.intervals import drop_old_intervals, poincare_ms, sample_entropy

_QUIET_MV = 0.12
_QUIET_SHARE_OF_BEAT = 0.2
_FLAT_SHARE_OF_BEAT = 0.25
_LOOK_AHEAD_AFTER_S = 0.8
_UNSEARCHED_FRAMES = JUDGING_DELAY_FRAMES + HOP_FRAMES
_TYPICAL_FD = 1.25
_NO_ATRIAL, _FIBRILLATION, _FLUTTER = (int(atrial) for atrial in Atrial)


@kernel
def judged_s(state: Record) -> float:
    """Up to when the trace has been searched for beats."""
    hops = state.conditioner.output_count // HOP_SAMPLES
    return float(hops * HOP_SAMPLES / FS_HZ - JUDGING_DELAY_FRAMES * FRAME_S)


@kernel
def silent_s(state: Record) -> float:
    """What has not been searched yet counts too, if it is too flat to hold a beat."""
    silence_s = judged_s(state) - state.silent_from_s
    if silence_s > _LOOK_AHEAD_AFTER_S and _is_flat(state, _UNSEARCHED_FRAMES, _FLAT_SHARE_OF_BEAT):
        silence_s = state.conditioner.output_count / FS_HZ - state.silent_from_s - FRAME_S
    return float(max(silence_s, 0.0))


@kernel
def is_quiet(state: Record) -> bool:
    return _is_flat(state, RECENT_FRAMES, _QUIET_SHARE_OF_BEAT)


@kernel
def _is_flat(state: Record, frame_count: int, share_of_beat: float) -> bool:
    for index in range(state.conditioner.lead_count):
        lead, scaler = state.contact.leads[index], state.scalers[index]
        limit = max(_QUIET_MV * lead.units_per_mv, share_of_beat * state.finder.beat_sizes[index])
        for back in range(1, frame_count + 1 if lead.usable else 0):
            if scaler.frame_peaks[(scaler.frame_count - back) % RECENT_FRAMES] > limit:
                return False
    return True


@kernel
def slide_higuchi(state: Record) -> None:
    """Called when the trace completes a second, which the filter's delay puts just after the input does."""
    window, measures = state.higuchi, state.rhythm.measures
    higuchi.slide_second(window, state.conditioner.leads[0].trace)
    end_s = window.end // FS_HZ
    whole = state.blind_until_s < end_s - higuchi.WINDOW_S and state.contact.leads[0].usable
    fd = higuchi.dimension(window) if whole else np.nan
    state.fd, state.local_fd = fd, abs(fd - state.past_fds[end_s % higuchi.WINDOW_S])
    state.past_fds[end_s % higuchi.WINDOW_S] = fd
    measures[3] = _TYPICAL_FD if np.isnan(fd) else fd
    measures[4] = 0.0 if np.isnan(state.local_fd) else state.local_fd


@kernel
def judge_second(state: Record) -> None:
    rhythm, journal, now_s = state.rhythm, state.journal, known_s(state)
    drop_old_intervals(state.short_window, int(now_s * TICKS_PER_S + 0.5))
    drop_old_intervals(state.long_window, int(now_s * TICKS_PER_S + 0.5))
    interval_measures(state.short_window, rhythm.measures)
    rhythm.interval_logit = judge_intervals(rhythm.irregularity, rhythm.measures)
    if state.contact.blind:
        verdicts.suspend_verdicts(rhythm, now_s)
    else:
        size, trust, rhythm.saw_teeth_score = 0.0, 0.0, 0.0
        for lead in range(state.conditioner.lead_count):
            size = max(size, state.scalers[lead].recent_peak / state.contact.leads[lead].units_per_mv)
            steady, end = state.conditioner.leads[lead].steady, state.conditioner.output_count
            rhythm.saw_teeth_score = max(
                rhythm.saw_teeth_score, measure_saw_teeth(rhythm.saw_teeth, lead, steady, end)
            )
            trust = max(trust, state.shapes.lead_trust[lead])
        # Only smallness counts: the scale may be unknown.
        smallness = min(log_ratio(size, 0.2), 0.0)
        if verdicts.suspects_vf(rhythm):
            for place, lead in enumerate(live_leads(state.contact, state.conditioner.lead_count)):
                steady = state.conditioner.leads[lead].steady
                measure_waveform(rhythm.waveform, place, steady, state.conditioner.output_count)
        verdicts.judge_vf(rhythm, now_s, smallness, state.finder.usual_logit, unlikeness(trust))
        verdicts.judge_noise(rhythm, now_s, is_quiet(state))
        has_beats = silent_s(state) < 3 and rhythm.irregularity.count >= 6
        verdicts.judge_atria(rhythm, state.labeller, now_s, math.log(state.timing.local_s), has_beats)
    copy_inputs(journal.vf_inputs, journal.status_count, rhythm.vf_judge.inputs)
    copy_inputs(journal.atrial_inputs, journal.status_count, rhythm.atrial_judge.inputs)
    copy_inputs(journal.flutter_inputs, journal.status_count, rhythm.flutter_judge.inputs)
    copy_inputs(journal.irregularity_inputs, journal.status_count, rhythm.irregularity.judge.inputs)


@kernel
def report_status(state: Record, is_second: bool) -> None:
    rhythm, journal = state.rhythm, state.journal
    status = journal.statuses[journal.status_count]
    journal.status_count += 1
    status.known_s, status.is_second = known_s(state), is_second
    status.blind, status.lost_share = state.contact.blind, state.contact.lost_share
    status.noisy, status.quality = rhythm.noise.on, _rounded(rhythm.quality, 100.0)
    status.learning = is_learning(state, status.known_s)
    status.silent_s, status.quiet = silent_s(state), is_quiet(state)
    status.silent_from_s = state.silent_from_s
    status.vf, status.vf_probability, status.vt_probability = (
        rhythm.vf.on,
        rhythm.vf_probability,
        rhythm.vt_probability,
    )
    status.vf_changed_s = max(rhythm.vf.changed_s - verdicts.VF_LAG_S, 0.0)
    status.atrial = (_FLUTTER if rhythm.flutter.on else _FIBRILLATION) if rhythm.atrial.on else _NO_ATRIAL
    status.atrial_probability = rhythm.atrial_probability
    status.atrial_changed_s = max(rhythm.atrial.changed_s - verdicts.ATRIAL_LAG_S, 0.0)
    status.fd, status.local_fd = _rounded(state.fd, 1e4), _rounded(state.local_fd, 1e4)
    sd1_ms, sd2_ms = poincare_ms(state.short_window)
    status.sd1_ms, status.sd2_ms = _rounded(sd1_ms, 100.0), _rounded(sd2_ms, 100.0)
    sd1_ms, sd2_ms = poincare_ms(state.long_window)
    status.sd1_ms_5min, status.sd2_ms_5min = _rounded(sd1_ms, 100.0), _rounded(sd2_ms, 100.0)
    status.sampen = _rounded(sample_entropy(state.short_window), 1e4)
    status.sampen_5min = _rounded(sample_entropy(state.long_window), 1e4)


@kernel
def _rounded(value: float, steps: float) -> float:
    return float(np.rint(value * steps) / steps)
