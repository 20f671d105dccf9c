"""Finding the waves that may be beats, and weighing each.

The network and Pan–Tompkins both propose. A judge then gives the odds, from both votes, what the patient's
own beats look like and when the next one was due. belief.py decides.
"""

import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np

from dsp.arithmetic import clamp, log_ratio, probability, unlikeness
from dsp.beats import march as marching
from dsp.beats import shapes as shape
from dsp.beats.cadence import Cadence, Dueness, measure_dueness
from dsp.beats.march import March
from dsp.beats.own import KNOWN_AFTER_BEATS, OwnBeat
from dsp.beats.pan_tompkins import PanTompkins, has_beat_near
from dsp.beats.shapes import QRS_PART, T_PART, Shapes
from dsp.beats.timing import LONGEST_RR_S, Timing
from dsp.clock import FRAME_SAMPLES, FS_HZ, HISTORY_MASK, MAX_LEADS
from dsp.cues import RhythmCues
from dsp.kernel import kernel
from dsp.models.judge import Group, Inputs, Judge, run_judge
from dsp.models.layout import LOOKAHEAD_FRAMES, BeatOutput
from dsp.signal.conditioning import Conditioner, Lead
from dsp.signal.contact import Contact
from dsp.signal.gaps import has_gap, last_gap_s, share_of
from dsp.signal.scaling import SCALING_DELAY_FRAMES
from dsp.state import Doubles, Floats, Single, State

# The judge's answers: a beat, or a false one beside a beating heart, in a standstill, or in VF.
BEAT, ARTEFACT, IN_STANDSTILL, IN_VF = range(4)

_RING = 64
_RING_MASK = _RING - 1
_PEAK_REACH_FRAMES = 5
# At shorter intervals, the vote for the next beat is already rising within that reach.
_CROWDED_RR_S = 0.24
# A frame can be judged once the network has described the frames after it.
JUDGING_DELAY_FRAMES = SCALING_DELAY_FRAMES + LOOKAHEAD_FRAMES + _PEAK_REACH_FRAMES
# Under this, the judge all but never accepts what Pan–Tompkins has not found too.
_PROPOSE_LOGIT = -3.5
_REFRACTORY_SAMPLES = round(0.17 * FS_HZ)
_VOTE_REACH_SAMPLES = round(0.1 * FS_HZ)
_PEAK_SEARCH_SAMPLES = round(0.052 * FS_HZ)
# AAMI EC13: a QRS of 0.15 mV or less must not be counted. The high-pass adds a little to its height.
_SMALLEST_QRS_MV = 0.175
# Once a heart is counted, its beats may dip this far under that as it breathes.
_DIP_SHARE = 0.65
# It takes this much unbroken trace to see that waves follow each other without rest, as in VF.
_GLIMPSE_S = 1.0
# Hum that is cut off by a gap leaves a wave up to this many times its RMS.
_CUT_HUM_IN_RMS = 4.0
_QRS, _V, _S = (int(output) for output in BeatOutput)


class WaveSigns(Group):
    """In one lead."""

    pan_tompkins: Single
    trust: Single
    removed_share: Single
    height_mv: Single
    width: Single
    after_wave: Single
    dominant_likeness: Single
    dominant_edge_likeness: Single
    dominant_edge_size: Single
    dominant_height: Single
    own_height: Single
    own_slope: Single
    own_width: Single
    march_length: Single
    march_on_time: Single
    march_is_pulse: Single
    march_t_likeness: Single


class FinderInputs(Inputs):
    qrs_logit: Single
    qrs_breadth: Single
    v_logit: Single
    noise_logit: Single
    vf_logit: Single
    vt_logit: Single
    rival_before: Single
    rival_after: Single
    better: WaveSigns
    other: WaveSigns
    best_likeness: Single
    best_share: Single
    best_count: Single
    best_qrs_logit: Single
    best_size: Single
    best_believed: Single
    rr: Single
    rr_to_median: Single
    rr_to_last: Single
    rr_to_short: Single
    rr_pair_to_median: Single
    unevenness: Single
    last_logit: Single
    usual_logit: Single
    last_likeness: Single
    maturity: Single
    best_likeness_either: Single
    own_known: Single
    lasting_noise_logit: Single
    lasting_vf_logit: Single
    at_gap: Single
    gap_share: Single
    dueness: Dueness


