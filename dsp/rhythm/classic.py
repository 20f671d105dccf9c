"""The classic detector's verdicts, each second: VF and noise, from fractal dimension, Poincaré and entropy.

Each measure is taken twice: of the 10 s window, and of its last 3 s of waveform, which answer sooner.
"""

import math

from dsp.arithmetic import clamp, probability
from dsp.clock import TICKS_PER_S
from dsp.cues import BeatCues
from dsp.kernel import kernel
from dsp.models.judge import Inputs
from dsp.models.small import SmallModel, run_small_model
from dsp.rhythm.disorder import Disorder
from dsp.rhythm.fibrillation import EARLIEST_VERDICT_S
from dsp.rhythm.switch import weigh
from dsp.rhythm.verdicts import Rhythm
from dsp.rhythm.waveform import measure_waveform
from dsp.state import Floats, Single, State
from dsp.window.intervals import IntervalWindow, drop_old_intervals, mean_interval_ms
from dsp.window.irregularity import Spread, measure_spread
from dsp.window.measures import Fractal, Windows

# Evidence is a logit a second, cut to a limit. It must add up to this to turn VF on, and off.
_LIMIT, _ON, _OFF = 2.5, 5.0, 12.0
_NO_BEAT_MS = 3000.0
# The 3 s of waveform are zeros until then.
_FILLED_AFTER_S = 2.5


class WindowInputs(Inputs):
    window: Fractal
    intervals: Spread
    poincare_centre: Single
    waveform: Disorder


class ClassicRhythm(State):
    vf_model: SmallModel
    noise_model: SmallModel
    inputs: WindowInputs
    # Between all that Pan–Tompkins finds, as it goes on finding waves in VF.
    intervals: IntervalWindow


@kernel
def judge_classic(
    classic: ClassicRhythm,
    rhythm: Rhythm,
    windows: Windows,
    beats: BeatCues,
    steady: Floats,
    end: int,
    is_quiet: bool,
    now_s: float,
) -> None:
    """From the ring `steady` up to sample `end`."""
    inputs, vf, cues = classic.inputs, rhythm.fibrillation, rhythm.cues
    measure_waveform(vf.waveform, vf.inputs.most, steady, end)
    drop_old_intervals(classic.intervals, int(now_s * TICKS_PER_S + 0.5))
    measure_spread(classic.intervals, inputs.intervals)
    centre_ms = mean_interval_ms(classic.intervals)
    inputs.poincare_centre = math.log((centre_ms if centre_ms < _NO_BEAT_MS else _NO_BEAT_MS) / 1000)
    inputs.window, inputs.waveform = windows.fractal, vf.inputs.most.disorder
    # These measures are the same at any size, so they say nothing of a trace that is nearly flat.
    is_blank = is_quiet or now_s < _FILLED_AFTER_S
    cues.vf_logit = -10.0 if is_blank else run_small_model(classic.vf_model, inputs.values)
    cues.noise_logit = -10.0 if is_blank else run_small_model(classic.noise_model, inputs.values)
    cues.lasting_noise_logit = rhythm.means.second.noise = cues.noise_logit
    evidence = clamp(cues.vf_logit, -_LIMIT, _LIMIT)
    if beats.rules_out_vf and not vf.switch.on:
        evidence, cues.vf_logit = -vf.switch.evidence, min(cues.vf_logit, -_LIMIT)
    weigh(vf.switch, now_s, evidence, _ON if now_s > EARLIEST_VERDICT_S else math.inf, _OFF)
    vf.probability = probability(cues.vf_logit)
