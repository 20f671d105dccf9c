"""A beat's way from candidate to finding."""

import math

import numpy as np

from dsp.arithmetic import clamp, probability
from dsp.beats import finder as finding
from dsp.beats import march as marching
from dsp.beats.belief import BELIEVED, NO_BEAT, decide, decide_classic
from dsp.beats.cadence import forget_cadence, learn_cadence
from dsp.beats.classic_labeller import ClassicLabeller, measure_classic_beat, pvc_logit
from dsp.beats.finder import Finder
from dsp.beats.hidden import gaps_hide_beats, waves_hide_beats
from dsp.beats.labeller import Labeller, NextBeat, forget_labels, label_beat, measure_beat, no_next_beat
from dsp.beats.own import forget_own_beat, learn_own_beat, may_be_chatter
from dsp.beats.pan_tompkins import first_beat_after
from dsp.beats.runs import Run, follow_run
from dsp.beats.shapes import Shapes, aligned, better_lead, forget_shapes, outline
from dsp.beats.silence import FAINT_MV, Silence, end_silence, note_complex, note_passed_over
from dsp.beats.timing import LONGEST_RR_S, Timing, forget_timing, learn_interval
from dsp.clock import FRAME_SAMPLES, FS_HZ, TICKS_PER_MS, TICKS_PER_S, TICKS_PER_SAMPLE
from dsp.cues import RhythmCues
from dsp.findings import Beat, Label
from dsp.journal import Journal, add_beat, copy_inputs
from dsp.kernel import kernel
from dsp.signal.conditioning import Conditioner, known_s
from dsp.signal.contact import Contact
from dsp.signal.gaps import Gaps
from dsp.state import State
from dsp.window.irregularity import note_interval
from dsp.window.measures import Windows, take_interval

# A beat is labelled at the first hop after this, which is within 2 s of its R peak.
_LABEL_BY_S = 1.84
# The label of a beat that comes this late does not hang on the next, and a slow rate is urgent.
_LABEL_AT_ONCE_AFTER_S = 1.25
# Electrode motion looks like a PVC, so at the first hint of noise only a sure one is called V.
_NOISY_LOGIT, _SURE_V_IN_NOISE = -3.0, 0.7
# A march's complex is measured this many frames before it is judged, and proposed as many after if need be.
_MARCH_REACH_FRAMES = 4
_UNCOUNTABLE_NOISE_LOGIT = 0.5
# A beat that search-back finds later than this is let go: by then its time has been called silence.
_OLDEST_SAMPLES = 3 * FS_HZ
LEARNING_BEATS = 5
_LEARNING_S = 8.0
_N, _S, _V, _Q = (int(label) for label in (Label.N, Label.S, Label.V, Label.Q))


class BeatStream(State):
    finder: Finder
    shapes: Shapes
    timing: Timing
    labeller: Labeller
    is_classic: bool
    classic_labeller: ClassicLabeller
    classic_taken: int  # the sample of Pan–Tompkins's last beat that was looked at
    run: Run
    silence: Silence
    noisy_s: float  # when the network last called the trace noisy
    verdict: int  # what the beat in hand is taken for
    # The beat that waits for its label; its interval is 0 where a gap came before it.
    waiting: bool
    waiting_at_ticks: int
    waiting_rr_ticks: int
    waiting_believed: bool
    waiting_rr_believed: bool
    waiting_is_own: bool
    waiting_height: float
    learned_beats: int
    learning_from_s: float
    unsearched_s: float  # when beats were last not looked for: while blind, or in VF
    own_qrs_until_s: float  # how long the patient's own QRS may be taken to be marching on


@kernel
def is_learning(beats: BeatStream, at_s: float) -> bool:
    return beats.learned_beats <= LEARNING_BEATS and at_s < beats.learning_from_s + _LEARNING_S


@kernel
def start_learning(beats: BeatStream, now_s: float) -> None:
    forget_shapes(beats.shapes)
    forget_timing(beats.timing)
    forget_cadence(beats.finder.cadence)
    forget_labels(beats.labeller)
    forget_own_beat(beats.finder.own)
    beats.run.longest_rr_s, beats.classic_labeller.on_time_count = 0.0, 0
    beats.learned_beats, beats.learning_from_s = 0, now_s