class Finder(State):
    judge: Judge
    inputs: FinderInputs
    pan_tompkins: Annotated[Sequence[PanTompkins], MAX_LEADS]
    marches: Annotated[Sequence[March], MAX_LEADS]
    own: OwnBeat
    cadence: Cadence
    logits: Annotated[Floats, len(BeatOutput), _RING]  # by the frame that they describe
    polarity: Annotated[Doubles, MAX_LEADS]
    beat_count: int
    last_position: float
    last_logit: float
    last_likeness: float
    usual_logit: float
    # The candidate in hand.
    position: float  # in samples, between them where the peak is
    by_gap: bool
    is_hum_sized: bool
    qrs_logit: float
    v_logit: float
    s_logit: float
    beat_logit: float  # that it is a beat, if only one of VF
    heartbeat_logit: float  # that it is a beat of a heart that is not in VF


@kernel
def keep_logits(finder: Finder, logits: Floats, frame: int) -> None:
    """Keep the network's output for the frame that has just been scaled."""
    described = frame - SCALING_DELAY_FRAMES - LOOKAHEAD_FRAMES
    for output in range(len(finder.logits)):
        finder.logits[output, described & _RING_MASK] = logits[output]


@kernel
def qrs_logit_near(finder: Finder, sample: int) -> float:
    logits, frame = finder.logits[_QRS], sample // FRAME_SAMPLES
    return max(logits[(frame - 1) & _RING_MASK], logits[frame & _RING_MASK], logits[(frame + 1) & _RING_MASK])


@kernel
def is_proposed(finder: Finder, timing: Timing, frame: int) -> bool:
    """Whether the network's vote peaks here, and it or Pan–Tompkins sees a beat."""
    logits = finder.logits[_QRS]
    logit = logits[frame & _RING_MASK]
    farthest = _PEAK_REACH_FRAMES - (timing.short_s < _CROWDED_RR_S)
    for reach in range(1, farthest + 1):
        if logits[(frame - reach) & _RING_MASK] >= logit or logits[(frame + reach) & _RING_MASK] > logit:
            return False
    centre = frame * FRAME_SAMPLES + FRAME_SAMPLES // 2
    return bool(logit > _PROPOSE_LOGIT or _vote(finder, 0, centre) or _vote(finder, 1, centre))


@kernel
def _vote(finder: Finder, lead: int, sample: int) -> bool:
    return has_beat_near(finder.pan_tompkins[lead], sample, _VOTE_REACH_SAMPLES)


@kernel
def take_candidate(
    finder: Finder, conditioner: Conditioner, contact: Contact, shapes: Shapes, frame: int
) -> bool:
    """Take the network's view of the wave in this frame, and place it."""
    if finder.beat_count and (frame + 2) * FRAME_SAMPLES < finder.last_position + _REFRACTORY_SAMPLES:
        return False
    weight = centre = v_logit = s_logit = 0.0
    for near in range(frame - 2, frame + 3):
        place = near & _RING_MASK
        part = probability(np.float64(finder.logits[_QRS, place])) + 1e-9
        weight, centre = weight + part, centre + part * (near + 0.5) * FRAME_SAMPLES
        v_logit, s_logit = (
            v_logit + part * finder.logits[_V, place],
            s_logit + part * finder.logits[_S, place],
        )
    finder.qrs_logit = finder.logits[_QRS, frame & _RING_MASK]
    finder.v_logit, finder.s_logit = v_logit / weight, s_logit / weight
    lead, sample = _timing_lead(finder, contact, shapes), int(centre / weight)
    # A network in doubt may vote late, and the judge would then be shown only the foot of the wave.
    if finder.qrs_logit < 0 and _has_passed_over(finder, finder.marches[lead], sample):
        sample = finder.marches[lead].at
    return place_candidate(finder, conditioner, contact, shapes, lead, sample)


@kernel
def _has_passed_over(finder: Finder, march: March, sample: int) -> bool:
    """Whether a complex came on time just before this sample, but too early for the search for a peak."""
    is_beside = _PEAK_SEARCH_SAMPLES < sample - march.at <= _VOTE_REACH_SAMPLES + _PEAK_SEARCH_SAMPLES
    return bool(is_beside and march.on_time and finder.last_position < march.at - _REFRACTORY_SAMPLES)


