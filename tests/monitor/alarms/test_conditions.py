"""Each alarm, from made-up ECG through the whole analysis."""

import numpy as np
import pytest

from drivers.source import Block, SampleState
from monitor.alarms.limits import AlarmLimits
from monitor.analysis.actions import Action
from tests.support.running import alarms
from tests.support.signals import (
    beat_times,
    draw,
    events_of,
    new_analysis,
    of_type,
    raised_kinds,
    recorded,
    steady,
)

SINUS = steady(0.5, 20, 75)  # the last beat is at 19.7 s
TIMES_S = np.arange(60 * 250) / 250


def after_sinus(*steps):
    """Sinus rhythm, then a beat for each (interval, shape), then sinus rhythm to the end of a minute."""
    times_s = SINUS[-1][0] + np.cumsum([interval_s for interval_s, _ in steps])
    middle = [(at_s, shape) for at_s, (_, shape) in zip(times_s, steps, strict=True)]
    return draw(SINUS + middle + steady(times_s[-1] + 0.8, 60, 75), 60)


PVC = [(0.5, "V"), (1.1, "N")]
RHYTHMS = {
    "pvc": (PVC, set()),
    "couplet": ([(0.5, "V"), (0.45, "V"), (1.1, "N")], {"pvc"}),
    "v_run": ([(0.5, "V"), (0.45, "V"), (0.45, "V"), (1.1, "N")], {"pvc"}),
    "r_on_t": ([(0.3, "V"), (1.3, "N")], {"pvc"}),
    "bigeminy": (PVC * 5, {"pvc"}),
    "trigeminy": ([*PVC, (0.8, "N")] * 5, {"pvc"}),
    "pvc_rate": (PVC * 12, {"pvc", "bigeminy"}),
    "vt": ([(0.45, "V")] * 9 + [(1.0, "N")], {"pvc"}),
    "pause": ([(3.0, "N")], set()),
    "hr_high": ([(0.46, "N")] * 45, set()),
    "hr_low": ([(1.35, "N")] * 14, set()),
    "extreme_brady": ([(1.8, "N")] * 9, {"hr_low"}),
    "svt": ([(0.33, "N")] * 10 + [(1.0, "N")], set()),
    "extreme_tachy": ([(0.41, "N")] * 40, {"hr_high"}),
    "asystole": ([(8.0, "N")], {"pause"}),
}


@pytest.mark.parametrize("kind", RHYTHMS)
def test_a_rhythm_raises_its_alarm_once_and_no_other(kind):
    steps, companions = RHYTHMS[kind]
    events = events_of(after_sinus(*steps))
    assert raised_kinds(events) - {"hr_high"} == ({kind} | companions) - {"hr_high"}
    (raised,) = alarms(events, kind=kind)
    assert raised["evidence"]
    assert 17 < raised["onset"] <= raised["t"]
    if kind != "pvc_rate":
        (cleared,) = alarms(events, kind, "cleared")
        assert cleared["episode"] == raised["episode"]
        assert raised["onset"] <= cleared["end"] <= cleared["t"]
        assert "superseded_by" not in cleared


def test_sinus_rhythm_raises_nothing():
    events = events_of(draw(steady(0.5, 60, 75), 60))
    assert not alarms(events)
    assert {(v["hr_bpm"], v["rhythm"], v["pvc_per_min"]) for v in of_type(events, "vitals", 12)} == {
        (75, "regular", 0)
    }


def test_two_shapes_of_pvc_are_multiform():
    signal = after_sinus(*[*PVC, (0.8, "N"), (0.8, "N")] * 6)
    assert "multiform" not in raised_kinds(events_of(signal))
    for at_s in 20.2 + 3.2 * np.array([1, 3, 5]):
        signal[abs(TIMES_S - at_s - 0.15) < 0.3] *= -1
    assert "multiform" in raised_kinds(events_of(signal))


def test_an_early_beat_of_normal_shape_is_s():
    events = events_of(after_sinus((0.48, "N"), (0.9, "N")))
    assert [beat["label"] for beat in of_type(events, "beat", 19, 22)] == ["N", "S", "N", "N"]


def test_pvc_lasts_until_30_s_without_one():
    (cleared,) = alarms(events_of(after_sinus(*PVC)), "pvc", "cleared")
    assert cleared["t"] == pytest.approx(20.2 + 30, abs=1)


