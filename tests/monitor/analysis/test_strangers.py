"""A heart that anyone can see is never called asystole, VT or VF."""

import json
import statistics
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from drivers.source import SampleState
from dsp.analyzer import Analyzer
from dsp.findings import Beat
from tests.support.needs import script_beside
from tests.support.poor_contact import flicker
from tests.support.running import alarms
from tests.support.signals import events_of, of_type, raised_kinds
from tests.support.strangers import FS_HZ, heart, in_denial, rhythmic, times

LETHAL = {"asystole", "vf", "vt", "unmonitored"}
TIMES_S = times(40)


def rates(events, from_s):
    return [vitals["hr_bpm"] for vitals in of_type(events, "vitals", from_s)]


def assert_reads(events, bpm, from_s):
    shown = [rate for rate in rates(events, from_s) if rate]
    assert not raised_kinds(events) & LETHAL
    assert len(shown) >= 0.9 * len(rates(events, from_s))
    assert statistics.median(shown) == pytest.approx(bpm, rel=0.05)


@pytest.mark.parametrize(
    ("bpm", "qrs_mv", "qrs_sd_ms"), [(45, 1, 10), (75, 0.5, 8), (75, 3, 12), (130, 1, 4), (210, 0.6, 4)]
)
@pytest.mark.parametrize("weights", [None, "in denial"])
def test_sharp_like_shaped_complexes_are_believed_whatever_the_models_say(bpm, qrs_mv, qrs_sd_ms, weights):
    assert_reads(events_of(heart(40, bpm, qrs_mv, qrs_sd_ms), weights=weights and in_denial()), bpm, 12)


def test_broad_complexes_that_the_models_deny_are_noise_and_not_asystole():
    assert raised_kinds(events_of(heart(40, 70, 1.5, 28), weights=in_denial())) == {"noise"}


def test_a_knock_shaped_like_a_qrs_does_not_become_the_usual_beat():
    def beats(signal):
        return [each for each in Analyzer(FS_HZ).process(signal) if isinstance(each, Beat)]

    plain = heart(40, 60)
    knock_s = beats(plain)[14].at_s
    knocked = beats(plain + 40 * np.exp(-0.5 * ((TIMES_S - knock_s) / 0.012) ** 2))
    assert min(beat.likeness for beat in knocked if beat.at_s > knock_s + 0.5) > 0.97


@pytest.mark.parametrize("calibrated", [True, False])
@pytest.mark.parametrize("from_s", [0, 15, 15.4])
@pytest.mark.parametrize("height_mv", [6, 90])
def test_a_jolt_is_no_silence_and_sets_no_scale(height_mv, from_s, calibrated):
    since_s = TIMES_S - from_s
    jolt = (
        height_mv * np.cos(5 * since_s) * np.where((since_s >= 0) & (since_s < 3), (1 - since_s / 3) ** 2, 0)
    )
    signal = heart(40, 62, 0.5) + jolt
    events = events_of(signal if calibrated else np.round(1000 * signal), calibrated=calibrated)
    assert_reads(events, 62, from_s + 11)
    if from_s and height_mv > 50:
        assert "noise" in raised_kinds(events)


@pytest.mark.parametrize("every_s", [0.3, 0.45, 0.6])
@pytest.mark.parametrize("height_mv", [-5, 20])
def test_an_electrode_that_chatters_as_it_goes_on_is_not_learned_as_the_beat(height_mv, every_s):
    spikes = sum(np.exp(-0.5 * ((TIMES_S - 0.7 - count * every_s) / 0.012) ** 2) for count in range(7))
    events = events_of(heart(40, 66, 0.3, 14) + height_mv * spikes)
    assert "asystole" not in raised_kinds(events)
    assert set(rates(events, 25)) == {66}


@pytest.mark.parametrize(("p_mv", "p_sd_s"), [(0.2, 0.016), (0.2, 0.025), (0.3, 0.025)])
@pytest.mark.parametrize("stop_s", [5.3, 14.5])
def test_p_waves_alone_are_asystole_after_a_heart_as_large_as_a_jolt(stop_s, p_mv, p_sd_s):
    p_waves = p_mv * np.exp(-0.5 * ((TIMES_S % 0.8 - 0.4) / p_sd_s) ** 2)
    events = events_of(np.where(stop_s > TIMES_S, heart(40, 70, 5), heart(40, 70, 0) + p_waves))
    assert alarms(events, "asystole")[0]["t"] < stop_s + 6
    assert not alarms(events, "asystole", "cleared")


