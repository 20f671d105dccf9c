"""The order in which the stages run. Steps fall at fixed sample counts, so chunking changes nothing."""

import math
from collections.abc import Sequence
from typing import Any

import numba
import numpy as np

from dsp.beats.finder import JUDGING_DELAY_FRAMES, keep_logits
from dsp.beats.pan_tompkins import detect_in_frame, first_beat_after
from dsp.beats.silence import end_silence, note_frame
from dsp.beats.stream import (
    find_beat,
    find_classic_beat,
    follow_marches,
    proposed_frame,
    report_if_due,
    start_learning,
    take_beat,
)
from dsp.clock import FRAME_S, FRAME_SAMPLES, FS_HZ, HOP_FRAMES, HOP_S, TICKS_PER_SAMPLE
from dsp.engine.memory import Memory
from dsp.engine.status import beatless_s, is_quiet, judge_second, judged_s, report_status
from dsp.journal import spill
from dsp.kernel import entry, kernel
from dsp.models.network import run_network
from dsp.rhythm.verdicts import follow_network
from dsp.signal.conditioning import (
    inputs_for_next_frame,
    inputs_for_next_hop,
    known_s,
    make_frame,
    take_input,
    take_plain_input,
)
from dsp.signal.contact import judge_contact, live_leads, watch_input
from dsp.signal.gaps import add_to_share
from dsp.signal.scaling import INPUTS_PER_FRAME, RECENT_FRAMES, scale_frame
from dsp.state import Bytes, Floats, as_array
from dsp.translation import Call
from dsp.waves.measures import follow_beat, forget_waves
from dsp.window.intervals import add_interval
from dsp.window.measures import slide_trace

# An alarm limit may lie anywhere in this span of silence, so each hop of it is reported.
_OVERDUE_S = (1.4, 15.5)
# Pan–Tompkins looks far under what may be counted, so that a faint heart is not taken for none.
_FAINTEST_QRS_MV = 0.04
# A wave is weighed this long after it was judged, when any beat or pulse that it leads into is known.
_WAVE_DELAY_FRAMES = 6
_LONGEST_CLASSIC_RR_SAMPLES = 3 * FS_HZ


@entry
def advance(
    memories: Sequence[Memory], samples: Floats, gaps: Bytes, at_end: bool, beats: Any, statuses: Any
) -> int:
    """Analyse the samples into the journal of memories[0], and return how many findings it holds.

    If `beats` and `statuses` have room, the findings go on into them, and the samples can be of any length.
    """
    state = memories[0]
    conditioner, journal = state.conditioner, state.journal
    journal.beat_count = journal.status_count = journal.candidate_count = 0
    journal.spilled_beat_count = journal.spilled_status_count = 0
    if state.relearn:
        state.relearn = False
        start_learning(state.beats, known_s(conditioner))
        forget_waves(state.waves)
    taken = 0
    while taken < len(samples):
        second_due = inputs_for_second(state.second_count + 1, conditioner.fs_hz)
        stop = min(
            taken + min(inputs_for_next_hop(conditioner), second_due) - conditioner.input_count, len(samples)
        )
        is_plain = take_plain_input(conditioner, samples, taken, stop)
        if not is_plain:
            stop = min(taken + inputs_for_next_frame(conditioner) - conditioner.input_count, stop)
            take_input(conditioner, samples, taken, stop)
        watch_input(state.contact, conditioner, samples, gaps, (taken, stop), is_plain)
        taken = stop
        while conditioner.input_count >= inputs_for_next_frame(conditioner):
            if _take_frame(state):
                if not at_end:
                    _judge_sight(state)
                _take_hop(state)
        if conditioner.input_count == second_due:
            state.second_count += 1
            judge_second(state)
            report_status(state, True)
        if len(beats) and journal.beat_count + journal.status_count:
            spill(journal, beats, statuses)
    if at_end:
        _report_if_due(state, True)
    return int(journal.beat_count + journal.status_count)


def last_needed() -> list[Call]:
    """The kernels that the compiler comes to last in `advance`: about half of its work."""
    state = numba.typeof(as_array(Memory.new())).dtype
    return [
        (_take_found, (state,)),
        (_average_beats, (state, numba.int64)),
        (judge_second, (state,)),
        (report_status, (state, numba.boolean)),
        (_report_if_due, (state, numba.boolean)),
    ]


@kernel
def inputs_for_second(second: int, fs_hz: float) -> int:
    return math.ceil(second * fs_hz - 1e-6)


@kernel
def _take_frame(state: Memory) -> bool:
    """True if the frame completes a hop."""
    conditioner = state.conditioner
    row = conditioner.output_count // FRAME_SAMPLES % HOP_FRAMES
    make_frame(conditioner)
    for index in range(conditioner.lead_count):
        lead, units_per_mv = conditioner.leads[index], state.contact.leads[index].units_per_mv
        view_start = row * INPUTS_PER_FRAME
        scale_frame(state.scalers[index], lead.steady, units_per_mv, state.network.views[index], view_start)
        detect_in_frame(state.beats.finder.pan_tompkins[index], lead.shown, _FAINTEST_QRS_MV * units_per_mv)
    if conditioner.output_count >= state.windows.higuchi.end + FS_HZ:
        whole_from_s = state.blind_until_s if state.contact.leads[0].usable else np.inf
        slide_trace(state.windows, conditioner.leads[0].shown, whole_from_s)
    return bool(row == HOP_FRAMES - 1)