@pytest.mark.parametrize("bpm", [20, 30, 200, 280])
def test_the_rate_is_right_across_its_range(bpm):
    assert of_type(events_of(draw(steady(0.5, 60, bpm), 60)), "vitals")[-1]["hr_bpm"] == pytest.approx(
        bpm, abs=1
    )


@pytest.mark.parametrize("bpm", [40, 120])
def test_the_rate_follows_a_step_within_10_s(bpm):
    events = events_of(draw(steady(0.5, 20, 80) + steady(20, 40, bpm), 40))
    assert of_type(events, "vitals", 30)[0]["hr_bpm"] == pytest.approx(bpm, abs=2)


def test_a_rate_that_hovers_at_a_limit_does_not_flap():
    beats_s = np.cumsum(0.5 + 0.008 * np.sin(np.arange(240) / 8))
    events = events_of(draw([(at_s, "N") for at_s in beats_s], 120))
    assert len(alarms(events, kind="hr_high")) == 1


ASYSTOLES = {
    "flat": draw(SINUS, 60, noise_mv=0),
    "a little noise": draw(SINUS, 60, noise_mv=0.03),
    "P waves alone": draw(SINUS + steady(20.5, 60, 75, "P"), 60),
    "hum throughout": draw(SINUS, 60) + np.sin(2 * np.pi * 50 * TIMES_S),
    "hum that begins with it": draw(SINUS, 60) + 0.75 * np.sin(2 * np.pi * 50 * TIMES_S) * (TIMES_S > 20),
    "wander": draw(SINUS, 60) + np.sin(2 * np.pi * 0.25 * TIMES_S),
}


@pytest.mark.parametrize("case", ASYSTOLES)
def test_asystole_sounds_within_5_s_and_stays_with_no_beat_invented(case):
    events = events_of(ASYSTOLES[case])
    assert 23.7 < alarms(events, kind="asystole")[0]["t"] < 24.7
    assert not alarms(events, "asystole", "cleared")
    assert not len(beat_times(events, 20))
    assert {(v["hr_bpm"], v["rhythm"]) for v in of_type(events, "vitals", 25)} == {(None, "asystole")}


@pytest.mark.parametrize("bpm", [45, 80])
@pytest.mark.parametrize("width_s", [0.04, 0.07, 0.1, 0.12])
@pytest.mark.parametrize("height_mv", [0.5, 5])
def test_a_simulators_bare_triangles_are_counted(bpm, width_s, height_mv):
    from_peak_s = (TIMES_S - 0.5 + 30 / bpm) % (60 / bpm) - 30 / bpm
    events = events_of(height_mv * (1 - abs(from_peak_s) / (width_s / 2)).clip(0))
    assert {vitals["hr_bpm"] for vitals in of_type(events, "vitals", 20)} == {bpm}
    assert not raised_kinds(events) & {"asystole", "extreme_brady", "lead_off"}


def test_a_qrs_of_015_mv_is_not_counted():
    signal = draw(steady(0.5, 30, 75), 30, noise_mv=0)
    assert not len(beat_times(events_of(signal * 0.15 / np.ptp(signal))))


@pytest.mark.parametrize(
    ("kind", "signal"), [("asystole", draw([], 20)), ("vt", draw(steady(0.2, 20, 170, "V"), 20))]
)
def test_a_lethal_rhythm_is_found_from_the_first_second(kind, signal):
    assert alarms(events_of(signal), kind=kind)[0]["t"] < 8


@pytest.mark.parametrize("hum_mv", [0, 1])
def test_vf_is_found_from_the_first_second(data_dir, hum_mv):
    signal, _ = recorded(data_dir / "cudb" / "cu01", 240, 300)
    assert alarms(events_of(signal + hum_mv * np.sin(2 * np.pi * 50 * TIMES_S)), kind="vf")[0]["t"] < 8


def test_vf_that_fades_out_becomes_asystole(data_dir):
    signal = np.r_[recorded(data_dir / "cudb" / "cu01", 240, 260)[0], draw([], 20)]
    events = events_of(signal)
    (cleared,) = alarms(events, "vf", "cleared")
    assert cleared["superseded_by"] == "asystole"
    assert alarms(events, kind="asystole")[0]["t"] - cleared["t"] < 3