@pytest.mark.parametrize("level_mv", [-1.5, 2, 40])
@pytest.mark.parametrize("calibrated", [True, False])
def test_an_amplifiers_rail_is_a_lead_off_though_it_has_noise(level_mv, calibrated):
    on_rail = (TIMES_S > 15) & (TIMES_S < 27)
    signal = np.where(on_rail, level_mv + heart(40, 70, qrs_mv=0), heart(40, 70))
    events = events_of(signal if calibrated else np.round(2000 + 250 * signal), calibrated=calibrated)
    assert alarms(events, "lead_off")[0]["t"] < 17.5
    assert_reads(events, 70, 35)


def test_a_slow_heart_that_goes_on_at_a_new_level_is_no_rail():
    events = events_of(heart(40, 28) + 20 * (TIMES_S > 15))
    assert rates(events, 37) == [28] * 4
    assert "asystole" not in raised_kinds(events)


@pytest.mark.parametrize("bpm", [45, 80, 140])
@pytest.mark.parametrize("qrs_mv", [0.08, 0.14])
def test_a_heart_too_faint_to_count_is_a_weak_signal(qrs_mv, bpm):
    events = events_of(heart(40, bpm, qrs_mv))
    assert raised_kinds(events) - {"noise"} == {"weak_signal"}
    assert alarms(events, "weak_signal")[0]["t"] < 8
    assert (set(rates(events, 0)), alarms(events, "weak_signal", "cleared")) == ({None}, [])


@pytest.mark.parametrize("seed", range(4))
def test_a_faint_heart_that_noise_keeps_from_marching_is_no_asystole(seed):
    noise = np.random.default_rng(seed).normal(0, 0.02, len(TIMES_S))
    events = events_of(heart(40, 66, 0.11) + noise)
    assert raised_kinds(events) - {"noise"} == {"weak_signal"}


def test_a_faint_heart_that_fades_further_as_it_breathes_is_no_asystole():
    size = np.interp(TIMES_S, [15, 16, 23, 24], [1, 0.48, 0.48, 1])
    assert not raised_kinds(events_of(heart(40, 66, 0.29) * size)) & LETHAL


@pytest.mark.parametrize("steps_hz", [2.4, 2.8, 3.2])
@pytest.mark.parametrize("bpm", [70, 150])
def test_a_runners_steps_are_not_vt_or_vf(bpm, steps_hz):
    assert not raised_kinds(events_of(heart(40, bpm) + rhythmic(40, 12, steps_hz, 1.2))) & LETHAL


def test_a_model_that_sees_vf_is_overruled_while_the_patients_own_qrs_marches_on():
    weights = in_denial()
    weights["network.rhythm_head"][-1, 0] += 40
    weights["vf.last"][:, -1, 0] += 40
    assert "vf" in raised_kinds(events_of(rhythmic(40, 0, 3, 1) + rhythmic(40, 0, 5, 1), weights=weights))
    assert "vf" not in raised_kinds(events_of(heart(40, 170), weights=weights))


@pytest.mark.parametrize(("bpm", "qrs_sd_ms"), [(330, 4), (420, 3), (600, 2), (750, 2)])
def test_a_mouse_is_a_technical_alarm_and_has_no_rate(bpm, qrs_sd_ms):
    events = events_of(heart(40, bpm, 1, qrs_sd_ms, 0.1, 1000), 1000)
    assert not raised_kinds(events, "high")
    assert "300 a minute" in alarms(events, "noise")[0]["message"]
    assert set(rates(events, 5)) == {None}


@pytest.mark.parametrize("state", [SampleState.LEAD_OFF, SampleState.NO_DATA])
@pytest.mark.parametrize("bpm", [52, 72, 110])
def test_a_lead_that_is_off_for_a_second_in_every_seven_keeps_a_rate(bpm, state):
    events = events_of(heart(100, bpm), states=flicker(100 * FS_HZ, 15, 7, 1.2, state))
    assert_reads(events, bpm, 15)
    assert state.name.lower() in raised_kinds(events)


def test_a_share_of_the_crowd_is_seen(data_dir):
    script = script_beside(data_dir, "crowd.py")
    assert (data_dir / "twelve-lead").is_dir()
    command = [sys.executable, script, data_dir, "--ecgmon", Path(sys.executable).with_name("ecgmon")]
    printed = subprocess.run([*command, "--share", "0.15"], capture_output=True, text=True, check=True).stdout
    counts = json.loads(printed.splitlines()[-1]).values()
    total = {rule: sum(kind[rule] for kind in counts) for rule in ("cases", "asystole", "lethal", "rate")}
    assert total["cases"] > 1800
    assert total["asystole"] == 0, printed
    assert total["lethal"] <= 5, printed  # broad tachycardias
    assert total["rate"] <= 8, printed
