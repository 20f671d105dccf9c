"""Labelling a beat N, S, V or F, mostly by how it differs from the patient's dominant beat.

Shape is measured when the beat is found. The label waits for the next beat, or until it is due.
"""

import math

import numpy as np

from dsp.arithmetic import clamp, log_ratio, probability
from dsp.beats import shapes as shape
from dsp.beats.finder import unlikeness
from dsp.beats.shapes import P_PART, QRS_PART, SHAPE_LENGTH, T_PART
from dsp.clock import MAX_LEADS
from dsp.findings import Label
from dsp.kernel import Floats, Record, fields, kernel
from dsp.models.judge import JUDGE, put, run_judge
from dsp.rhythm.irregularity import repeats

_LEAD_INPUTS = (
    "qrs_likeness", "qrs_distance", "size", "slope", "width", "own_width", "t_likeness", "t_distance",
    "p_likeness", "p_distance", "p_size", "p_early_likeness", "p_last_likeness", "p_usual_distance", "trust",
)  # fmt: skip
LABELLER_INPUTS = (
    *(f"{name}_{lead}" for lead in ("better", "other") for name in _LEAD_INPUTS), "qrs_logit", "v_logit",
    "s_logit", "last_v_logit", "last_s_logit", "last_likeness", "likeness_to_last", "best_likeness",
    "is_dominant", "template_share", "template_count", "template_v_logit", "template_prematurity",
    "template_rr", "template_likeness", "dominant_share", "dominant_v_logit", "usual_s_probability", "rr",
    "rr_to_last", "rr_to_before_last", "rr_to_short", "rr_to_median", "rr_to_long", "rr_to_local",
    "rr_to_lasting", "rr_to_sinus", "last_to_median", "unevenness", "next_to_rr", "next_to_median",
    "next_to_sinus", "pair_to_median", "next_unknown", "next_v_logit", "next_s_logit", "next_likeness",
    "noise_logit", "vt_logit", "atrial_logit", "interval_logit", "poincare_sd1", "poincare_sd2",
    "sample_entropy", "fd", "local_fd", "p_steadiness", "repeat_1", "repeat_2", "repeat_3", "repeat_any",
)  # fmt: skip
_INPUT_COUNT = len(LABELLER_INPUTS)
_N, _S, _V, _F = (int(label) for label in (Label.N, Label.S, Label.V, Label.F))
# Added to the judge's logits for N, S, V and F.
_LEANING = (0.0, 0.3, 0.6, 0.0)
_OTHER_V_SHAPE = 0.6

LABELLER = fields(
    judge=JUDGE,
    # The P waves of beats that came on time and of beats that came early, and the last beat whole.
    sinus_shape=(np.float32, MAX_LEADS, SHAPE_LENGTH),
    early_shape=(np.float32, MAX_LEADS, SHAPE_LENGTH),
    last_shape=(np.float32, MAX_LEADS, SHAPE_LENGTH),
    sinus_weight=np.float64,
    early_weight=np.float64,
    usual_p_distance=(np.float64, MAX_LEADS),
    usual_s_probability=np.float64,
    # How alike the P waves of conducted beats have lately been. In AF they are not.
    p_likeness=(np.float64, MAX_LEADS),
    p_steadiness=np.float64,
    p_weight=np.float64,
    # The beat that waits for its label.
    input_count=np.int64,
    rr_s=np.float64,
    v_logit=np.float64,
    s_logit=np.float64,
    likeness=np.float64,
    template=np.int64,
    likeness_to_last_v=np.float64,
    last_v_template=np.int64,
    v_probability=np.float64,
    new_v_shape=np.bool_,
)


@kernel
def forget_labels(labeller: Record) -> None:
    labeller.sinus_weight = labeller.early_weight = labeller.usual_s_probability = labeller.p_weight = 0.0
    labeller.last_v_template = -1


@kernel
def measure_beat(labeller: Record, finder: Record, shapes: Record, timing: Record, rr_s: float) -> None:
    """Measure the beat in hand against what is known, and then learn from it."""
    inputs = labeller.judge.inputs
    better = shape.better_lead(shapes)
    count = _measure_lead(labeller, shapes, better, 0)
    count = _measure_lead(labeller, shapes, shapes.lead_count - 1 - better, count)
    likeness, best_likeness = shapes.likeness[shapes.dominant], shapes.likeness[shapes.best]
    to_last = shape.compare(
        shape.aligned(shapes, shapes.dominant, better), labeller.last_shape[better], QRS_PART
    )[0]
    labeller.likeness_to_last_v = (
        shapes.likeness[labeller.last_v_template] if labeller.last_v_template >= 0 else 1.0
    )
    _learn_p_waves(labeller, finder, shapes, timing, rr_s)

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
    count = put(inputs, count, (
        finder.qrs_logit, finder.v_logit, finder.s_logit, labeller.v_logit, labeller.s_logit,
        unlikeness(labeller.likeness), unlikeness(to_last), unlikeness(best_likeness),
        1.0 * (index == shapes.dominant), math.sqrt(shape.share(shapes, index)),
        math.log(min(template.count, 50)), template.v_logit, template.prematurity,
        template.rr_log - dominant.rr_log,
        unlikeness(shape.compare(template.shape[better], dominant.shape[better], QRS_PART)[0]),
        shape.share(shapes, shapes.dominant), dominant.v_logit, labeller.usual_s_probability,
    ))  # fmt: skip
    labeller.input_count = put(inputs, count, (
        math.log(rr_s), log_ratio(rr_s, timing.last_s), log_ratio(rr_s, timing.before_last_s),
        log_ratio(rr_s, timing.short_s), log_ratio(rr_s, timing.median_s), log_ratio(rr_s, timing.long_s),
        log_ratio(rr_s, timing.local_s), log_ratio(rr_s, timing.lasting_s), log_ratio(rr_s, timing.sinus_s),
        log_ratio(timing.last_s, timing.median_s), timing.unevenness,
    ))  # fmt: skip
    labeller.usual_s_probability += 0.02 * (probability(finder.s_logit) - labeller.usual_s_probability)
    labeller.rr_s, labeller.v_logit, labeller.s_logit = rr_s, finder.v_logit, finder.s_logit
    labeller.likeness, labeller.template = likeness, index


