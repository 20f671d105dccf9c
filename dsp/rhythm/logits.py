"""Running means of what the network says about the rhythm."""

from dsp.arithmetic import clamp
from dsp.clock import HOP_S
from dsp.kernel import kernel
from dsp.models.layout import BeatOutput, RhythmOutput
from dsp.state import Floats, State

_VF, _VT, _NOISE, _ATRIAL, _FLUTTER = (int(output) for output in RhythmOutput)
_QRS = int(BeatOutput.QRS)
_QRS_FADE = 0.15


class Logits(State):
    vf: float
    vt: float
    noise: float
    atrial: float
    flutter: float


class MeanLogits(State):
    hop: Logits
    second: Logits
    seconds: Logits
    lasting: Logits
    qrs: float  # the surest QRS of the last second or two
    hop_count: int


@kernel
def follow_logits(means: MeanLogits, rhythm_logits: Floats, beat_logits: Floats) -> None:
    """Once a hop."""
    means.hop_count += 1
    means.hop.vf, means.hop.vt, means.hop.noise = (
        rhythm_logits[_VF],
        rhythm_logits[_VT],
        rhythm_logits[_NOISE],
    )
    least_step = 2 / (means.hop_count + 1)
    _follow(means.second, rhythm_logits, max(HOP_S / 0.8, least_step))
    _follow(means.seconds, rhythm_logits, max(HOP_S / 3.0, least_step))
    _follow(means.lasting, rhythm_logits, max(HOP_S / 12.0, least_step))
    means.qrs -= _QRS_FADE
    for row in range(len(beat_logits)):
        means.qrs = max(means.qrs, beat_logits[row, _QRS])


@kernel
def _follow(mean: Logits, logits: Floats, step: float) -> None:
    mean.vf += step * (_bounded(logits[_VF]) - mean.vf)
    mean.vt += step * (_bounded(logits[_VT]) - mean.vt)
    mean.noise += step * (_bounded(logits[_NOISE]) - mean.noise)
    mean.atrial += step * (_bounded(logits[_ATRIAL]) - mean.atrial)
    mean.flutter += step * (_bounded(logits[_FLUTTER]) - mean.flutter)


@kernel
def _bounded(logit: float) -> float:
    return clamp(1.0 * logit, -8.0, 8.0)
