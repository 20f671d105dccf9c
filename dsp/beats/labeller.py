"""Labelling a beat N, S, V or F, mostly by how it differs from the patient's dominant beat.

Shape is measured when the beat is found. The label waits for the next beat, or until it is due.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from dsp.arithmetic import clamp, log_ratio, probability, unlikeness
from dsp.beats import shapes as shape
from dsp.beats.finder import Finder
from dsp.beats.latest import LatestBeats, follow_latest
from dsp.beats.shapes import P_PART, QRS_PART, SHAPE_LENGTH, T_PART, Shapes
from dsp.beats.timing import Timing
from dsp.clock import MAX_LEADS
from dsp.cues import RhythmCues
from dsp.findings import Label
from dsp.kernel import kernel
from dsp.models.judge import Group, Inputs, Judge, run_judge
from dsp.state import Doubles, Floats, Single, State
from dsp.window.irregularity import Repeats, Spread
from dsp.window.measures import Fractal, Windows

_N, _S, _V, _F = (int(label) for label in (Label.N, Label.S, Label.V, Label.F))
# Added to the judge's logits for N, S, V and F, as a missed V costs more than a missed S.
_LEANING = (0.0, 0.05, 0.6, 0.0)
# Against N: a beat that is this nearly S may have begun a run.
_NEARLY_S_LOGIT = -0.7
_OTHER_V_SHAPE = 0.6


class NextBeat(NamedTuple):
    found: bool
    rr_s: float  # if it was not found, the least that its interval can be
    v_logit: float
    likeness: float


class LeadSigns(Group):
    qrs_likeness: Single
    qrs_distance: Single
    edge_likeness: Single
    edge_size: Single
    height: Single
    slope: Single
    width: Single
    own_width: Single
    t_likeness: Single
    t_distance: Single
    p_likeness: Single
    p_distance: Single
    p_size: Single
    p_early_likeness: Single
    p_last_likeness: Single
    p_usual_distance: Single
    trust: Single


class LabellerInputs(Inputs):
    """The network's odds of S and of AF are left out, as they mislead in a patient whom it does not know."""

    better: LeadSigns
    other: LeadSigns
    qrs_logit: Single
    v_logit: Single
    last_v_logit: Single
    last_likeness: Single
    likeness_to_last: Single
    best_likeness: Single
    is_dominant: Single
    template_share: Single
    template_count: Single
    template_v_logit: Single
    template_prematurity: Single
    template_rr: Single
    template_likeness: Single
    dominant_share: Single
    dominant_v_logit: Single
    rr: Single
    rr_to_last: Single
    rr_to_before_last: Single
    rr_to_short: Single
    rr_to_median: Single
    rr_to_long: Single
    rr_to_local: Single
    rr_to_lasting: Single
    rr_to_sinus: Single
    last_to_median: Single
    unevenness: Single
    next_to_rr: Single
    next_to_median: Single
    next_to_sinus: Single
    pair_to_median: Single
    next_unknown: Single
    next_v_logit: Single
    next_likeness: Single
    noise_logit: Single
    vt_logit: Single
    interval_logit: Single
    spread: Spread
    fractal: Fractal
    p_steadiness: Single
    repeats: Repeats


class Labeller(State):
    judge: Judge
    inputs: LabellerInputs
    # The P waves of beats that came on time and of beats that came early, and the last beat whole.
    sinus_shape: Annotated[Floats, MAX_LEADS, SHAPE_LENGTH]
    early_shape: Annotated[Floats, MAX_LEADS, SHAPE_LENGTH]
    last_shape: Annotated[Floats, MAX_LEADS, SHAPE_LENGTH]
    sinus_weight: float
    early_weight: float
    usual_p_distance: Annotated[Doubles, MAX_LEADS]
    usual_s_probability: float
    # How alike the P waves of conducted beats have lately been. In AF they are not.
    p_likeness: Annotated[Doubles, MAX_LEADS]
    p_steadiness: float
    p_weight: float
    latest: LatestBeats
    # The beat that waits for its label.
    rr_s: float
    v_logit: float
    likeness: float
    template: int
    likeness_to_last_v: float
    last_v_template: int
    v_probability: float
    may_be_ectopic: bool
    new_v_shape: bool


@kernel
def no_next_beat(least_rr_s: float) -> NextBeat:
    return NextBeat(found=False, rr_s=least_rr_s, v_logit=-4.0, likeness=0.95)


@kernel
def forget_labels(labeller: Labeller) -> None:
    labeller.sinus_weight = labeller.early_weight = labeller.usual_s_probability = labeller.p_weight = 0.0
    labeller.last_v_template = -1


