"""The verdicts on the rhythm together, and that on noise."""

from dsp.arithmetic import clamp, probability
from dsp.cues import RhythmCues
from dsp.kernel import kernel
from dsp.models.network import Network
from dsp.rhythm.atria import Atria
from dsp.rhythm.fibrillation import Fibrillation
from dsp.rhythm.logits import MeanLogits, follow_logits
from dsp.rhythm.racing import Racing
from dsp.rhythm.switch import Switch, turn_off, weigh
from dsp.signal.gaps import Share
from dsp.state import State

_NOISE_LEANING, _NOISE_LIMIT, _NOISE_ON, _NOISE_OFF = 0.5, 2.0, 3.0, 4.0


class Rhythm(State):
    means: MeanLogits
    fibrillation: Fibrillation
    atria: Atria
    racing: Racing
    noise: Switch
    noisy: Share
    cues: RhythmCues
    vt_probability: float
    quality: float


@kernel
def follow_network(rhythm: Rhythm, network: Network) -> None:
    """Once a hop."""
    means, cues = rhythm.means, rhythm.cues
    follow_logits(means, network.rhythm_logits[0], network.beat_logits)
    cues.vf_logit, cues.vt_logit, cues.noise_logit = means.hop.vf, means.hop.vt, means.hop.noise
    cues.lasting_noise_logit, cues.lasting_vf_logit = means.seconds.noise, means.seconds.vf
    cues.atrial_on = rhythm.atria.switch.on


@kernel
def judge_noise(rhythm: Rhythm, now_s: float, quiet: bool) -> None:
    """A faint trace is never noisy, however it looks when magnified: it may be asystole."""
    logit = -_NOISE_LIMIT if quiet or rhythm.fibrillation.switch.on else rhythm.means.second.noise
    evidence = clamp(logit - _NOISE_LEANING, -_NOISE_LIMIT, _NOISE_LIMIT)
    weigh(rhythm.noise, now_s, evidence, _NOISE_ON, _NOISE_OFF)
    rhythm.quality, rhythm.vt_probability = 1 - probability(logit), probability(rhythm.means.second.vt)


@kernel
def suspend_verdicts(rhythm: Rhythm, now_s: float) -> None:
    """While blind, nothing is known."""
    turn_off(rhythm.fibrillation.switch, now_s)
    turn_off(rhythm.atria.switch, now_s)
    turn_off(rhythm.noise, now_s)
    rhythm.racing.on, rhythm.racing.seconds = False, 0
    rhythm.quality = rhythm.fibrillation.probability = rhythm.vt_probability = 0.0
