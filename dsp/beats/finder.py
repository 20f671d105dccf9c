"""Deciding where the beats are.

The network and Pan–Tompkins propose. A judge then weighs both votes with what the patient's own beats
look like and when the next one was due.
"""

import math

import numpy as np

from dsp.arithmetic import clamp, log_ratio, probability
from dsp.beats import shapes as shape
from dsp.beats.pan_tompkins import PAN_TOMPKINS, has_beat_near
from dsp.beats.timing import LONGEST_RR_S
from dsp.clock import FRAME_SAMPLES, FS_HZ, HISTORY_MASK, MAX_LEADS
from dsp.kernel import Record, fields, kernel
from dsp.models.judge import JUDGE, put, run_judge
from dsp.models.layout import LOOKAHEAD_FRAMES, BeatOutput
from dsp.signal.scaling import SCALING_DELAY_FRAMES

FINDER_INPUTS = (
    "qrs_logit", "qrs_breadth", "v_logit", "noise_logit", "vf_logit", "vt_logit", "rival_before",
    "rival_after", "pan_tompkins_better", "pan_tompkins_other", "best_likeness", "best_share", "best_count",
    "best_qrs_logit", "best_size", "dominant_likeness_better", "dominant_likeness_other",
    "dominant_size_better", "dominant_size_other", "dominant_slope", "trust_better", "trust_other", "rr",
    "rr_to_median", "rr_to_last", "rr_to_short", "rr_pair_to_median", "unevenness", "last_logit",
    "usual_logit", "last_likeness", "maturity", "sharpness_better", "sharpness_other", "best_likeness_either",
)  # fmt: skip

_RING = 64
_RING_MASK = _RING - 1
_PEAK_REACH_FRAMES = 5
# A frame can be judged once the network has described the frames after it.
JUDGING_DELAY_FRAMES = SCALING_DELAY_FRAMES + LOOKAHEAD_FRAMES + _PEAK_REACH_FRAMES
_PROPOSE_LOGIT = -3.0
_PROPOSE_WITH_PAN_TOMPKINS_LOGIT = -7.0
_ACCEPT_LOGIT = -0.4  # in noise, a missed beat costs a false pause
_SAME_BEAT_LIKENESS, _PLAIN_BEAT_LOGIT = 0.98, -1.0
_REFRACTORY_SAMPLES = round(0.17 * FS_HZ)
_VOTE_REACH_SAMPLES = round(0.1 * FS_HZ)
_PEAK_SEARCH_SAMPLES = round(0.052 * FS_HZ)
# AAMI EC13: a QRS of 0.15 mV or less must not be counted. The high-pass adds a little to its height.
_SMALLEST_QRS_MV = 0.165
# One of 0.5 mV must be, however it is shaped.
_SURELY_QRS_MV = 0.45
_QRS, _V, _S = (int(output) for output in BeatOutput)
_INPUT_COUNT = len(FINDER_INPUTS)

FINDER = fields(
    judge=JUDGE,
    pan_tompkins=(PAN_TOMPKINS, MAX_LEADS),
    logits=(np.float32, len(BeatOutput), _RING),  # by the frame that they describe
    polarity=(np.float64, MAX_LEADS),
    beat_sizes=(np.float32, MAX_LEADS),
    beat_count=np.int64,
    last_position=np.float64,
    last_logit=np.float64,
    last_likeness=np.float64,
    usual_logit=np.float64,
    # The candidate in hand.
    position=np.float64,  # in samples, between them where the peak is
    qrs_logit=np.float64,
    v_logit=np.float64,
    s_logit=np.float64,
)


@kernel
def keep_logits(finder: Record, network: Record, row: int, frame: int) -> None:
    """Keep the network's output for the frame that has just been scaled."""
    described = frame - SCALING_DELAY_FRAMES - LOOKAHEAD_FRAMES
    for output in range(len(finder.logits)):
        finder.logits[output, described & _RING_MASK] = network.beat_logits[row, output]


