"""The once-a-second status: the window's measures and the verdicts on the rhythm."""

import numpy as np

from dsp.arithmetic import log_ratio, unlikeness
from dsp.beats.finder import JUDGING_DELAY_FRAMES
from dsp.beats.shapes import better_lead
from dsp.beats.stream import is_learning
from dsp.clock import FRAME_S, FS_HZ, HOP_FRAMES, HOP_SAMPLES
from dsp.engine.memory import Memory
from dsp.findings import Atrial, Status
from dsp.journal import add_status, copy_inputs
from dsp.kernel import kernel
from dsp.rhythm.atria import ATRIAL_LAG_S, judge_atria, measure_atria
from dsp.rhythm.classic import judge_classic
from dsp.rhythm.fibrillation import VF_LAG_S, judge_vf
from dsp.rhythm.racing import judge_racing
from dsp.rhythm.verdicts import judge_noise, suspend_verdicts
from dsp.signal.conditioning import known_s
from dsp.signal.contact import is_only_hum, live_leads
from dsp.signal.gaps import last_gap_s, share_of
from dsp.signal.scaling import RECENT_FRAMES
from dsp.waves.measures import read_measures
from dsp.window.intervals import poincare_ms, sample_entropy
from dsp.window.measures import slide_intervals

_QUIET_MV = 0.12
_QUIET_SHARE_OF_BEAT = 0.2
_FLAT_SHARE_OF_BEAT = 0.25
_LOOK_AHEAD_AFTER_S = 0.8
_COUNTED_BEATS = 10
_UNSEARCHED_FRAMES = JUDGING_DELAY_FRAMES + HOP_FRAMES
_NO_ATRIAL, _FIBRILLATION, _FLUTTER = (int(atrial) for atrial in Atrial)


@kernel
def judged_s(state: Memory) -> float:
    """Up to when the trace has been searched for beats."""
    hops = state.conditioner.output_count // HOP_SAMPLES
    return float(hops * HOP_SAMPLES / FS_HZ - JUDGING_DELAY_FRAMES * FRAME_S)


@kernel
def beatless_s(state: Memory) -> float:
    """What has not been searched yet counts too, if it is too flat to hold a beat."""
    since_s = judged_s(state) - state.beats.silence.from_s
    if since_s > _LOOK_AHEAD_AFTER_S and _is_flat(state, _UNSEARCHED_FRAMES, _FLAT_SHARE_OF_BEAT):
        since_s = state.conditioner.output_count / FS_HZ - state.beats.silence.from_s - FRAME_S
    return max(since_s, 0.0)


@kernel
def is_quiet(state: Memory) -> bool:
    return _is_flat(state, RECENT_FRAMES, _QUIET_SHARE_OF_BEAT)


@kernel
def _is_flat(state: Memory, frame_count: int, share_of_beat: float) -> bool:
    for index in range(state.conditioner.lead_count):
        lead, scaler = state.contact.leads[index], state.scalers[index]
        limit = max(_QUIET_MV * lead.units_per_mv, share_of_beat * state.beats.finder.own.heights[index])
        for back in range(1, frame_count + 1 if lead.usable else 0):
            if scaler.frame_peaks[(scaler.frame_count - back) % RECENT_FRAMES] > limit:
                return False
    return True


@kernel
def judge_second(state: Memory) -> None:
    rhythm, journal, now_s = state.rhythm, state.journal, known_s(state.conditioner)
    slide_intervals(state.windows, now_s)
    if state.contact.blind:
        suspend_verdicts(rhythm, now_s)
    else:
        _judge_rhythm(state, now_s)
    rhythm.cues.atrial_on = rhythm.atria.switch.on
    row = journal.status_count
    vf_inputs = state.classic.inputs.values if state.beats.is_classic else rhythm.fibrillation.inputs.values
    copy_inputs(journal.vf_inputs, row, vf_inputs)
    copy_inputs(journal.atrial_inputs, row, rhythm.atria.inputs.values)
    copy_inputs(journal.flutter_inputs, row, rhythm.atria.flutter_inputs.values)
    copy_inputs(journal.irregularity_inputs, row, state.windows.irregularity.inputs.values)