@kernel
def _measure_lead(labeller: Record, shapes: Record, lead: int, start: int) -> int:
    beat = shape.aligned(shapes, shapes.dominant, lead)
    usual = shapes.templates[shapes.dominant].shape[lead] if shapes.total_weight else beat
    _, _, scale, qrs_distance = shape.compare(beat, usual, QRS_PART)
    size, slope, width = shape.outline(beat)
    usual_size, usual_slope, usual_width = shape.outline(usual)
    t_likeness, _, _, t_distance = shape.compare(beat, usual, T_PART)
    p_likeness, p_size, usual_p_size, p_distance = shape.compare(beat, labeller.sinus_shape[lead], P_PART)
    return put(labeller.judge.inputs, start, (
        unlikeness(shapes.lead_likeness[shapes.dominant, lead]), log_ratio(qrs_distance, scale),
        log_ratio(size, usual_size), log_ratio(slope, usual_slope), log_ratio(width, usual_width),
        log_ratio(width, 10.0), t_likeness, log_ratio(3 * t_distance, scale),
        p_likeness, log_ratio(p_distance, labeller.usual_p_distance[lead]), log_ratio(p_size, usual_p_size),
        shape.compare(beat, labeller.early_shape[lead], P_PART)[0] * min(labeller.early_weight, 1.0),
        shape.compare(beat, labeller.last_shape[lead], P_PART)[0],
        log_ratio(labeller.usual_p_distance[lead], usual_p_size), unlikeness(shapes.lead_trust[lead]),
    ))  # fmt: skip


@kernel
def _learn_p_waves(labeller: Record, finder: Record, shapes: Record, timing: Record, rr_s: float) -> None:
    conducted = 1 - probability(finder.v_logit)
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
        _blend(labeller.sinus_shape[lead], beat, sinus_step)
        _blend(labeller.early_shape[lead], beat, early_step)
        _blend(labeller.last_shape[lead], beat, 1.0)


@kernel
def _blend(kept: Floats, beat: Floats, step: float) -> None:
    for k in range(SHAPE_LENGTH):
        kept[k] += np.float32(step) * (beat[k] - kept[k])


@kernel
def label_beat(
    labeller: Record, timing: Record, rhythm: Record, next_rr_s: float, next_beat: tuple[float, float, float]
) -> int:
    """Label the waiting beat. next_beat is the next one's V logit, S logit and likeness, or NaNs."""
    judge, rr_s = labeller.judge, labeller.rr_s
    unknown = np.isnan(next_beat[0])
    if unknown:
        next_rr_s = max(next_rr_s, timing.median_s)
        next_beat = (-4.0, -4.0, 0.95)
    put(judge.inputs, labeller.input_count, (
        log_ratio(next_rr_s, rr_s), log_ratio(next_rr_s, timing.median_s),
        log_ratio(next_rr_s, timing.sinus_s), log_ratio(rr_s + next_rr_s, 2 * timing.median_s), 1.0 * unknown,
        next_beat[0], next_beat[1], unlikeness(next_beat[2]), rhythm.noise_logit, rhythm.vt_logit,
        rhythm.atrial_logit, rhythm.interval_logit, rhythm.measures[0], rhythm.measures[1],
        rhythm.measures[2], rhythm.measures[3], rhythm.measures[4], labeller.p_steadiness,
        repeats(rhythm.irregularity, 0), repeats(rhythm.irregularity, 1), repeats(rhythm.irregularity, 2),
        repeats(rhythm.irregularity, 3),
    ))  # fmt: skip
    run_judge(judge, _INPUT_COUNT)
    label, total = _N, 0.0
    for other in (_N, _S, _V, _F):
        total += math.exp(clamp(np.float64(judge.logits[other] - judge.logits[_V]), -30.0, 30.0))
        if judge.logits[other] + _LEANING[other] > judge.logits[label] + _LEANING[label]:
            label = other
    labeller.v_probability = 1 / total
    labeller.new_v_shape = label == _V and labeller.likeness_to_last_v < _OTHER_V_SHAPE
    if label == _V:
        labeller.last_v_template = labeller.template
    return label