@kernel
def is_candidate(finder: Record, frame: int) -> bool:
    logits = finder.logits[_QRS]
    logit = logits[frame & _RING_MASK]
    if frame < 2 or logit < _PROPOSE_WITH_PAN_TOMPKINS_LOGIT:
        return False
    for reach in range(1, _PEAK_REACH_FRAMES + 1):
        if logits[(frame - reach) & _RING_MASK] >= logit or logits[(frame + reach) & _RING_MASK] > logit:
            return False
    centre = frame * FRAME_SAMPLES + FRAME_SAMPLES // 2
    return bool(logit > _PROPOSE_LOGIT or _vote(finder, 0, centre) or _vote(finder, 1, centre))


@kernel
def _vote(finder: Record, lead: int, sample: int) -> bool:
    return has_beat_near(finder.pan_tompkins[lead], sample, _VOTE_REACH_SAMPLES)


@kernel
def take_candidate(finder: Record, conditioner: Record, contact: Record, shapes: Record, frame: int) -> bool:
    """Place the R peak and match the shape. False if it is too soon or too small to be a beat."""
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
    lead = _timing_lead(finder, contact, shapes)
    finder.position = _find_peak(conditioner.leads[lead], finder.polarity[lead], int(centre / weight))
    if finder.beat_count and finder.position - finder.last_position < _REFRACTORY_SAMPLES:
        return False
    shape.match_shape(shapes, conditioner, contact, int(finder.position + 0.5))
    for lead in range(conditioner.lead_count):
        height = shape.outline(shape.aligned(shapes, shapes.best, lead))[0]
        if contact.leads[lead].usable and height > _SMALLEST_QRS_MV * contact.leads[lead].units_per_mv:
            return True
    return False


@kernel
def _timing_lead(finder: Record, contact: Record, shapes: Record) -> int:
    """The first lead, unless it is far the worse: each change of lead jolts one interval."""
    if shapes.lead_count < 2:
        return 0
    faint = finder.beat_sizes[0] < 0.25 * finder.beat_sizes[1] and shapes.lead_weights[0] < 0.5
    return int(faint or shapes.lead_weights[0] < 0.05 or not contact.leads[0].usable)


@kernel
def _find_peak(lead: Record, polarity: float, centre: int) -> float:
    """The largest swing near `centre`. The usual direction is favoured, lest R and S take turns."""
    trace = lead.trace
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
def judge_candidate(
    finder: Record,
    conditioner: Record,
    contact: Record,
    shapes: Record,
    timing: Record,
    rhythm: Record,
    frame: int,
) -> bool:
    logits, inputs = finder.logits[_QRS], finder.judge.inputs
    before = after = np.float32(-10)
    for reach in range(4, 12):
        before = max(before, logits[(frame - reach) & _RING_MASK])
    for reach in range(4, _PEAK_REACH_FRAMES + 1):
        after = max(after, logits[(frame + reach) & _RING_MASK])
    breadth = 0.5 * (logits[(frame - 1) & _RING_MASK] + logits[(frame + 1) & _RING_MASK])
    better = shape.better_lead(shapes)
    other = shapes.lead_count - 1 - better
    sample = int(finder.position)
    best, dominant = shapes.templates[shapes.best], shapes.templates[shapes.dominant]
    size, slope, _ = shape.outline(shape.aligned(shapes, shapes.dominant, better))
    usual_size, usual_slope, _ = shape.outline(dominant.shape[better])
    other_size = shape.outline(shape.aligned(shapes, shapes.dominant, other))[0]
    rr_s = min((finder.position - finder.last_position) / FS_HZ, LONGEST_RR_S) if finder.beat_count else 1.0
    count = put(inputs, 0, (
        finder.qrs_logit, breadth, finder.v_logit, rhythm.noise_logit, rhythm.vf_logit, rhythm.vt_logit,
        np.float64(before), np.float64(after), 1.0 * _vote(finder, better, sample),
        1.0 * _vote(finder, other, sample), unlikeness(shapes.likeness[shapes.best]),
        math.sqrt(shape.share(shapes, shapes.best)), math.log(1 + min(best.count, 30)), best.qrs_logit,
        log_ratio(size, shape.outline(best.shape[better])[0]),
        unlikeness(shapes.lead_likeness[shapes.dominant, better]),
        unlikeness(shapes.lead_likeness[shapes.dominant, other]), log_ratio(size, usual_size),
        log_ratio(other_size, shape.outline(dominant.shape[other])[0]), log_ratio(slope, usual_slope),
        unlikeness(shapes.lead_trust[better]), unlikeness(shapes.lead_trust[other]),
    ))  # fmt: skip
    put(inputs, count, (
        math.log(rr_s), log_ratio(rr_s, timing.median_s), log_ratio(rr_s, timing.last_s),
        log_ratio(rr_s, timing.short_s), log_ratio(rr_s + timing.last_s, timing.median_s), timing.unevenness,
        finder.last_logit, finder.usual_logit, unlikeness(finder.last_likeness),
        min(shapes.total_weight, 20.0), _sharpness(conditioner.leads[better], sample),
        _sharpness(conditioner.leads[other], sample),
        unlikeness(max(shapes.lead_likeness[shapes.best, 0], shapes.lead_likeness[shapes.best, 1])),
    ))  # fmt: skip
    run_judge(finder.judge, _INPUT_COUNT)
    # The judge knows real hearts. A test signal's bare QRS may puzzle it, and must still be counted.
    as_before = (
        shapes.likeness[shapes.dominant] > _SAME_BEAT_LIKENESS and 0.6 < size / (usual_size + 1e-20) < 1.6
    )
    no_p_wave = (
        finder.qrs_logit > _PLAIN_BEAT_LOGIT or size > _SURELY_QRS_MV * contact.leads[better].units_per_mv
    )
    plain = as_before and no_p_wave and _vote(finder, better, sample)
    return bool(plain or finder.judge.logits[0] > _ACCEPT_LOGIT)