@kernel
def follow_marches(beats: BeatStream, conditioner: Conditioner, contact: Contact, frame: int) -> None:
    """Before this frame is judged."""
    finder = beats.finder
    for lead in range(conditioner.lead_count):
        march, units_per_mv = finder.marches[lead], contact.leads[lead].units_per_mv
        until = (frame + _MARCH_REACH_FRAMES) * FRAME_SAMPLES
        at = marching.next_complex(march, finder.pan_tompkins[lead], contact.gaps, until)
        if (
            at >= 0
            and contact.leads[lead].usable
            and marching.follow_march(march, conditioner.leads[lead], at)
        ):
            marching.name_complexes(march, finder.own, lead, units_per_mv, contact.calibrated)
            note_complex(
                beats.silence, march, finder.own, lead, units_per_mv, finding.qrs_logit_near(finder, at)
            )


@kernel
def proposed_frame(beats: BeatStream, frame: int) -> int:
    """This frame if a beat is proposed in it, or an earlier one whose QRS the network passed over, or -1."""
    finder = beats.finder
    if frame >= 2 and finding.is_proposed(finder, beats.timing, frame):
        return frame
    for march in finder.marches:
        if march.at // FRAME_SAMPLES == frame - _MARCH_REACH_FRAMES and marching.is_qrs(march):
            return frame - _MARCH_REACH_FRAMES
    return -1


@kernel
def find_beat(
    beats: BeatStream,
    conditioner: Conditioner,
    contact: Contact,
    cues: RhythmCues,
    journal: Journal,
    frame: int,
) -> bool:
    """Whether the proposed frame holds a beat, which is then in hand."""
    finder, shapes, beats.verdict = beats.finder, beats.shapes, NO_BEAT
    if finding.take_candidate(finder, conditioner, contact, shapes, frame) and finder.position >= 0:
        finding.weigh_votes(finder, cues, frame)
        finding.weigh_timing(finder, beats.timing, contact)
        finding.judge_candidate(finder, conditioner, contact, shapes)
        journal.candidates_s[journal.candidate_count] = finder.position / FS_HZ
        copy_inputs(journal.finder_inputs, journal.candidate_count, finder.inputs.values)
        journal.candidate_count += 1
        beats.verdict = decide(finder, shapes)
        if _follows_chatter(beats, contact):
            start_learning(beats, finder.position / FS_HZ)
            beats.verdict = NO_BEAT  # it was matched with shapes that are gone
    at = frame * FRAME_SAMPLES + FRAME_SAMPLES // 2
    for lead in range(conditioner.lead_count if beats.verdict != BELIEVED else 0):
        if contact.leads[lead].usable:
            steady, units_per_mv = conditioner.leads[lead].steady, contact.leads[lead].units_per_mv
            qrs_logit = finding.qrs_logit_near(finder, at)
            note_passed_over(beats.silence, steady, finder.own, lead, units_per_mv, at, qrs_logit)
    return beats.verdict != NO_BEAT


@kernel
def _follows_chatter(beats: BeatStream, contact: Contact) -> bool:
    """Only a plain QRS does: were a tall heart forgotten when it stops, its P waves could pass for beats."""
    finder, shapes = beats.finder, beats.shapes
    if not (
        contact.calibrated and may_be_chatter(finder.own, finder.position / FS_HZ, beats.timing.median_s)
    ):
        return False
    height_mv, _, width = outline(aligned(shapes, shapes.best, better_lead(shapes)))
    return bool(finder.qrs_logit > 0 and width < marching.SHARP_WIDTH and height_mv > FAINT_MV)


