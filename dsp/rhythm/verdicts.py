"""Each second's verdicts on VF, atrial fibrillation and flutter, and noise."""

import math

import numpy as np

from dsp.arithmetic import clamp, probability
from dsp.clock import HOP_S
from dsp.kernel import Record, fields, kernel
from dsp.models.judge import JUDGE, put, run_judge
from dsp.models.layout import BeatOutput, RhythmOutput
from dsp.rhythm.irregularity import INTERVAL_MEASURES, IRREGULARITY
from dsp.rhythm.saw_teeth import SAW_TEETH
from dsp.rhythm.switch import SWITCH, turn_off, weigh
from dsp.rhythm.waveform import WAVEFORM, WAVEFORM_SIGNS

WINDOW_MEASURES = (*INTERVAL_MEASURES, "fd", "local_fd")
VF_INPUTS = (
    "vf_logit", "vf_second", "vf_seconds", "vt_second", "noise_second", "noise_seconds", "size",
    "usual_qrs_logit", "trust", *WINDOW_MEASURES, "vt_seconds", "vf_lasting", "vt_lasting", "qrs_second",
    *(f"{sign}_{which}" for which in ("least", "most") for sign in WAVEFORM_SIGNS),
)  # fmt: skip
ATRIAL_INPUTS = (
    "interval_logit", "atrial_second", "atrial_seconds", "atrial_lasting", "noise_seconds",
    "usual_s_probability", "rr", "fd", "local_fd", "p_steadiness", "slow_saw_teeth",
)  # fmt: skip
FLUTTER_INPUTS = (*ATRIAL_INPUTS, "saw_teeth", "flutter_seconds")
_VF_INPUT_COUNT, _ATRIAL_INPUT_COUNT = len(VF_INPUTS), len(ATRIAL_INPUTS)
_VF, _VT, _NOISE, _ATRIAL, _FLUTTER = (int(output) for output in RhythmOutput)
_QRS = int(BeatOutput.QRS)
_CYCLE, _SPIKINESS = WAVEFORM_SIGNS.index("cycle_hz"), WAVEFORM_SIGNS.index("slope_kurtosis")
_QRS_FADE = 0.15
SUSPECT_VF_LOGIT, SUSPECT_VT_LOGIT = -4.5, -1.0
_MEMORIES_S = (0.8, 3.0, 12.0)

# Evidence is a logit a second, less a leaning, cut to a limit. Chosen on the training records.
_VF_LEANING, _VF_LIMIT, _VF_ON, _VF_OFF = -0.4, 2.5, 3.0, 12.0
# VT this fast is taken for ventricular flutter if it lasts, unless it shows a sharp QRS, as SVT does.
_FAST_VT_LOG_HZ, _FAST_VT_EVIDENCE = math.log(200 / 60), 0.5
_SHARP_QRS_SPIKINESS = 0.5
_ATRIAL_LEANING, _ATRIAL_LIMIT, _ATRIAL_ON, _ATRIAL_OFF = -0.9, 3.0, 30.0, 24.0
_NOISE_LEANING, _NOISE_LIMIT, _NOISE_ON, _NOISE_OFF = 0.5, 2.0, 3.0, 4.0
_FLUTTER_LIMIT, _FLUTTER_TURN = 2.0, 8.0
SAW_TEETH_TELL_FROM_RR_S = 0.62
# How long after a rhythm changes its evidence begins to turn, on the training records.
VF_LAG_S = 2.0
ATRIAL_LAG_S = 6.0

RHYTHM = fields(
    vf_judge=JUDGE,
    atrial_judge=JUDGE,
    irregularity=IRREGULARITY,
    waveform=WAVEFORM,
    saw_teeth=SAW_TEETH,
    saw_teeth_score=np.float64,
    flutter_judge=JUDGE,
    qrs_logit=np.float64,  # the surest QRS of the last second or two
    means=(np.float64, len(_MEMORIES_S), len(RhythmOutput)),
    hop_count=np.int64,
    vf_logit=np.float64,
    vt_logit=np.float64,
    noise_logit=np.float64,
    atrial_logit=np.float64,
    interval_logit=np.float64,
    measures=(np.float64, len(WINDOW_MEASURES)),
    vf=SWITCH,
    atrial=SWITCH,
    flutter=SWITCH,
    noise=SWITCH,
    vf_probability=np.float64,
    atrial_probability=np.float64,
    vt_probability=np.float64,
    quality=np.float64,
)


@kernel
def follow_network(rhythm: Record, network: Record) -> None:
    """Once a hop: keep running means of the network's rhythm logits."""
    logits = network.rhythm_logits[0]
    rhythm.hop_count += 1
    for index, memory_s in enumerate(_MEMORIES_S):
        step = max(HOP_S / memory_s, 2 / (rhythm.hop_count + 1))
        for output in range(len(rhythm.means[index])):
            rhythm.means[index, output] += step * (
                clamp(np.float64(logits[output]), -8.0, 8.0) - rhythm.means[index, output]
            )
    rhythm.vf_logit, rhythm.vt_logit, rhythm.noise_logit = logits[_VF], logits[_VT], logits[_NOISE]
    rhythm.atrial_logit = rhythm.means[2, _ATRIAL]
    rhythm.qrs_logit -= _QRS_FADE
    for row in range(len(network.beat_logits)):
        rhythm.qrs_logit = max(rhythm.qrs_logit, network.beat_logits[row, _QRS])