@kernel
def place_candidate(
    finder: Finder, conditioner: Conditioner, contact: Contact, shapes: Shapes, timing_lead: int, near: int
) -> bool:
    """Place the R peak and match the shape. False if it is too soon or too small to be a beat."""
    finder.position = _find_peak(conditioner.leads[timing_lead], finder.polarity[timing_lead], near)
    if finder.beat_count and finder.position - finder.last_position < _REFRACTORY_SAMPLES:
        return False
    shape.match_shape(shapes, conditioner, contact, int(finder.position + 0.5))
    for lead in range(conditioner.lead_count):
        height = shape.outline(shape.aligned(shapes, shapes.best, lead))[0]
        smallest = _SMALLEST_QRS_MV * contact.leads[lead].units_per_mv
        if _DIP_SHARE * smallest < finder.own.heights[lead] < smallest / _DIP_SHARE:
            smallest *= _DIP_SHARE
        if contact.leads[lead].usable and height > smallest:
            finder.is_hum_sized = height < _CUT_HUM_IN_RMS * math.sqrt(conditioner.leads[lead].removed_power)
            return True
    return False


@kernel
def _timing_lead(finder: Finder, contact: Contact, shapes: Shapes) -> int:
    """The first lead, unless it is far the worse: each change of lead jolts one interval."""
    if shapes.lead_count < 2:
        return 0
    faint = finder.own.heights[0] < 0.25 * finder.own.heights[1] and shapes.lead_weights[0] < 0.5
    return int(faint or shapes.lead_weights[0] < 0.05 or not contact.leads[0].usable)


@kernel
def _find_peak(lead: Lead, polarity: float, centre: int) -> float:
    """The largest swing near `centre`. The usual direction is favoured, lest R and S take turns."""
    trace = lead.shown
    level = np.float32(0)
    for n in range(centre - 40, centre + 40, 4):
        level += trace[n & HISTORY_MASK]
    level /= 20
    best, best_size = centre, -1.0
    for n in range(centre - _PEAK_SEARCH_SAMPLES, centre + _PEAK_SEARCH_SAMPLES + 1):
        swing = trace[n & HISTORY_MASK] - level
        size = abs(swing) + 0.3 * polarity * swing
        if size > best_size:
            best, best_size = n, size
    before, peak, after = (
        trace[(best - 1) & HISTORY_MASK],
        trace[best & HISTORY_MASK],
        trace[(best + 1) & HISTORY_MASK],
    )
    bend = before - 2.0 * peak + after
    return best + (clamp(0.5 * (before - after) / bend, -0.5, 0.5) if bend else 0.0)


@kernel
def weigh_votes(finder: Finder, cues: RhythmCues, frame: int) -> None:
    logits, inputs = finder.logits[_QRS], finder.inputs
    inputs.qrs_logit, inputs.v_logit = finder.qrs_logit, finder.v_logit
    inputs.qrs_breadth = 0.5 * (logits[(frame - 1) & _RING_MASK] + logits[(frame + 1) & _RING_MASK])
    inputs.noise_logit, inputs.vf_logit, inputs.vt_logit = cues.noise_logit, cues.vf_logit, cues.vt_logit
    inputs.lasting_noise_logit, inputs.lasting_vf_logit = cues.lasting_noise_logit, cues.lasting_vf_logit
    inputs.rival_before = inputs.rival_after = -10
    for reach in range(4, 12):
        inputs.rival_before = max(inputs.rival_before, logits[(frame - reach) & _RING_MASK])
    for reach in range(4, _PEAK_REACH_FRAMES + 1):
        inputs.rival_after = max(inputs.rival_after, logits[(frame + reach) & _RING_MASK])
    inputs.last_logit, inputs.usual_logit = finder.last_logit, finder.usual_logit
    inputs.last_likeness = unlikeness(finder.last_likeness)


@kernel
def weigh_timing(finder: Finder, timing: Timing, contact: Contact) -> None:
    inputs, at_s, gaps = finder.inputs, finder.position / FS_HZ, contact.gaps
    inputs.at_gap = has_gap(gaps, at_s - 0.06, at_s + 0.06)
    finder.by_gap = last_gap_s(gaps) > at_s - _GLIMPSE_S
    inputs.gap_share = share_of(gaps.lead_off) + share_of(gaps.missing)
    rr_s = min((finder.position - finder.last_position) / FS_HZ, LONGEST_RR_S) if finder.beat_count else 1.0
    inputs.rr, inputs.unevenness = math.log(rr_s), timing.unevenness
    inputs.rr_to_median, inputs.rr_to_last = log_ratio(rr_s, timing.median_s), log_ratio(rr_s, timing.last_s)
    inputs.rr_to_short = log_ratio(rr_s, timing.short_s)
    inputs.rr_pair_to_median = log_ratio(rr_s + timing.last_s, timing.median_s)
    measure_dueness(inputs.dueness, finder.cadence, at_s)


