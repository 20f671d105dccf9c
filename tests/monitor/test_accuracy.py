"""Floors under the figures of docs/accuracy.md. Raise them when the figures rise.

DS2, nstdb and EC13 are held out. The other databases were trained on, so their floors only catch breakage.
"""

import json
import statistics

import pytest

from tests.support.running import alarms, ecgmon
from tests.support.signals import events_of, of_type, raised_kinds, recorded


def evaluate(folder, *records):
    result = ecgmon("evaluate", folder, *records, "--json", "--jobs", 1, check=True)
    return json.loads(result.stdout)


def short_of(figures, **floors):
    return {name: figures[name] for name, floor in floors.items() if not figures[name] >= floor}


def test_mitdb_ds2(data_dir):
    scores = evaluate(data_dir / "mitdb", "DS2")
    assert not short_of(scores["beats"], qrs_se=99.95, qrs_ppv=99.9, v_se=98.5, v_ppv=98, s_se=76, s_ppv=77)
    assert not short_of(scores["af"], se=95, ppv=92, episode_se=57, episode_ppv=80)
    assert scores["vf"]["false_alarms"] == 0


def test_nstdb(data_dir):
    scores = evaluate(data_dir / "nstdb")
    assert not short_of(scores["beats"], qrs_se=95.3, qrs_ppv=91, v_se=84, v_ppv=92)
    assert scores["vf"]["false_alarms"] == 0


def test_svdb(data_dir):
    beats = evaluate(data_dir / "svdb")["beats"]
    assert not short_of(beats, qrs_se=99.95, qrs_ppv=99.95, v_se=96, v_ppv=93, s_se=85, s_ppv=89)


@pytest.mark.parametrize(("database", "least_found", "most_false"), [("cudb", 37, 9), ("vfdb", 20, 5)])
def test_vf(data_dir, database, least_found, most_false):
    vf = evaluate(data_dir / database)["vf"]
    assert vf["found"] >= least_found
    assert vf["median_delay_s"] <= 4
    assert vf["false_alarms"] <= most_false
    assert vf["stuck_percent"] <= 1.5


@pytest.mark.parametrize("database", ["mitdb", "svdb"])
def test_no_ambulatory_record_is_unmonitored(data_dir, tmp_path, database):
    ecgmon("analyze", *(data_dir / database).glob("*.hea"), "--out", tmp_path, check=True)
    outputs = list(tmp_path.glob("*.jsonl"))
    assert len(outputs) >= 48
    assert [path.stem for path in outputs if b'"unmonitored"' in path.read_bytes()] == []


def test_icu_alarms(data_dir):
    assert not short_of(evaluate(data_dir / "challenge-2015")["icu"], score=87, true_kept=95.5)


def test_cu01_raises_vf_within_10_s(data_dir):
    events = events_of(*recorded(data_dir / "cudb" / "cu01", 0, 240))
    assert 214.2 < alarms(events, kind="vf")[0]["t"] < 224.2


@pytest.mark.parametrize("lead_count", [1, 2])
@pytest.mark.parametrize("name", ["100", "119"])
def test_no_high_alarm_without_cause(data_dir, name, lead_count):
    assert not raised_kinds(events_of(*recorded(data_dir / "mitdb" / name, 0, 1805, lead_count)), "high")


@pytest.mark.parametrize(("name", "duration_s", "bpm"), [("aami3a", 59, 80), ("aami3d", 47, 90)])
def test_ec13_irregular_rhythms_have_every_beat_counted(data_dir, name, duration_s, bpm):
    vitals = of_type(events_of(*recorded(data_dir / "aami-ec13" / name, 0, duration_s)), "vitals", 20)
    assert statistics.median(each["hr_bpm"] for each in vitals) == pytest.approx(bpm, abs=2)


def test_ec13_tachycardia_sounds_within_6_s(data_dir):
    events = events_of(*recorded(data_dir / "aami-ec13" / "aami4b_h", 0, 60))
    assert 30 < next(alarm["t"] for alarm in alarms(events) if alarm["priority"] == "high") < 36