LOOSE_LEADS = {
    "a rail": lambda signal: np.where(TIMES_S > 20, 1023, signal),
    "from rail to rail": lambda signal: np.where(
        TIMES_S > 20, 1023 * (np.sin(2 * np.pi * 60.1 * TIMES_S) > 0), signal
    ),
}


@pytest.mark.parametrize("case", LOOSE_LEADS)
def test_a_loose_lead_is_neither_asystole_nor_a_healthy_patient(case):
    counts = LOOSE_LEADS[case](400 + 200 * draw(steady(0.5, 60, 75), 60))
    events = events_of(counts.round(), calibrated=False)
    assert alarms(events, kind="lead_off")[0]["t"] < 25
    assert not raised_kinds(events, "high")
    assert {(v["hr_bpm"], v["rhythm"]) for v in of_type(events, "vitals", 25)} == {(None, "unreadable")}


def test_a_lead_off_supersedes_vt_rather_than_ending_it():
    signal = draw(SINUS + steady(20.2, 60, 170, "V"), 60)
    events = events_of(signal, states=np.where(TIMES_S > 30, SampleState.LEAD_OFF, 0))
    assert [cleared.get("superseded_by") for cleared in alarms(events, "vt", "cleared")] == ["lead_off"]


def test_single_lost_samples_are_bridged_and_sustained_loss_is_an_alarm():
    states = np.zeros(len(TIMES_S), int)
    states[5000:10000:15] = SampleState.LOST
    events = events_of(draw(steady(0.5, 60, 75), 60), states=states)
    assert raised_kinds(events) == {"data_loss"}
    assert alarms(events, "data_loss", "cleared")
    assert len(beat_times(events, 20, 40)) == 25


def test_limits_move_an_alarm_and_switching_it_off_clears_it():
    block = Block.of(draw(steady(0.5, 30, 75), 30))
    analysis = new_analysis(250, limits=AlarmLimits(hr_high_bpm=70))
    assert raised_kinds(analysis.feed(block)) == {"hr_high"}
    (cleared,) = analysis.take(Action("limits", AlarmLimits(hr_high_bpm=70, off=("hr_high",))))
    assert cleared["superseded_by"] == "switched_off"
    assert "hr_high" not in raised_kinds(analysis.feed(block))


@pytest.mark.parametrize("name", ["102", "104", "107", "217", "109", "124"])
def test_paced_rhythm_and_bundle_branch_block_are_not_vt_even_when_fast(data_dir, name):
    signal, fs_hz = recorded(data_dir / "mitdb" / name, 560, 680)
    assert not raised_kinds(events_of(signal, fs_hz * 1.5)) & {"vt", "vf"}


@pytest.mark.parametrize("name", ["201", "203"])
def test_af_is_found_and_has_no_s_beats(data_dir, name):
    events = events_of(*recorded(data_dir / "mitdb" / name, 30, 150))
    (raised,) = alarms(events, kind="af")
    assert raised["onset"] < 10
    assert "S" not in {beat["label"] for beat in of_type(events, "beat", raised["t"])}


def test_saw_teeth_under_a_steady_rate_are_flutter():
    phases = 2 * np.pi * 5 * TIMES_S
    waves = 0.12 * (np.sin(phases) + 0.4 * np.sin(2 * phases))
    beats = steady(0.5, 60, 75)
    events = events_of(draw(beats, 60) - draw([(at_s, "P") for at_s, _ in beats], 60, noise_mv=0) + waves)
    assert of_type(events, "vitals")[-1]["rhythm"] == "flutter"


def test_a_tachycardia_that_began_abruptly_stays_s():
    events = events_of(after_sinus(*[(0.38, "N")] * 80))
    assert {beat["label"] for beat in of_type(events, "beat", 20, 50)} == {"S"}
    assert {beat["label"] for beat in of_type(events, "beat", 50.5)} == {"N"}


@pytest.mark.parametrize(
    ("steps", "kind"),
    [
        ([(0.5, "V"), *[(0.45, "V")] * 3, (1.1, "N")], "vt"),
        ([*[(0.38, "N")] * 10, (1.0, "N")], "extreme_tachy"),
        ([(1.7, "N")] * 2, "extreme_brady"),
    ],
)
def test_a_run_well_short_of_its_limit_raises_no_high_alarm(steps, kind):
    assert kind not in raised_kinds(events_of(after_sinus(*steps)))
