"""A beat's way from candidate to finding."""

import numpy as np

from dsp.arithmetic import probability
from dsp.beats.finder import (
    accept_candidate,
    glimpsed_interval_s,
    is_candidate,
    judge_candidate,
    take_candidate,
)
from dsp.beats.labeller import forget_labels, label_beat, measure_beat
from dsp.beats.runs import follow_run
from dsp.beats.shapes import forget_shapes
from dsp.beats.timing import LONGEST_RR_S, forget_timing, learn_interval
from dsp.clock import FS_HZ, TICKS_PER_MS, TICKS_PER_S, TICKS_PER_SAMPLE
from dsp.findings import Label
from dsp.journal import copy_inputs
from dsp.kernel import Record, kernel
from dsp.rhythm.irregularity import note_interval
from dsp.signal.contact import note_beat
from dsp.window.intervals import add_interval

# A beat is labelled at the first hop after this, which is within 2 s of its R peak.
_LABEL_BY_S = 1.84
# The label of a beat that comes this late does not hang on the next, and a slow rate is urgent.
_LABEL_AT_ONCE_AFTER_S = 1.25
# Electrode motion looks like a PVC, so at the first hint of noise only a sure one is called V.
_NOISY_LOGIT, _SURE_V_IN_NOISE = -3.0, 0.7
LEARNING_BEATS = 5
_LEARNING_S = 8.0
_N, _S, _V, _Q = (int(label) for label in (Label.N, Label.S, Label.V, Label.Q))
_NO_BEAT = (np.nan, np.nan, np.nan)


@kernel
def known_s(state: Record) -> float:
    return float(state.conditioner.input_count / state.conditioner.fs_hz)


@kernel
def is_learning(state: Record, at_s: float) -> bool:
    return bool(state.learned_beats <= LEARNING_BEATS and at_s < state.learning_from_s + _LEARNING_S)


@kernel
def start_learning(state: Record) -> None:
    forget_shapes(state.shapes)
    forget_timing(state.timing)
    forget_labels(state.labeller)
    state.run.longest_rr_s = 0.0
    state.relearn, state.learned_beats, state.learning_from_s = False, 0, known_s(state)


@kernel
def judge_frame(state: Record, frame: int) -> None:
    """Accept the beat in this frame, if there is one; that settles the label of the one before."""
    finder, shapes, timing, journal = state.finder, state.shapes, state.timing, state.journal
    if not is_candidate(finder, frame) or not take_candidate(
        finder, state.conditioner, state.contact, shapes, frame
    ):
        return
    accepted = judge_candidate(finder, state.conditioner, state.contact, shapes, timing, state.rhythm, frame)
    at_s = finder.position / FS_HZ
    journal.candidates_s[journal.candidate_count] = at_s
    copy_inputs(journal.finder_inputs, journal.candidate_count, finder.judge.inputs)
    journal.candidate_count += 1
    if not accepted or at_s < 0:
        return

    at_ticks = int(finder.position * TICKS_PER_SAMPLE + 0.5)
    unbroken = finder.beat_count > 0 and state.gap_until_s <= state.waiting_at_ticks / TICKS_PER_S
    rr_ticks = at_ticks - state.waiting_at_ticks if unbroken else 0
    rr_s = min(rr_ticks / TICKS_PER_S, LONGEST_RR_S) if unbroken else timing.median_s
    if state.waiting:
        _report_beat(state, rr_s, (finder.v_logit, finder.s_logit, shapes.likeness[shapes.dominant]))
        if unbroken:
            beat = journal.beats[journal.beat_count - 1]
            beat.next_rr_ms, beat.next_v_probability = rr_ticks / TICKS_PER_MS, probability(finder.v_logit)
            beat.after_next_rr_ms = glimpsed_interval_s(finder, rr_s) * 1000
    accept_candidate(finder, state.conditioner, shapes)
    note_beat(state.contact, state.conditioner)
    measure_beat(state.labeller, finder, shapes, timing, rr_s)
    if unbroken:
        learn_interval(timing, rr_s)
        note_interval(state.rhythm.irregularity, rr_s)
    state.learned_beats += 1
    state.waiting, state.waiting_at_ticks, state.waiting_rr_ticks = True, at_ticks, rr_ticks
    state.silent_from_s = max(state.silent_from_s, at_s)
    if rr_s > max(_LABEL_AT_ONCE_AFTER_S, 0.85 * timing.median_s):
        _report_beat(state, timing.median_s, _NO_BEAT)


@kernel
def report_if_due(state: Record, judged_s: float, at_end: bool) -> None:
    at_s = state.waiting_at_ticks / TICKS_PER_S
    if state.waiting and (at_end or known_s(state) - at_s > _LABEL_BY_S):
        _report_beat(state, state.timing.median_s if at_end else judged_s - at_s + 0.1, _NO_BEAT)


@kernel
def _report_beat(state: Record, next_rr_s: float, next_beat: tuple[float, float, float]) -> None:
    labeller, journal = state.labeller, state.journal
    label = label_beat(labeller, state.timing, state.rhythm, next_rr_s, next_beat)
    copy_inputs(journal.labeller_inputs, journal.beat_count, labeller.judge.inputs)
    beat = journal.beats[journal.beat_count]
    journal.beat_count += 1
    state.waiting = False
    at_ticks, rr_ticks = state.waiting_at_ticks, state.waiting_rr_ticks
    beat.known_s, beat.at_s = known_s(state), at_ticks / TICKS_PER_S
    beat.rr_ms = rr_ticks / TICKS_PER_MS if rr_ticks else np.nan
    beat.next_rr_ms = beat.next_v_probability = beat.after_next_rr_ms = np.nan
    label = follow_run(state.run, label, rr_ticks / TICKS_PER_S, state.timing.sinus_s)
    if label == _S and state.rhythm.atrial.on:
        label = _N  # with no sinus rhythm, no beat is premature
    noisy = state.rhythm.noise_logit > _NOISY_LOGIT and state.rhythm.vt_logit < 0
    if label == _V and noisy and labeller.v_probability < _SURE_V_IN_NOISE:
        label = _Q
    beat.label = _Q if is_learning(state, beat.at_s) else label
    beat.v_probability, beat.new_v_shape = labeller.v_probability, labeller.new_v_shape
    beat.vt_probability = probability(state.rhythm.vt_logit)
    beat.noise_probability = probability(state.rhythm.noise_logit)
    if rr_ticks:
        # A day without a beat would overflow the sums.
        rr_ticks = min(rr_ticks, 3600 * TICKS_PER_S)
        add_interval(state.short_window, at_ticks, rr_ticks)
        add_interval(state.long_window, at_ticks, rr_ticks)