@kernel
def _take_hop(state: Memory) -> None:
    lead_count, reported = state.conditioner.lead_count, state.journal.beat_count
    first, second = live_leads(state.contact, lead_count)
    if state.beats.is_classic:
        _time_classic_beats(state, first)
    else:
        run_network(state.network, lead_count, first, second)
        follow_network(state.rhythm, state.network)
    jolted_part = state.beats.silence.jolted_frames / (HOP_FRAMES * lead_count)
    add_to_share(state.rhythm.noisy, 1.0 if state.rhythm.noise.on else jolted_part)
    state.beats.silence.jolted_frames = 0
    if state.rhythm.cues.noise_logit > 0:
        state.beats.noisy_s = judged_s(state)
    for row in range(HOP_FRAMES):
        frame = state.conditioner.output_count // FRAME_SAMPLES - HOP_FRAMES + row
        keep_logits(state.beats.finder, state.network.beat_logits[row], frame)
        follow_marches(state.beats, state.conditioner, state.contact, frame - JUDGING_DELAY_FRAMES)
        if not (state.rhythm.fibrillation.switch.on or state.rhythm.racing.on or state.contact.blind):
            _judge_frame(state, first, frame - JUDGING_DELAY_FRAMES)
            _weigh_wave(state, frame - JUDGING_DELAY_FRAMES - _WAVE_DELAY_FRAMES)
    _report_if_due(state, False)
    if not state.beats.is_classic:
        _average_beats(state, reported)

    overdue = _OVERDUE_S[0] < beatless_s(state) < _OVERDUE_S[1] and not state.rhythm.fibrillation.switch.on
    if overdue or state.contact.blind != state.told_blind:
        report_status(state, False)
    state.told_blind = state.contact.blind


@kernel
def _average_beats(state: Memory, from_row: int) -> None:
    contact, trace = state.contact, state.conditioner.leads[0].unbent
    for row in range(from_row, state.journal.beat_count):
        beat = state.journal.beats[row]
        follow_beat(state.waves, beat, trace, contact.gaps, contact.leads[0].usable, contact.calibrated)


@kernel
def _time_classic_beats(state: Memory, lead: int) -> None:
    at = first_beat_after(state.beats.finder.pan_tompkins[lead], state.classic_timed)
    if at >= 0:
        rr_samples = min(at - state.classic_timed, _LONGEST_CLASSIC_RR_SAMPLES)
        add_interval(state.classic.intervals, at * TICKS_PER_SAMPLE, rr_samples * TICKS_PER_SAMPLE)
        state.classic_timed = at


@kernel
def _judge_frame(state: Memory, first_lead: int, frame: int) -> None:
    beats, conditioner, contact, cues = state.beats, state.conditioner, state.contact, state.rhythm.cues
    if beats.is_classic:
        found = find_classic_beat(beats, conditioner, contact, cues, state.windows, first_lead, frame)
    else:
        frame = proposed_frame(beats, frame)
        found = frame >= 0 and find_beat(beats, conditioner, contact, cues, state.journal, frame)
    if found:
        _take_found(state)


@kernel
def _take_found(state: Memory) -> None:
    take_beat(
        state.beats, state.conditioner, state.contact.gaps, state.rhythm.cues, state.windows, state.journal
    )


@kernel
def _weigh_wave(state: Memory, frame: int) -> None:
    silence, finder, hidden = state.beats.silence, state.beats.finder, False
    for lead in range(state.conditioner.lead_count if frame >= 0 else 0):
        peak = state.scalers[lead].frame_peaks[frame % RECENT_FRAMES]
        beat_s = finder.last_position / FS_HZ
        hidden |= note_frame(silence, state.contact, finder.own, lead, frame * FRAME_S, peak, beat_s)
    silence.unseen_s += FRAME_S * hidden


@kernel
def _report_if_due(state: Memory, at_end: bool) -> None:
    now_s = known_s(state.conditioner)
    report_if_due(
        state.beats, state.rhythm.cues, state.windows, state.journal, now_s, judged_s(state), at_end
    )


@kernel
def _judge_sight(state: Memory) -> None:
    """Time in which a beat could not have been seen is no part of a silence, and does not end one."""
    contact, beats, now_s = state.contact, state.beats, known_s(state.conditioner)
    judge_contact(contact, state.conditioner, beats.finder.own.heights, now_s - beats.silence.from_s)
    beats.silence.unseen_s += HOP_S if contact.blind else contact.gaps.hop_missing_s
    if contact.blind:
        state.blind_until_s = beats.unsearched_s = now_s
    elif state.rhythm.fibrillation.switch.on or state.rhythm.racing.on:
        beats.unsearched_s = now_s
        if not is_quiet(state):  # VF that fades out is already asystole
            end_silence(beats.silence, now_s)