@kernel
def suspects_vf(rhythm: Record) -> bool:
    """Nearly always the network is sure that there is none, and nothing more need be measured."""
    return bool(rhythm.means[0, _VF] > SUSPECT_VF_LOGIT or rhythm.means[0, _VT] > SUSPECT_VT_LOGIT)


@kernel
def judge_vf(rhythm: Record, now_s: float, size: float, usual_qrs_logit: float, trust: float) -> None:
    second, seconds, lasting = rhythm.means[0], rhythm.means[1], rhythm.means[2]
    measures = rhythm.measures
    inputs, signs, logit = rhythm.vf_judge.inputs, rhythm.waveform.signs, -10.0
    count = put(inputs, 0, (
        rhythm.vf_logit, second[_VF], seconds[_VF], second[_VT], second[_NOISE], seconds[_NOISE], size,
        usual_qrs_logit, trust, measures[0], measures[1], measures[2], measures[3], measures[4],
        seconds[_VT], lasting[_VF], lasting[_VT], rhythm.qrs_logit,
    ))  # fmt: skip
    if suspects_vf(rhythm):
        for k in range(len(WAVEFORM_SIGNS)):
            inputs[count + k] = min(signs[0, k], signs[1, k])
            inputs[count + len(WAVEFORM_SIGNS) + k] = max(signs[0, k], signs[1, k])
        run_judge(rhythm.vf_judge, _VF_INPUT_COUNT)
        logit = np.float64(rhythm.vf_judge.logits[0])
    evidence = clamp(logit - _VF_LEANING, -_VF_LIMIT, _VF_LIMIT)
    fast = max(signs[0, _CYCLE], signs[1, _CYCLE]) > _FAST_VT_LOG_HZ
    if fast and second[_VT] > 0 and max(signs[0, _SPIKINESS], signs[1, _SPIKINESS]) < _SHARP_QRS_SPIKINESS:
        evidence = max(evidence, _FAST_VT_EVIDENCE)
    weigh(rhythm.vf, now_s, evidence, _VF_ON, _VF_OFF)
    rhythm.vf_probability, rhythm.vt_probability = probability(logit), probability(second[_VT])


@kernel
def judge_noise(rhythm: Record, now_s: float, quiet: bool) -> None:
    """A faint trace is never noisy, however it looks when magnified: it may be asystole."""
    logit = -_NOISE_LIMIT if quiet or rhythm.vf.on else rhythm.means[0, _NOISE]
    weigh(
        rhythm.noise, now_s, clamp(logit - _NOISE_LEANING, -_NOISE_LIMIT, _NOISE_LIMIT), _NOISE_ON, _NOISE_OFF
    )
    rhythm.quality = 1 - probability(logit)


@kernel
def judge_atria(rhythm: Record, labeller: Record, now_s: float, log_rr: float, has_beats: bool) -> None:
    means = rhythm.means
    # In a sinus tachycardia, P and T waves alone look like saw teeth.
    slow_saw_teeth = rhythm.saw_teeth_score if log_rr > math.log(SAW_TEETH_TELL_FROM_RR_S) else 0.0
    put(rhythm.atrial_judge.inputs, 0, (
        rhythm.interval_logit, means[0, _ATRIAL], means[1, _ATRIAL], means[2, _ATRIAL], means[1, _NOISE],
        labeller.usual_s_probability, log_rr, rhythm.measures[3], rhythm.measures[4], labeller.p_steadiness,
        slow_saw_teeth,
    ))  # fmt: skip
    for k in range(_ATRIAL_INPUT_COUNT):
        rhythm.flutter_judge.inputs[k] = rhythm.atrial_judge.inputs[k]
    put(rhythm.flutter_judge.inputs, _ATRIAL_INPUT_COUNT, (rhythm.saw_teeth_score, means[1, _FLUTTER]))
    run_judge(rhythm.atrial_judge, _ATRIAL_INPUT_COUNT)
    logit: float = np.float64(rhythm.atrial_judge.logits[0])
    rhythm.atrial_probability = probability(logit)
    if rhythm.vf.on:
        turn_off(rhythm.atrial, now_s)
        return
    if rhythm.noise.on or not has_beats:
        # Noise makes any rhythm look irregular: it starts no episode, and slowly ends one.
        logit = _ATRIAL_LEANING - (0.1 if rhythm.atrial.on else 1) * _ATRIAL_LIMIT
    weigh_atrial(rhythm.atrial, now_s, logit)
    if logit > _ATRIAL_LEANING:
        run_judge(rhythm.flutter_judge, _ATRIAL_INPUT_COUNT + 2)
        flutter = clamp(np.float64(rhythm.flutter_judge.logits[0]), -_FLUTTER_LIMIT, _FLUTTER_LIMIT)
        weigh(rhythm.flutter, now_s, flutter, _FLUTTER_TURN, _FLUTTER_TURN)


@kernel
def weigh_atrial(switch: Record, now_s: float, logit: float) -> None:
    evidence = clamp(logit - _ATRIAL_LEANING, -_ATRIAL_LIMIT, _ATRIAL_LIMIT)
    weigh(switch, now_s, evidence, _ATRIAL_ON, _ATRIAL_OFF)


@kernel
def suspend_verdicts(rhythm: Record, now_s: float) -> None:
    """While blind, nothing is known."""
    turn_off(rhythm.vf, now_s)
    turn_off(rhythm.atrial, now_s)
    turn_off(rhythm.noise, now_s)
    rhythm.quality = rhythm.vf_probability = rhythm.vt_probability = 0.0