@kernel
def _judge_rhythm(state: Memory, now_s: float) -> None:
    rhythm, beats, cues, conditioner = state.rhythm, state.beats, state.beat_cues, state.conditioner
    size = trust = 0.0
    for lead in range(conditioner.lead_count):
        size = max(size, state.scalers[lead].recent_peak / state.contact.leads[lead].units_per_mv)
        trust = max(trust, beats.shapes.lead_trust[lead])
    cues.usual_qrs_logit, cues.distrust = beats.finder.usual_logit, unlikeness(trust)
    cues.usual_s_probability, cues.p_steadiness = (
        beats.labeller.usual_s_probability,
        beats.labeller.p_steadiness,
    )
    latest = beats.labeller.latest
    cues.latest_p_likeness = max(latest.p_likeness[0], latest.p_likeness[1])
    cues.latest_s_share, cues.latest_v_share = latest.s_share, latest.v_share
    cues.local_rr_s = beats.timing.local_s
    smallness = min(log_ratio(size, 0.2), 0.0)  # only smallness counts: the scale may be unknown
    leads = live_leads(state.contact, conditioner.lead_count)
    better = better_lead(beats.shapes)
    units_per_mv = state.contact.leads[better].units_per_mv
    # What is left of hum repeats too, and shows only when the heart has stopped.
    has_stopped = beats.finder.own.count > 0 and is_quiet(state)
    steady = conditioner.leads[better].steady
    judge_racing(rhythm.racing, steady, conditioner.output_count, np.inf if has_stopped else units_per_mv)
    # In a heart that has been counted, so fast a rhythm is more likely flutter than a mouse.
    is_small_animal = rhythm.racing.seconds > 0 and beats.finder.own.count < _COUNTED_BEATS
    cues.rules_out_vf = is_small_animal or judged_s(state) < beats.own_qrs_until_s
    if beats.is_classic:
        steady, end = conditioner.leads[leads[0]].steady, conditioner.output_count
        judge_classic(state.classic, rhythm, state.windows, cues, steady, end, is_quiet(state), now_s)
        rhythm.means.second.vt = rhythm.cues.vt_logit
        judge_noise(rhythm, now_s, is_quiet(state))
        return
    judge_vf(rhythm.fibrillation, rhythm.means, state.windows, cues, conditioner, leads, smallness, now_s)
    judge_noise(rhythm, now_s, is_quiet(state))
    measure_atria(rhythm.atria, rhythm.means, state.windows, cues, conditioner)
    has_beats = beatless_s(state) < 3 and state.windows.irregularity.count >= 6
    judge_atria(rhythm.atria, now_s, rhythm.fibrillation.switch.on, has_beats and not rhythm.noise.on)


@kernel
def report_status(state: Memory, is_second: bool) -> None:
    rhythm, windows, now_s = state.rhythm, state.windows, known_s(state.conditioner)
    vf, atria = rhythm.fibrillation, rhythm.atria
    sd1_ms, sd2_ms = poincare_ms(windows.short)
    sd1_ms_5min, sd2_ms_5min = poincare_ms(windows.long)
    atrial = (_FLUTTER if atria.flutter.on else _FIBRILLATION) if atria.switch.on else _NO_ATRIAL
    since_beat_s, gaps = beatless_s(state), state.contact.gaps
    hum_only = state.beats.finder.beat_count < 3 and is_only_hum(state.contact, state.conditioner)
    waves = read_measures(state.waves, now_s, state.contact.calibrated, atrial == _NO_ATRIAL)
    status = Status(
        known_s=now_s,
        is_second=is_second,
        blind=state.contact.blind,
        lost_share=share_of(gaps.lost),
        noisy=rhythm.noise.on,
        quality=_rounded(rhythm.quality, 100.0),
        learning=is_learning(state.beats, now_s),
        silent_s=max(since_beat_s - state.beats.silence.unseen_s, 0.0),
        silent_from_s=state.beats.silence.from_s,
        quiet=is_quiet(state),
        vf=vf.switch.on,
        vf_probability=vf.probability,
        vf_changed_s=max(vf.switch.changed_s - VF_LAG_S, 0.0),
        vt_probability=rhythm.vt_probability,
        atrial=atrial,
        atrial_probability=atria.probability,
        atrial_changed_s=max(atria.switch.changed_s - ATRIAL_LAG_S, 0.0),
        fd=_rounded(windows.fd, 1e4),
        local_fd=_rounded(windows.local_fd, 1e4),
        sd1_ms=_rounded(sd1_ms, 100.0),
        sd2_ms=_rounded(sd2_ms, 100.0),
        sampen=_rounded(sample_entropy(windows.short), 1e4),
        sd1_ms_5min=_rounded(sd1_ms_5min, 100.0),
        sd2_ms_5min=_rounded(sd2_ms_5min, 100.0),
        sampen_5min=_rounded(sample_entropy(windows.long), 1e4),
        beatless_s=since_beat_s,
        doubted_s=state.beats.silence.doubted_s,
        gap_s=last_gap_s(gaps),
        lead_off_share=share_of(gaps.lead_off),
        missing_share=share_of(gaps.missing),
        noise_share=share_of(rhythm.noisy),
        repeating=state.contact.repeating,
        hum_only=hum_only,
        wave_s=state.beats.silence.wave_s,
        faint=now_s < state.beats.silence.faint_until_s,
        racing=rhythm.racing.on,
        vf_by_rate=vf.by_rate,
        pr_ms=waves.pr_ms,
        qrs_ms=waves.qrs_ms,
        qt_ms=waves.qt_ms,
        qtc_ms=waves.qtc_ms,
        st_mv=waves.st_mv,
        st_shift_mv=waves.st_shift_mv,
        likely_qt_ms=waves.likely_qt_ms,
        likely_qtc_ms=waves.likely_qtc_ms,
    )
    add_status(state.journal, status)


@kernel
def _rounded(value: float, steps: float) -> float:
    return float(np.rint(value * steps) / steps)