@kernel
def measure_beat(labeller: Labeller, finder: Finder, shapes: Shapes, timing: Timing, rr_s: float) -> None:
    """Measure the beat in hand against what is known, and then learn from it."""
    inputs = labeller.inputs
    better = shape.better_lead(shapes)
    _measure_lead(labeller, inputs.better, shapes, better)
    if shapes.lead_count == 1:
        inputs.other = inputs.better
    else:
        _measure_lead(labeller, inputs.other, shapes, 1 - better)
    likeness, best_likeness = shapes.likeness[shapes.dominant], shapes.likeness[shapes.best]
    to_last = shape.compare(
        shape.aligned(shapes, shapes.dominant, better), labeller.last_shape[better], QRS_PART
    )[0]
    labeller.likeness_to_last_v = (
        shapes.likeness[labeller.last_v_template] if labeller.last_v_template >= 0 else 1.0
    )
    _learn_p_waves(labeller, finder, shapes, timing, rr_s)
    p_likeness = inputs.better.p_likeness, inputs.other.p_likeness
    follow_latest(labeller.latest, p_likeness, finder.s_logit, finder.v_logit)

    index = shape.learn_shape(shapes)
    template = shapes.templates[index]
    step = 1 / min(template.count, 24)
    template.qrs_logit += step * (finder.qrs_logit - template.qrs_logit)
    template.v_logit += step * (finder.v_logit - template.v_logit)
    template.v_probability += step * (probability(finder.v_logit) - template.v_probability)
    template.prematurity += step * (clamp(log_ratio(rr_s, timing.local_s), -0.6, 0.3) - template.prematurity)
    template.rr_log += step * (math.log(rr_s) - template.rr_log)
    shape.choose_dominant(shapes)
    dominant = shapes.templates[shapes.dominant]
    inputs.qrs_logit, inputs.v_logit, inputs.last_v_logit = finder.qrs_logit, finder.v_logit, labeller.v_logit
    inputs.last_likeness, inputs.likeness_to_last = unlikeness(labeller.likeness), unlikeness(to_last)
    inputs.best_likeness, inputs.is_dominant = unlikeness(best_likeness), index == shapes.dominant
    inputs.template_share = math.sqrt(shape.share(shapes, index))
    inputs.template_count, inputs.template_v_logit = math.log(min(template.count, 50)), template.v_logit
    inputs.template_prematurity, inputs.template_rr = template.prematurity, template.rr_log - dominant.rr_log
    inputs.template_likeness = unlikeness(
        shape.compare(template.shape[better], dominant.shape[better], QRS_PART)[0]
    )
    inputs.dominant_share, inputs.dominant_v_logit = shape.share(shapes, shapes.dominant), dominant.v_logit
    _measure_interval(inputs, timing, rr_s)
    labeller.usual_s_probability += 0.02 * (probability(finder.s_logit) - labeller.usual_s_probability)
    labeller.rr_s, labeller.v_logit = rr_s, finder.v_logit
    labeller.likeness, labeller.template = likeness, index


@kernel
def _measure_interval(inputs: LabellerInputs, timing: Timing, rr_s: float) -> None:
    inputs.rr, inputs.unevenness = math.log(rr_s), timing.unevenness
    inputs.rr_to_last = log_ratio(rr_s, timing.last_s)
    inputs.rr_to_before_last = log_ratio(rr_s, timing.before_last_s)
    inputs.rr_to_short = log_ratio(rr_s, timing.short_s)
    inputs.rr_to_median = log_ratio(rr_s, timing.median_s)
    inputs.rr_to_long = log_ratio(rr_s, timing.long_s)
    inputs.rr_to_local = log_ratio(rr_s, timing.local_s)
    inputs.rr_to_lasting = log_ratio(rr_s, timing.lasting_s)
    inputs.rr_to_sinus = log_ratio(rr_s, timing.sinus_s)
    inputs.last_to_median = log_ratio(timing.last_s, timing.median_s)


