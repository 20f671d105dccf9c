"""A lethal rhythm never looks calm, however bad the connection."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from drivers.source import Block, SampleState
from monitor.alarms.limits import AlarmLimits
from monitor.alarms.sight import TRANSITIONS, Sign
from monitor.analysis.actions import Action
from tests.support.needs import script_beside
from tests.support.poor_contact import (
    FS_HZ,
    assert_never_calm,
    electrode_noise,
    flicker,
    real_vf,
    seconds,
    sinus_until,
)
from tests.support.running import alarms
from tests.support.signals import draw, events_of, new_analysis, of_type, raised_kinds, recorded, steady

ONSET_S, END_S = 30, 110
COUNT = END_S * FS_HZ
TIMES_S = np.arange(COUNT) / FS_HZ
GAP_KINDS = [SampleState.LEAD_OFF, SampleState.NO_DATA, SampleState.LOST]


def span(from_s, to_s):
    return (from_s <= TIMES_S) & (to_s > TIMES_S)


def arrest(rhythm, data_dir=None):
    signal = sinus_until(ONSET_S, END_S, steady(ONSET_S, END_S, 180, "V") * (rhythm == "vt"))
    if rhythm == "vf":
        signal[ONSET_S * FS_HZ :] = real_vf(data_dir, END_S - ONSET_S)
    return signal


def test_the_manual_shows_the_table_of_transitions():
    manual = (Path(__file__).parents[3] / "docs" / "alarms.md").read_text()
    rows = [["From", *(sign.value for sign in Sign)]]
    for state, row in TRANSITIONS.items():
        rows.append([f"**{state.value}**", *("" if to is state else to.value for to in row.values())])
    cells = [[cell.strip() for cell in line.split("|")[1:-1]] for line in manual.splitlines()]
    assert [row for row in rows if row not in cells] == []


@pytest.mark.parametrize("seed", range(120))
def test_no_mix_of_faults_makes_an_arrest_look_calm(data_dir, seed):
    rng = np.random.default_rng(seed)

    def stretches(most):
        for _ in range(rng.integers(most + 1)):
            yield (
                rng.choice([ONSET_S - 5, rng.uniform(ONSET_S - 5, END_S)]),
                rng.choice([0.3, 1, 3, 10, 40, 80]),
            )

    signal = arrest(rng.choice(["asystole", "vf"]), data_dir)
    signal += rng.choice([0, 0, 0.2, 1]) * np.sin(2 * np.pi * 60.1 * TIMES_S)
    states = np.zeros(COUNT, int)
    for from_s, for_s in stretches(3):
        states[span(from_s, from_s + for_s)] = rng.choice(GAP_KINDS)
    for from_s, _ in stretches(2):
        every_s, share = np.exp(rng.uniform(np.log([0.3, 0.02]), np.log([4, 0.7])))
        states = np.maximum(states, flicker(COUNT, from_s, every_s, share * every_s, rng.choice(GAP_KINDS)))
    for from_s, for_s in stretches(3):
        noise = electrode_noise(
            data_dir, rng.choice(["em", "ma", "bw"]), rng.uniform(0.02, 0.6), COUNT, 9 * from_s
        )
        signal += noise * np.interp(TIMES_S - from_s, [0, 0.1, for_s, for_s + 0.1], [0, 1, 1, 0])
    assert_never_calm(events_of(signal, states=states), ONSET_S, states)


@pytest.mark.parametrize("hum_mv", [0.2, 0.5, 1])
@pytest.mark.parametrize(("every_s", "for_s"), [(0.3, 0.075), (0.35, 0.012), (0.52, 0.02), (0.8, 0.1)])
@pytest.mark.parametrize("rhythm", ["asystole", "vf"])
def test_hum_that_is_cut_by_a_flickering_lead_is_no_heartbeat(data_dir, rhythm, every_s, for_s, hum_mv):
    signal = arrest(rhythm, data_dir) + hum_mv * np.sin(2 * np.pi * 60.1 * TIMES_S)
    states = flicker(COUNT, ONSET_S - 4.375, every_s, for_s)
    assert_never_calm(events_of(signal, states=states), ONSET_S, states)


@pytest.mark.parametrize(("every_s", "for_s"), [(1, 0.1), (3, 0.4), (0.4, 0.08), (2, 0.7)])
def test_silence_adds_up_across_a_flickering_lead(every_s, for_s):
    events = events_of(arrest("asystole"), states=flicker(COUNT, 20, every_s, for_s))
    assert alarms(events, "asystole")[0]["t"] < ONSET_S + 11
    assert not alarms(events, "asystole", "cleared")
    assert alarms(events, "lead_off")[0]["t"] < 27


@pytest.mark.parametrize("share", [0.3, 0.4, 0.5])
@pytest.mark.parametrize("every_s", [0.35, 0.5, 1, 1.5])
def test_vf_that_a_chattering_lead_chops_up_gives_no_beats(data_dir, every_s, share):
    states = flicker(COUNT, 25, every_s, share * every_s)
    assert_never_calm(events_of(arrest("vf", data_dir), states=states), ONSET_S, states)


@pytest.mark.parametrize("bpm", [23, 50, 72, 110])
def test_the_rate_is_read_between_the_flickers(bpm):
    signal = sinus_until(ONSET_S, END_S, steady(ONSET_S + 0.3, END_S, bpm))
    events = events_of(signal, states=flicker(COUNT, 20, 1, 0.1))
    rates = [vitals["hr_bpm"] for vitals in of_type(events, "vitals", 50)]
    assert np.mean([rate is not None and abs(rate - bpm) <= 0.12 * bpm for rate in rates]) > 0.8
    assert ("extreme_brady" in raised_kinds(events)) == (bpm < 40)


def test_a_lead_that_flickers_to_its_rail_gives_no_beats():
    counts = np.round(2048 + 225 * arrest("asystole"))
    counts[flicker(COUNT, 20, 0.9, 0.1) > 0] = 4095
    events = events_of(counts / 225)
    assert_never_calm(events, ONSET_S)
    assert "lead_off" in raised_kinds(events)


@pytest.mark.parametrize("rhythm", ["asystole", "vf", "vt"])
@pytest.mark.parametrize(
    ("state", "cause"), [(SampleState.LEAD_OFF, "lead_off"), (SampleState.NO_DATA, "no_data")]
)
def test_unmonitored_stands_in_for_a_high_alarm_while_sight_is_lost(data_dir, rhythm, state, cause):
    events = events_of(arrest(rhythm, data_dir), states=span(50, 70) * state)
    (cleared,) = [alarm for alarm in alarms(events, rhythm, "cleared") if alarm["t"] > 50]
    (unmonitored,) = alarms(events, "unmonitored")
    assert (cleared["superseded_by"], cleared["t"]) == (cause, unmonitored["t"])
    assert (unmonitored["priority"], unmonitored["evidence"]["lost_during"]) == ("high", rhythm)
    assert 70 < alarms(events, rhythm)[-1]["t"] < 80
    assert alarms(events, "unmonitored", "cleared")[0]["superseded_by"]
    assert all("high" in on.values() for vitals, on in seconds(events) if vitals["t"] > 40)


@pytest.mark.parametrize("limit_s", [20, 60])
def test_unmonitored_comes_after_its_limit_and_clears_on_a_rhythm(limit_s):
    limits = AlarmLimits(unmonitored_s=limit_s)
    events = events_of(sinus_until(END_S, END_S), states=span(20, 90) * SampleState.LEAD_OFF, limits=limits)
    assert alarms(events, "unmonitored")[0]["t"] == pytest.approx(20 + limit_s, abs=2)
    (cleared,) = alarms(events, "unmonitored", "cleared")
    assert 92 < cleared["t"] < 98
    assert "superseded_by" not in cleared
    assert raised_kinds(events) == {"lead_off", "unmonitored"}


def test_a_bed_that_never_had_a_patient_is_not_unmonitored():
    assert raised_kinds(events_of(np.zeros(COUNT), states=span(0, END_S) * SampleState.LEAD_OFF)) == {
        "lead_off"
    }


def test_an_analysis_that_restarts_during_a_high_alarm_is_unmonitored():
    analysis = new_analysis(FS_HZ)
    analysis.take(Block.of(arrest("asystole")))
    events = analysis.take(Action("restart"))
    assert alarms(events, "unmonitored")[0]["t"] == alarms(events, "asystole", "cleared")[0]["t"]


@pytest.mark.parametrize("hum_hz", [50.1, 59.9])
@pytest.mark.parametrize("hum_mv", [0.2, 2])
def test_a_heart_and_the_lack_of_one_are_read_through_hum(hum_hz, hum_mv):
    events = events_of(arrest("asystole") + hum_mv * np.sin(2 * np.pi * hum_hz * TIMES_S) * (TIMES_S > 20))
    assert of_type(events, "vitals", 29)[0]["hr_bpm"] == 72
    assert raised_kinds(events) == {"pause", "asystole"}
    assert_never_calm(events, ONSET_S)


@pytest.mark.parametrize("calibrated", [True, False])
@pytest.mark.parametrize(
    ("height_mv", "width_s", "bpm"), [(0.3, 0.022, 90), (0.35, 0.03, 60), (0.25, 0.018, 120)]
)
def test_p_waves_never_become_beats(height_mv, width_s, bpm, calibrated):
    from_peak_s = (TIMES_S + 30 / bpm) % (60 / bpm) - 30 / bpm
    signal = arrest("asystole") + height_mv * np.exp(-0.5 * (from_peak_s / width_s) ** 2) * (
        TIMES_S > ONSET_S + 0.2
    )
    events = events_of(signal if calibrated else np.round(512 + 200 * signal), calibrated=calibrated)
    assert alarms(events, "asystole")[0]["t"] < ONSET_S + 6
    assert not alarms(events, "asystole", "cleared")


@pytest.mark.parametrize("height_mv", [1, 5])
def test_pacing_spikes_without_capture_are_asystole(height_mv):
    signal = arrest("asystole")
    signal[(np.arange(ONSET_S + 0.3, END_S, 60 / 70) * FS_HZ).astype(int)] += height_mv
    events = events_of(signal)
    assert alarms(events, "asystole")[0]["t"] < ONSET_S + 10
    assert_never_calm(events, ONSET_S)


@pytest.mark.parametrize("height_mv", [0.2, 0.4])
def test_fine_vf_is_a_lethal_alarm(data_dir, height_mv):
    signal, vf = arrest("asystole"), real_vf(data_dir, END_S - ONSET_S)
    signal[ONSET_S * FS_HZ :] += vf * height_mv / np.ptp(vf.reshape(-1, FS_HZ), axis=1).mean()
    events = events_of(signal)
    assert alarms(events, "vf")[0]["t"] < ONSET_S + 10
    assert_never_calm(events, ONSET_S)


@pytest.mark.parametrize("name", ["101", "109", "115", "122"])
def test_a_lead_whose_gain_falls_to_a_quarter_is_still_read(data_dir, name):
    signal, fs_hz = recorded(data_dir / "mitdb" / name, 600, 700)
    signal = signal - np.median(signal)
    events = events_of(np.r_[signal[: 50 * fs_hz], signal[50 * fs_hz :] / 4], fs_hz)
    assert not raised_kinds(events, "high")
    assert None not in [vitals["hr_bpm"] for vitals in of_type(events, "vitals", 58)]


@pytest.mark.parametrize("rhythm", ["asystole", "vf", "vt"])
@pytest.mark.parametrize("seen", ["from the start", "when the lead returns"])
def test_a_patient_already_in_a_lethal_rhythm_has_its_alarm_within_10_s(data_dir, rhythm, seen):
    signal = arrest(rhythm, data_dir)
    if seen == "from the start":
        assert alarms(events_of(signal[50 * FS_HZ :]), rhythm)[0]["t"] < 10
    else:
        assert 50 < alarms(events_of(signal, states=span(20, 50) * SampleState.LEAD_OFF), rhythm)[0]["t"] < 60


@pytest.mark.parametrize("buffer_count", [64, 208, 1000, 4096])
def test_a_buffer_sent_over_and_over_is_an_alarm_and_is_still_analysed(buffer_count):
    signal = np.round(200 * draw(steady(0.5, 150, 72), 150)) / 200
    start, stop = 20 * FS_HZ, 120 * FS_HZ
    signal[start:stop] = np.resize(signal[start - buffer_count : start], stop - start)
    events = events_of(signal)
    (raised,) = alarms(events, "stuck_signal")
    assert 20 < raised["t"] < (32 if buffer_count < 600 else 75)
    assert 120 < alarms(events, "stuck_signal", "cleared")[0]["t"] < 140
    if buffer_count > 200:
        assert of_type(events, "vitals", 100)[0]["hr_bpm"] == pytest.approx(72, abs=4)


def test_a_flat_line_in_coarse_steps_is_no_repeated_buffer():
    assert "stuck_signal" not in raised_kinds(events_of(np.round(40 * draw([], 600)) / 40))


def test_the_stress_cases_all_pass(data_dir):
    script = script_beside(data_dir, "stress.py")
    command = [sys.executable, script, data_dir, "--ecgmon", Path(sys.executable).with_name("ecgmon")]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
