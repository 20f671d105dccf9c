"""The verdict on VF, with a judge that always gives the same odds."""

import math

import pytest

from dsp.engine.memory import Memory
from dsp.rhythm import fibrillation
from dsp.rhythm.logits import MeanLogits


@pytest.fixture
def seconds_to_turn(monkeypatch):
    """Unless it is told otherwise, the network sees VF and no VT."""

    def count(is_on, judge_logit, noise_logit=-5, vf_logit=2, vt_logit=-3, bpm=60, spikiness=0):
        monkeypatch.setattr(fibrillation, "run_judge", lambda *_: judge_logit)
        monkeypatch.setattr(fibrillation, "measure_waveform", lambda *_: None)
        memory, means, vf = Memory.new(), MeanLogits.new(), fibrillation.Fibrillation.new()
        means.second.vf, means.second.vt, vf.switch.on = vf_logit, vt_logit, is_on
        for signs in (vf.inputs.least, vf.inputs.most):
            signs.cycle_hz, signs.slope_kurtosis = math.log(bpm / 60), spikiness
        means.lasting.noise = noise_logit
        for second in range(1, 60):
            fibrillation.judge_vf(
                vf, means, memory.windows, memory.beat_cues, memory.conditioner, (0, 0), 0.0, 60.0 + second
            )
            if vf.switch.on != is_on:
                return second
        return None

    return count


@pytest.mark.parametrize(("noise_logit", "seconds"), [(1, 6), (-4, 2)])
def test_lasting_noise_delays_the_verdict_and_does_not_prevent_it(seconds_to_turn, noise_logit, seconds):
    assert seconds_to_turn(False, 1.55, noise_logit) == seconds


@pytest.mark.parametrize(("judge_logit", "seconds"), [(-20, 3), (-1, 10), (0, 49), (0.3, None)])
def test_the_verdict_ends_sooner_the_surer_the_judge_is(seconds_to_turn, judge_logit, seconds):
    assert seconds_to_turn(True, judge_logit) == seconds


@pytest.mark.parametrize(
    ("bpm", "spikiness", "vf_logit", "is_flutter"),
    [(245, 0, -2, True), (245, 1, 2, True), (245, 1, -2, False), (180, 0, 2, False)],
)
def test_fast_vt_is_flutter_unless_it_may_be_svt(seconds_to_turn, bpm, spikiness, vf_logit, is_flutter):
    seconds = seconds_to_turn(False, -1, vf_logit=vf_logit, vt_logit=2, bpm=bpm, spikiness=spikiness)
    assert seconds in ((5, 6) if is_flutter else (None,))