@kernel
def judge_candidate(finder: Finder, conditioner: Conditioner, contact: Contact, shapes: Shapes) -> None:
    """Once its votes and its timing have been weighed."""
    inputs, better = finder.inputs, shape.better_lead(shapes)
    _measure_wave(inputs.better, finder, conditioner, contact, shapes, better)
    if shapes.lead_count == 1:
        inputs.other = inputs.better
    else:
        _measure_wave(inputs.other, finder, conditioner, contact, shapes, 1 - better)
    best, to_best = shapes.templates[shapes.best], shapes.lead_likeness[shapes.best]
    height = shape.outline(shape.aligned(shapes, shapes.best, better))[0]
    inputs.best_likeness = unlikeness(shapes.likeness[shapes.best])
    inputs.best_likeness_either = unlikeness(max(to_best[0], to_best[1]))
    inputs.best_share = math.sqrt(shape.share(shapes, shapes.best))
    inputs.best_count, inputs.best_qrs_logit = math.log(1 + min(best.count, 30)), best.qrs_logit
    inputs.best_size = log_ratio(height, shape.outline(best.shape[better])[0])
    inputs.best_believed = math.log(1 + min(best.believed_count, 10))
    inputs.maturity, inputs.own_known = (
        min(shapes.total_weight, 20.0),
        min(finder.own.count, KNOWN_AFTER_BEATS),
    )
    run_judge(finder.judge, inputs.values)
    logits = finder.judge.logits
    false = _either(logits[ARTEFACT], logits[IN_STANDSTILL])
    finder.beat_logit = _either(logits[BEAT], logits[IN_VF]) - false
    finder.heartbeat_logit = logits[BEAT] - _either(false, logits[IN_VF])


@kernel
def _either(one_logit: float, other_logit: float) -> float:
    return max(one_logit, other_logit) + math.log(1.0 + math.exp(-abs(1.0 * one_logit - other_logit)))


@kernel
def _measure_wave(
    signs: WaveSigns, finder: Finder, conditioner: Conditioner, contact: Contact, shapes: Shapes, lead: int
) -> None:
    sample, own, march = int(finder.position), finder.own, finder.marches[lead]
    wave, usual = shape.aligned(shapes, shapes.dominant, lead), shapes.templates[shapes.dominant].shape[lead]
    height, slope, width = shape.outline(wave)
    edge_likeness, edges, usual_edges = shape.compare_edges(wave, usual, QRS_PART)
    signs.pan_tompkins, signs.trust = _vote(finder, lead, sample), unlikeness(shapes.lead_trust[lead])
    signs.removed_share = log_ratio(marching.removed_share(conditioner.leads[lead], sample), 0.5)
    # Only smallness counts: the scale may be unknown.
    signs.height_mv = min(log_ratio(height, 0.6 * contact.leads[lead].units_per_mv), 0.0)
    signs.width = log_ratio(width, 6.0)
    signs.after_wave = log_ratio(shape.compare(wave, wave, T_PART)[1], height)
    signs.dominant_likeness = unlikeness(shapes.lead_likeness[shapes.dominant, lead])
    signs.dominant_edge_likeness = unlikeness(edge_likeness)
    signs.dominant_edge_size = log_ratio(edges, usual_edges)
    signs.dominant_height = log_ratio(height, shape.outline(usual)[0])
    known, marches = own.count > 0, marching.is_at(march, finder.position)
    signs.own_height = known * log_ratio(height, own.heights[lead])
    signs.own_slope, signs.own_width = (
        known * log_ratio(slope, own.slopes[lead]),
        known * log_ratio(width, own.widths[lead]),
    )
    signs.march_length, signs.march_on_time = (
        marches * math.log(1 + min(march.count, 6)),
        marches and march.on_time,
    )
    signs.march_is_pulse = marches and march.kind == marching.PULSE
    signs.march_t_likeness = marches * march.t_likeness


@kernel
def accept_candidate(finder: Finder, conditioner: Conditioner, shapes: Shapes) -> None:
    finder.beat_count += 1
    finder.last_position, finder.last_logit = finder.position, finder.qrs_logit
    finder.last_likeness = shapes.likeness[shapes.best]
    step = 1 / min(finder.beat_count, 12)
    finder.usual_logit += step * (finder.qrs_logit - finder.usual_logit)
    for lead in range(conditioner.lead_count):
        upright = np.sign(conditioner.leads[lead].steady[int(finder.position + 0.5) & HISTORY_MASK])
        finder.polarity[lead] += step * (upright - finder.polarity[lead])
