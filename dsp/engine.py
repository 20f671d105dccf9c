"""The order in which the stages run. Steps fall at fixed sample counts, so chunking changes nothing."""

import math

import numpy as np
from numpy.typing import NDArray

from dsp.beats.finder import JUDGING_DELAY_FRAMES, keep_logits
from dsp.beats.pan_tompkins import detect_in_frame
from dsp.beats.stream import judge_frame, known_s, report_if_due, start_learning
from dsp.clock import FRAME_SAMPLES, FS_HZ, HOP_FRAMES
from dsp.kernel import Floats, Record, entry, kernel
from dsp.models.network import VIEW_NEW_START, run_network
from dsp.rhythm.status import is_quiet, judge_second, judged_s, report_status, silent_s, slide_higuchi
from dsp.rhythm.verdicts import follow_network
from dsp.signal.conditioning import inputs_for_next_frame, make_frame, take_input
from dsp.signal.contact import judge_contact, live_leads, watch_input
from dsp.signal.scaling import INPUTS_PER_FRAME, scale_frame

# A gap this long can hide a QRS.
_BLINDING_GAP_S = 0.04
# An alarm limit may lie anywhere in this span of silence, so each hop of it is reported.
_OVERDUE_S = (1.4, 10.5)


@entry
def advance(states: Record, samples: Floats, gaps: NDArray[np.uint8], at_end: bool) -> int:
    """Analyse the samples into the journal of states[0], and return how many findings it holds."""
    state = states[0]
    conditioner, journal = state.conditioner, state.journal
    journal.beat_count = journal.status_count = journal.candidate_count = 0
    if state.relearn:
        start_learning(state)
    taken = 0
    while taken < len(samples):
        frame_due = inputs_for_next_frame(conditioner)
        second_due = math.ceil((state.second_count + 1) * conditioner.fs_hz - 1e-6)
        stop = min(taken + min(frame_due, second_due) - conditioner.input_count, len(samples))
        take_input(conditioner, samples, taken, stop)
        watch_input(state.contact, samples, gaps, taken, stop)
        taken = stop
        if conditioner.input_count == frame_due and _take_frame(state):
            if not at_end:
                _judge_sight(state)
            _take_hop(state)
        if conditioner.input_count == second_due:
            state.second_count += 1
            judge_second(state)
            report_status(state, True)
    if at_end:
        report_if_due(state, judged_s(state), True)
    return int(journal.beat_count + journal.status_count)


@kernel
def _take_frame(state: Record) -> bool:
    """True if the frame completes a hop."""
    conditioner = state.conditioner
    row = conditioner.output_count // FRAME_SAMPLES % HOP_FRAMES
    make_frame(conditioner)
    for index in range(conditioner.lead_count):
        lead, units_per_mv = conditioner.leads[index], state.contact.leads[index].units_per_mv
        view_start = VIEW_NEW_START + row * INPUTS_PER_FRAME
        scale_frame(state.scalers[index], lead.steady, units_per_mv, state.network.views[index], view_start)
        detect_in_frame(state.finder.pan_tompkins[index], lead.trace, units_per_mv)
    if conditioner.output_count >= state.higuchi.end + FS_HZ:
        slide_higuchi(state)
    return bool(row == HOP_FRAMES - 1)


@kernel
def _take_hop(state: Record) -> None:
    lead_count = state.conditioner.lead_count
    first, second = live_leads(state.contact, lead_count)
    run_network(state.network, lead_count, first, second)
    follow_network(state.rhythm, state.network)
    for row in range(HOP_FRAMES):
        frame = state.conditioner.output_count // FRAME_SAMPLES - HOP_FRAMES + row
        keep_logits(state.finder, state.network, row, frame)
        if not state.rhythm.vf.on and (not state.contact.blind or state.contact.hum_only):
            judge_frame(state, frame - JUDGING_DELAY_FRAMES)
    report_if_due(state, judged_s(state), False)

    overdue = _OVERDUE_S[0] < silent_s(state) < _OVERDUE_S[1] and not state.rhythm.vf.on
    if overdue or state.contact.blind != state.told_blind:
        report_status(state, False)
    state.told_blind = state.contact.blind


@kernel
def _judge_sight(state: Record) -> None:
    """Time in which a beat could not have been seen is no silence, and breaks the interval across it."""
    contact, now_s = state.contact, known_s(state)
    since_beat_s = judged_s(state) - state.finder.last_position / FS_HZ
    # VF has no beats either, and hum must not hide it.
    lifeless_s = 0.0 if state.rhythm.vf_logit > 0 or state.rhythm.vf.on else since_beat_s
    judge_contact(contact, state.conditioner, state.finder.beat_sizes, lifeless_s)
    if contact.blind:
        state.blind_until_s = now_s
    if contact.blind or state.rhythm.vf.on:
        state.gap_until_s = now_s
        if contact.blind or not is_quiet(state):  # VF that fades out is already asystole
            state.silent_from_s = now_s
    elif contact.hop_missing_s > _BLINDING_GAP_S:
        state.gap_until_s = now_s
        state.silent_from_s = min(state.silent_from_s + state.timing.median_s, now_s)
