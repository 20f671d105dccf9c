"""Each second's verdict on ventricular fibrillation."""

import math

from dsp.arithmetic import clamp, probability
from dsp.cues import BeatCues
from dsp.kernel import kernel
from dsp.models.judge import Inputs, Judge, run_judge
from dsp.rhythm.logits import MeanLogits
from dsp.rhythm.switch import Switch, weigh
from dsp.rhythm.waveform import MEAN_HZ_SCALE, Signs, Waveform, measure_waveform, order_signs
from dsp.signal.conditioning import Conditioner
from dsp.state import Single, State
from dsp.window.irregularity import Spread
from dsp.window.measures import Fractal, Windows

SUSPECT_VF_LOGIT, SUSPECT_VT_LOGIT = -4.5, -1.0
# Evidence is a logit a second, cut to a limit. Chosen on the training records.
_LIMIT, _ON, _OFF = 2.5, 3.0, 12.1
# VF often grows out of VT. And a verdict that surely it is over may count for more than one that it began.
_LIKELIER_IN_VT, _LIMIT_OF_RECOVERY = 0.5, 6.0
# The judge leans towards VF, so as to miss no onset. Once the verdict is in, this much is taken off.
_LEAN_LOGIT = 0.25
# VT this fast is taken for ventricular flutter if it lasts, unless the judge is sure that it is not. A sharp
# QRS, as SVT has, speaks against it too, but not where the network sees VF.
_FAST_VT_LOG_HZ, _FAST_VT_EVIDENCE = math.log(205 / 60), 0.6
_SHARP_QRS_SPIKINESS, _SURELY_NO_VF_LOGIT = 0.5, -4.0
# Bursts of VF add up across what lies between them, if the network takes that for VT or VF.
_LEAST_EVIDENCE_IN_VT = -0.1
_NOISY_LOGIT, _DOUBT_IN_NOISE = -1.5, 1.0
# The large waves after a shock, and those of chest compressions, are slower than any VF.
_SLOWEST_LOG_HZ = math.log(3.0 / MEAN_HZ_SCALE)
# A recording may begin in mid-run, and the runner's own QRS takes this long to be known.
EARLIEST_VERDICT_S = 4.5
# How long after the rhythm changes its evidence begins to turn, on the training records.
VF_LAG_S = 2.0


class VfInputs(Inputs):
    vf_logit: Single
    vf_second: Single
    vf_seconds: Single
    vt_second: Single
    noise_second: Single
    noise_seconds: Single
    smallness: Single
    usual_qrs_logit: Single
    distrust: Single
    spread: Spread
    fractal: Fractal
    vt_seconds: Single
    vf_lasting: Single
    vt_lasting: Single
    qrs_second: Single
    least: Signs  # of the two leads
    most: Signs


class Fibrillation(State):
    judge: Judge
    inputs: VfInputs
    waveform: Waveform
    switch: Switch
    probability: float
    by_rate: bool


@kernel
def judge_vf(
    vf: Fibrillation,
    means: MeanLogits,
    windows: Windows,
    beats: BeatCues,
    conditioner: Conditioner,
    leads: tuple[int, int],
    smallness: float,
    now_s: float,
) -> None:
    inputs, logit = vf.inputs, -10.0
    inputs.vf_logit, inputs.vf_second, inputs.vf_seconds = means.hop.vf, means.second.vf, means.seconds.vf
    inputs.vt_second, inputs.vt_seconds = means.second.vt, means.seconds.vt
    inputs.vf_lasting, inputs.vt_lasting, inputs.qrs_second = means.lasting.vf, means.lasting.vt, means.qrs
    inputs.noise_second, inputs.noise_seconds = means.second.noise, means.seconds.noise
    inputs.smallness, inputs.usual_qrs_logit, inputs.distrust = (
        smallness,
        beats.usual_qrs_logit,
        beats.distrust,
    )
    inputs.spread, inputs.fractal = windows.spread, windows.fractal
    # Nearly always the network is sure that there is none, and nothing more need be measured.
    if means.second.vf > SUSPECT_VF_LOGIT or means.second.vt > SUSPECT_VT_LOGIT:
        measure_waveform(
            vf.waveform, inputs.least, conditioner.leads[leads[0]].steady, conditioner.output_count
        )
        measure_waveform(
            vf.waveform, inputs.most, conditioner.leads[leads[1]].steady, conditioner.output_count
        )
        order_signs(inputs.least, inputs.most)
        logit = run_judge(vf.judge, inputs.values)
    if vf.switch.on:
        evidence = clamp(logit - _LEAN_LOGIT, -_LIMIT_OF_RECOVERY, _LIMIT)
    else:
        evidence = clamp(logit + _LIKELIER_IN_VT * (means.second.vt > 0), -_LIMIT, _LIMIT)
    may_be_svt = inputs.most.slope_kurtosis >= _SHARP_QRS_SPIKINESS and means.second.vf <= 0
    fast = inputs.most.cycle_hz > _FAST_VT_LOG_HZ and not may_be_svt
    vf.by_rate = fast and means.second.vt > 0 and logit > _SURELY_NO_VF_LOGIT and evidence < _FAST_VT_EVIDENCE
    if vf.by_rate:
        evidence = _FAST_VT_EVIDENCE
    if not vf.switch.on:
        if means.lasting.noise > _NOISY_LOGIT:  # given long enough, noise will look like VF for a moment
            evidence -= _DOUBT_IN_NOISE
        elif max(means.second.vt, means.second.vf) > 0:
            evidence = max(evidence, _LEAST_EVIDENCE_IN_VT)
        if inputs.most.mean_hz < _SLOWEST_LOG_HZ:
            evidence = min(evidence, _ON - 0.1 - vf.switch.evidence)
        if beats.rules_out_vf:
            evidence, logit = -vf.switch.evidence, min(logit, -_LIMIT)
    weigh(vf.switch, now_s, evidence, _ON if now_s > EARLIEST_VERDICT_S else math.inf, _OFF)
    vf.probability = probability(logit)