@kernel
def find_classic_beat(
    beats: BeatStream,
    conditioner: Conditioner,
    contact: Contact,
    cues: RhythmCues,
    windows: Windows,
    lead: int,
    frame: int,
) -> bool:
    """Whether Pan–Tompkins has found a beat in this lead, up to this frame. It is then in hand."""
    finder, shapes = beats.finder, beats.shapes
    after = max(beats.classic_taken, int(beats.unsearched_s * FS_HZ), frame * FRAME_SAMPLES - _OLDEST_SAMPLES)
    at = first_beat_after(finder.pan_tompkins[lead], after)
    if not 0 <= at < (frame + 1) * FRAME_SAMPLES:
        return False
    beats.classic_taken = at
    if not finding.place_candidate(finder, conditioner, contact, shapes, lead, at) or finder.position < 0:
        return False
    finding.weigh_timing(finder, beats.timing, contact)
    beats.verdict = decide_classic(finder, shapes, beats.timing, cues, lead)
    if beats.verdict == NO_BEAT:
        return False
    rr_s = math.exp(finder.inputs.rr)
    shape = aligned(shapes, shapes.best, lead)
    finder.v_logit = measure_classic_beat(beats.classic_labeller, shape, beats.timing, windows, rr_s)
    return True


@kernel
def take_beat(
    beats: BeatStream,
    conditioner: Conditioner,
    gaps: Gaps,
    cues: RhythmCues,
    windows: Windows,
    journal: Journal,
) -> None:
    """Accept the beat in hand, which settles the label of the one before."""
    finder, shapes, timing, now_s = beats.finder, beats.shapes, beats.timing, known_s(conditioner)
    at_ticks = int(finder.position * TICKS_PER_SAMPLE + 0.5)
    last_s, at_s, believed = (
        beats.waiting_at_ticks / TICKS_PER_S,
        at_ticks / TICKS_PER_S,
        beats.verdict == BELIEVED,
    )
    unbroken = finder.beat_count > 0 and beats.unsearched_s <= last_s
    unbroken = unbroken and not gaps_hide_beats(gaps, last_s, at_s, timing.median_s, timing.unevenness)
    rr_believed = unbroken and believed and beats.waiting_believed
    if rr_believed and beats.noisy_s > last_s:
        rr_believed = not waves_hide_beats(finder.own, conditioner, last_s, at_s, timing.median_s)
    rr_ticks = at_ticks - beats.waiting_at_ticks if unbroken else 0
    rr_s = min(rr_ticks / TICKS_PER_S, LONGEST_RR_S) if unbroken else timing.median_s
    if beats.waiting:
        after = NextBeat(True, rr_s, finder.v_logit, shapes.likeness[shapes.dominant])
        _report_beat(beats, cues, windows, journal, now_s, after, rr_ticks)
    beats.waiting_height = 0.0
    for lead in range(shapes.lead_count):
        beats.waiting_height += outline(aligned(shapes, shapes.best, lead))[0]
    finding.accept_candidate(finder, conditioner, shapes)
    measure_beat(beats.labeller, finder, shapes, timing, rr_s)
    if beats.is_classic:
        beats.classic_labeller.inputs = beats.classic_labeller.in_hand
    if unbroken:
        learn_interval(timing, rr_s)
        note_interval(windows.irregularity, rr_s)
    beats.learned_beats += 1
    beats.waiting, beats.waiting_at_ticks, beats.waiting_rr_ticks = True, at_ticks, rr_ticks
    beats.waiting_believed, beats.waiting_rr_believed = believed, rr_believed
    beats.waiting_is_own = believed and _follow_own_qrs(beats, at_s)
    if believed:
        end_silence(beats.silence, at_s)
        learn_cadence(finder.cadence, at_s)
        bare = marching.is_bare_spike(finder.marches[0]), marching.is_bare_spike(finder.marches[1])
        learn_own_beat(finder.own, shapes, beats.labeller.template, at_s, bare)
        # Noise teaches no shape, or it would become familiar.
        shapes.templates[beats.labeller.template].believed_count += beats.noisy_s < at_s - 1
    else:
        beats.silence.doubted_s = at_s
    if rr_s > max(_LABEL_AT_ONCE_AFTER_S, 0.85 * timing.median_s):
        _report_beat(beats, cues, windows, journal, now_s, no_next_beat(timing.median_s), 0)