@kernel
def _measure_lead(labeller: Labeller, signs: LeadSigns, shapes: Shapes, lead: int) -> None:
    beat = shape.aligned(shapes, shapes.dominant, lead)
    usual = shapes.templates[shapes.dominant].shape[lead] if shapes.total_weight else beat
    _, _, scale, qrs_distance = shape.compare(beat, usual, QRS_PART)
    size, slope, width = shape.outline(beat)
    usual_size, usual_slope, usual_width = shape.outline(usual)
    t_likeness, _, _, t_distance = shape.compare(beat, usual, T_PART)
    p_likeness, p_size, usual_p_size, p_distance = shape.compare(beat, labeller.sinus_shape[lead], P_PART)
    signs.qrs_likeness = unlikeness(shapes.lead_likeness[shapes.dominant, lead])
    signs.qrs_distance, signs.trust = log_ratio(qrs_distance, scale), unlikeness(shapes.lead_trust[lead])
    edge_likeness, edges, usual_edges = shape.compare_edges(beat, usual, QRS_PART)
    signs.edge_likeness, signs.edge_size = unlikeness(edge_likeness), log_ratio(edges, usual_edges)
    signs.height, signs.slope = log_ratio(size, usual_size), log_ratio(slope, usual_slope)
    signs.width, signs.own_width = log_ratio(width, usual_width), log_ratio(width, 10.0)
    signs.t_likeness, signs.t_distance = t_likeness, log_ratio(3 * t_distance, scale)
    signs.p_likeness, signs.p_size = p_likeness, log_ratio(p_size, usual_p_size)
    signs.p_distance = log_ratio(p_distance, labeller.usual_p_distance[lead])
    signs.p_early_likeness = shape.compare(beat, labeller.early_shape[lead], P_PART)[0] * min(
        labeller.early_weight, 1.0
    )
    signs.p_last_likeness = shape.compare(beat, labeller.last_shape[lead], P_PART)[0]
    signs.p_usual_distance = log_ratio(labeller.usual_p_distance[lead], usual_p_size)


@kernel
def _learn_p_waves(labeller: Labeller, finder: Finder, shapes: Shapes, timing: Timing, rr_s: float) -> None:
    conducted = (1 - probability(finder.v_logit)) * shape.lesson_share(shapes, shapes.dominant)
    on_time = clamp((rr_s / max(timing.sinus_s, timing.median_s) - 0.8) / 0.12, 0.0, 1.0)
    sinus = conducted * on_time * (1 - probability(finder.s_logit)) + 1e-6
    early = conducted * (1 - on_time) + 1e-6
    labeller.sinus_weight = min(labeller.sinus_weight + sinus, 12.0)
    labeller.early_weight = min(labeller.early_weight + early, 8.0)
    sinus_step, early_step = sinus / labeller.sinus_weight, early / labeller.early_weight
    labeller.p_weight, labeller.p_steadiness = min(labeller.p_weight + sinus, 8.0), -1.0
    for lead in range(shapes.lead_count):
        beat = shape.aligned(shapes, shapes.dominant, lead)
        likeness, _, _, distance = shape.compare(beat, labeller.sinus_shape[lead], P_PART)
        labeller.p_likeness[lead] += sinus / labeller.p_weight * (likeness - labeller.p_likeness[lead])
        labeller.p_steadiness = max(labeller.p_steadiness, labeller.p_likeness[lead])
        labeller.usual_p_distance[lead] += sinus_step * (distance - labeller.usual_p_distance[lead])
        shape.blend(labeller.sinus_shape[lead], beat, sinus_step)
        shape.blend(labeller.early_shape[lead], beat, early_step)
        shape.blend(labeller.last_shape[lead], beat, 1.0)


@kernel
def label_beat(
    labeller: Labeller, timing: Timing, cues: RhythmCues, windows: Windows, after: NextBeat
) -> int:
    """Label the waiting beat."""
    judge, inputs, rr_s = labeller.judge, labeller.inputs, labeller.rr_s
    inputs.next_unknown = not after.found
    next_rr_s = after.rr_s if after.found else max(after.rr_s, timing.median_s)
    inputs.next_to_rr, inputs.next_to_median = (
        log_ratio(next_rr_s, rr_s),
        log_ratio(next_rr_s, timing.median_s),
    )
    inputs.next_to_sinus = log_ratio(next_rr_s, timing.sinus_s)
    inputs.pair_to_median = log_ratio(rr_s + next_rr_s, 2 * timing.median_s)
    inputs.next_v_logit = after.v_logit
    inputs.next_likeness, inputs.p_steadiness = unlikeness(after.likeness), labeller.p_steadiness
    inputs.noise_logit, inputs.vt_logit = cues.noise_logit, cues.vt_logit
    inputs.interval_logit, inputs.spread, inputs.fractal = (
        windows.interval_logit,
        windows.spread,
        windows.fractal,
    )
    inputs.repeats = windows.irregularity.inputs.recent.within_5_percent
    run_judge(judge, inputs.values)
    label, total = _N, 0.0
    for other in (_N, _S, _V, _F):
        total += math.exp(clamp(np.float64(judge.logits[other] - judge.logits[_V]), -30.0, 30.0))
        if judge.logits[other] + _LEANING[other] > judge.logits[label] + _LEANING[label]:
            label = other
    labeller.v_probability = 1 / total
    labeller.may_be_ectopic = label != _N or judge.logits[_S] - judge.logits[_N] > _NEARLY_S_LOGIT
    labeller.new_v_shape = label == _V and labeller.likeness_to_last_v < _OTHER_V_SHAPE
    if label == _V:
        labeller.last_v_template = labeller.template
    return label