@kernel
def _sharpness(lead: Record, sample: int) -> float:
    """What the filter took out here, beyond any hum, against what it left. A pacing spike is mostly that."""
    frame, ring = sample // FRAME_SAMPLES, len(lead.removed_by_frame)
    removed = passed = 0.0
    for near in range(frame - 1, frame + 2):
        removed += lead.removed_by_frame[near % ring] - lead.removed_by_frame[(near + 6) % ring]
    for n in range(sample - 12, sample + 12):
        passed += lead.steady[n & HISTORY_MASK] ** 2
    return log_ratio(max(removed, 0.0), passed)


@kernel
def accept_candidate(finder: Record, conditioner: Record, shapes: Record) -> None:
    finder.beat_count += 1
    finder.last_position, finder.last_logit = finder.position, finder.qrs_logit
    finder.last_likeness = shapes.likeness[shapes.best]
    step = 1 / min(finder.beat_count, 12)
    finder.usual_logit += step * (finder.qrs_logit - finder.usual_logit)
    for lead in range(conditioner.lead_count):
        size = shape.outline(shape.aligned(shapes, shapes.best, lead))[0]
        bounded = min(size, 2 * finder.beat_sizes[lead]) if finder.beat_count > 1 else size
        finder.beat_sizes[lead] += step * (max(bounded, 0.05 * size) - finder.beat_sizes[lead])
        upright = np.sign(conditioner.leads[lead].steady[int(finder.position + 0.5) & HISTORY_MASK])
        finder.polarity[lead] += step * (upright - finder.polarity[lead])


@kernel
def glimpsed_interval_s(finder: Record, rr_s: float) -> float:
    """rr_s, if Pan–Tompkins already has a beat about that long after the candidate; else NaN."""
    due, reach = int(finder.position + rr_s * FS_HZ), int(0.2 * rr_s * FS_HZ)
    detectors = finder.pan_tompkins
    return (
        rr_s if has_beat_near(detectors[0], due, reach) or has_beat_near(detectors[1], due, reach) else np.nan
    )


@kernel
def unlikeness(correlation: float) -> float:
    """Spreads out the correlations near 1, where the differences that matter are."""
    return math.log(1.01 - min(correlation, 1.0))