@kernel
def _follow_own_qrs(beats: BeatStream, at_s: float) -> bool:
    """Whether the believed beat in hand is the patient's own QRS, marching on time."""
    finder, is_own = beats.finder, False
    for lead in range(beats.shapes.lead_count):
        march = finder.marches[lead]
        if marching.is_at(march, finder.position):
            march.own_count += march.on_time and finder.v_logit < 0
            if marching.is_own_qrs(march):
                is_own, beats.own_qrs_until_s = True, at_s + 1.5 * march.interval / FS_HZ
    return is_own


@kernel
def report_if_due(
    beats: BeatStream,
    cues: RhythmCues,
    windows: Windows,
    journal: Journal,
    now_s: float,
    judged_s: float,
    at_end: bool,
) -> None:
    at_s = beats.waiting_at_ticks / TICKS_PER_S
    if beats.waiting and (at_end or now_s - at_s > _LABEL_BY_S):
        after = no_next_beat(beats.timing.median_s if at_end else judged_s - at_s + 0.1)
        _report_beat(beats, cues, windows, journal, now_s, after, 0)


@kernel
def _label_classic(beats: BeatStream, cues: RhythmCues, after: NextBeat) -> int:
    """V or N. The odds of VT are those of V, over the last few beats."""
    next_rr_s = after.rr_s if after.found else max(after.rr_s, beats.timing.median_s)
    logit = pvc_logit(beats.classic_labeller, beats.timing, next_rr_s)
    beats.labeller.v_probability = probability(logit)
    cues.vt_logit += (clamp(logit, -6.0, 6.0) - 2 - cues.vt_logit) / 3
    return _V if logit > 0 else _N


@kernel
def _report_beat(
    beats: BeatStream,
    cues: RhythmCues,
    windows: Windows,
    journal: Journal,
    now_s: float,
    after: NextBeat,
    next_rr_ticks: int,
) -> None:
    labeller, at_s, rr_ticks = beats.labeller, beats.waiting_at_ticks / TICKS_PER_S, beats.waiting_rr_ticks
    if beats.is_classic:
        label = _label_classic(beats, cues, after)
        copy_inputs(journal.labeller_inputs, journal.beat_count, beats.classic_labeller.inputs.values)
    else:
        label = label_beat(labeller, beats.timing, cues, windows, after)
        rr_s = rr_ticks / TICKS_PER_S
        label = follow_run(beats.run, label, labeller.may_be_ectopic, rr_s, beats.timing.sinus_s)
        copy_inputs(journal.labeller_inputs, journal.beat_count, labeller.inputs.values)
    if label == _S and cues.atrial_on:
        label = _N  # with no sinus rhythm, no beat is premature
    noisy = cues.noise_logit > (0.0 if beats.is_classic else _NOISY_LOGIT) and cues.vt_logit < 0
    if label == _V and noisy and labeller.v_probability < _SURE_V_IN_NOISE:
        label = _Q
    next_rr_ms = next_v_probability = np.nan
    if next_rr_ticks:
        next_rr_ms, next_v_probability = next_rr_ticks / TICKS_PER_MS, probability(after.v_logit)
    countable = max(
        cues.noise_logit, cues.lasting_noise_logit - _UNCOUNTABLE_NOISE_LOGIT
    ) < 0 or cues.vt_logit > max(cues.lasting_noise_logit, 0.0)
    label = _Q if is_learning(beats, at_s) else label
    rr_ms = rr_ticks / TICKS_PER_MS if rr_ticks else np.nan
    beat = Beat(
        known_s=now_s,
        at_s=at_s,
        rr_ms=rr_ms,
        label=label,
        v_probability=labeller.v_probability,
        vt_probability=probability(cues.vt_logit),
        noise_probability=probability(cues.noise_logit),
        new_v_shape=labeller.new_v_shape,
        next_rr_ms=next_rr_ms,
        next_v_probability=next_v_probability,
        after_next_rr_ms=np.nan,
        believed=beats.waiting_believed,
        rr_believed=beats.waiting_rr_believed,
        countable=countable,
        likeness=labeller.likeness,
        next_likeness=after.likeness,
        is_own=beats.waiting_is_own,
        height=beats.waiting_height,
    )
    add_beat(journal, beat)
    beats.waiting = False
    if rr_ticks:
        take_interval(windows, beats.waiting_at_ticks, rr_ticks)
