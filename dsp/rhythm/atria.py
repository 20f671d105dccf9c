"""Each second's verdicts on atrial fibrillation and flutter."""

import math

from dsp.arithmetic import clamp, probability
from dsp.cues import BeatCues
from dsp.kernel import kernel
from dsp.models.judge import Group, Inputs, Judge, run_judge
from dsp.rhythm.logits import MeanLogits
from dsp.rhythm.saw_teeth import SawTeeth, measure_saw_teeth
from dsp.rhythm.switch import Switch, turn_off, weigh
from dsp.signal.conditioning import Conditioner
from dsp.state import Single, State
from dsp.window.irregularity import IntervalSigns, Repeats, Spread
from dsp.window.measures import Fractal, Windows

# Evidence is a logit a second, less a leaning, cut to a limit. Chosen on the training records.
_LEANING, _LIMIT, _ON, _OFF = -0.4, 4.0, 20.0, 14.0
_FLUTTER_LIMIT, _FLUTTER_TURN = 2.0, 5.0
SAW_TEETH_TELL_FROM_RR_S = 0.62
# How long after the rhythm changes its evidence begins to turn, on the training records.
ATRIAL_LAG_S = 5.0


class AtrialSigns(Group):
    interval_logit: Single
    atrial_second: Single
    atrial_seconds: Single
    atrial_lasting: Single
    noise_seconds: Single
    usual_s_probability: Single
    rr: Single
    fractal: Fractal
    p_steadiness: Single
    slow_saw_teeth: Single


class AtrialInputs(Inputs):
    signs: AtrialSigns
    latest_p_likeness: Single
    latest_s_share: Single
    latest_v_share: Single
    recent: IntervalSigns
    lasting: IntervalSigns
    spread: Spread


class FlutterInputs(Inputs):
    signs: AtrialSigns
    saw_teeth: Single
    flutter_seconds: Single
    flutter_lasting: Single
    repeats: Repeats
    matches: Single


class Atria(State):
    judge: Judge
    inputs: AtrialInputs
    flutter_judge: Judge
    flutter_inputs: FlutterInputs
    saw_teeth: SawTeeth
    switch: Switch  # fibrillation or flutter
    flutter: Switch  # which of the two
    probability: float


@kernel
def measure_atria(
    atria: Atria, means: MeanLogits, windows: Windows, beats: BeatCues, conditioner: Conditioner
) -> None:
    saw_teeth, signs = 0.0, atria.inputs.signs
    for lead in range(conditioner.lead_count):
        steady = conditioner.leads[lead].steady
        saw_teeth = max(saw_teeth, measure_saw_teeth(atria.saw_teeth, lead, steady, conditioner.output_count))
    signs.interval_logit, signs.fractal = windows.interval_logit, windows.fractal
    signs.atrial_second, signs.atrial_seconds = means.second.atrial, means.seconds.atrial
    signs.atrial_lasting, signs.noise_seconds = means.lasting.atrial, means.seconds.noise
    signs.usual_s_probability, signs.p_steadiness = beats.usual_s_probability, beats.p_steadiness
    signs.rr = math.log(beats.local_rr_s)
    # In a sinus tachycardia, P and T waves alone look like saw teeth.
    signs.slow_saw_teeth = saw_teeth if beats.local_rr_s > SAW_TEETH_TELL_FROM_RR_S else 0.0
    inputs, flutter, intervals = atria.inputs, atria.flutter_inputs, windows.irregularity.inputs
    inputs.latest_p_likeness = beats.latest_p_likeness
    inputs.latest_s_share, inputs.latest_v_share = beats.latest_s_share, beats.latest_v_share
    inputs.recent, inputs.lasting, inputs.spread = intervals.recent, intervals.lasting, intervals.spread
    flutter.signs, flutter.saw_teeth, flutter.flutter_seconds = signs, saw_teeth, means.seconds.flutter
    flutter.flutter_lasting, flutter.matches = means.lasting.flutter, intervals.recent.matches
    flutter.repeats = intervals.recent.within_5_percent


@kernel
def judge_atria(atria: Atria, now_s: float, in_vf: bool, readable: bool) -> None:
    logit = run_judge(atria.judge, atria.inputs.values)
    atria.probability = probability(logit)
    if in_vf:
        turn_off(atria.switch, now_s)
        return
    if not readable:  # noise makes any rhythm look irregular: it starts no episode, and slowly ends one
        logit = _LEANING - (0.1 if atria.switch.on else 1) * _LIMIT
    weigh_atrial(atria.switch, now_s, logit)
    if logit > _LEANING:
        flutter = run_judge(atria.flutter_judge, atria.flutter_inputs.values)
        weigh(
            atria.flutter,
            now_s,
            clamp(flutter, -_FLUTTER_LIMIT, _FLUTTER_LIMIT),
            _FLUTTER_TURN,
            _FLUTTER_TURN,
        )


@kernel
def weigh_atrial(switch: Switch, now_s: float, logit: float) -> None:
    weigh(switch, now_s, clamp(logit - _LEANING, -_LIMIT, _LIMIT), _ON, _OFF)
