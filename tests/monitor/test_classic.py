"""The classic detector: the same analysis and alarms, with no network."""

import json
from pathlib import Path

import numpy as np
import pytest

import ecgmon as library
from dsp import Analyzer, Status
from dsp.models.small import classic_weights
from tests.support.poor_contact import assert_never_calm, real_vf, sinus_until
from tests.support.running import alarms, ecgmon, findings, parse_lines
from tests.support.signals import draw, events_of, of_type, raised_kinds, recorded, steady
from tools.training.classic_tables import INPUTS, printed


def classic_events(signal, fs_hz=250, **options):
    return events_of(signal, fs_hz, detector="classic", **options)


def test_it_needs_none_of_the_networks_weights(monkeypatch):
    monkeypatch.setattr("dsp.analyzer.shipped_weights", lambda: 1 / 0)
    events = classic_events(draw(steady(0.5, 40, 75), 40))
    assert not alarms(events)
    assert {(each["hr_bpm"], each["rhythm"]) for each in of_type(events, "vitals", 12)} == {(75, "regular")}


def test_a_wide_early_beat_is_a_pvc_and_a_narrow_one_is_left_alone():
    beats = [*steady(0.5, 20, 75), (20.2, "V"), *steady(21.3, 30, 75), (29.8, "N"), *steady(30.8, 40, 75)]
    labelled = of_type(classic_events(draw(beats, 40)), "beat", 12)
    assert [(round(beat["at"], 1), beat["label"]) for beat in labelled if beat["label"] != "N"] == [
        (20.2, "V")
    ]


@pytest.mark.parametrize(
    ("kind", "after"),
    [
        ("asystole", []),
        ("asystole", steady(20.5, 60, 75, "P")),
        ("vt", steady(20.2, 60, 170, "V")),
        ("extreme_brady", steady(21.5, 60, 30)),
    ],
)
def test_it_raises_the_lethal_alarms(kind, after):
    assert 20 < alarms(classic_events(sinus_until(20, 60, after)), kind)[0]["t"] < 30


def test_it_finds_vf_and_is_never_calm_in_it(data_dir):
    events = classic_events(np.r_[sinus_until(30, 30), real_vf(data_dir, 60)])
    assert 30 < alarms(events, "vf")[0]["t"] < 40
    assert_never_calm(events, 30)


def test_it_leaves_af_alone(data_dir):
    signal = recorded(data_dir / "mitdb" / "201", 0, 120)
    assert "af" in raised_kinds(events_of(*signal))
    events = classic_events(*signal)
    assert not raised_kinds(events) & {"af", "flutter"}
    assert {beat["label"] for beat in of_type(events, "beat")} <= {"N", "V", "Q"}


def test_its_findings_do_not_depend_on_the_chunks(data_dir):
    signal, fs_hz = recorded(data_dir / "mitdb" / "207", 20, 80)
    analyzer = Analyzer(fs_hz, detector="classic")
    cuts = np.sort(np.random.default_rng(0).integers(len(signal), size=400))
    chunked = [finding for chunk in np.split(signal, cuts) for finding in analyzer.process(chunk)]
    assert repr(chunked) == repr(Analyzer(fs_hz, detector="classic").process(signal))
    assert any(isinstance(finding, Status) and finding.vf for finding in chunked)


def test_the_flag_the_setting_and_the_keywords_all_choose_it(data_dir, tmp_path):
    record, config = data_dir / "mitdb" / "208", tmp_path / "settings.toml"
    config.write_text('detector = "classic"')
    wanted = library.analyze(record, duration=60, detector="classic").events
    assert wanted != library.analyze(record, duration=60).events
    assert wanted == library.analyze(record, duration=60, config=config).events
    assert wanted != library.analyze(record, duration=60, config=config, detector="network").events
    ecgmon("analyze", record, "--duration", 60, "--detector", "classic", "--out", tmp_path, check=True)
    assert parse_lines((tmp_path / "208.jsonl").read_text()) == wanted
    stream = library.Stream(360, detector="classic", origin="replay")
    assert stream.push(recorded(record, 0, 60, 2)[0]) + stream.finish() == wanted


def test_an_unknown_detector_is_refused(tmp_path):
    with pytest.raises(ValueError, match="network, classic"):
        library.Stream(360, detector="modern")
    assert ecgmon("analyze", "x", "--detector", "modern", "--out", tmp_path).returncode == 2


def test_a_recording_says_which_detector_ran_and_is_played_with_it(tmp_path):
    flags = "--headless", "--json", "--mqtt", "off", "--speed", "max", "--duration", 100
    live = ecgmon("run", *flags, "--detector", "classic", "--record", tmp_path / "night", check=True)
    assert '"detector":"classic"' in (tmp_path / "night" / "run0001_0001.hea").read_text()
    again = ecgmon("run", tmp_path / "night", *flags, check=True)
    assert "made with the classic detector" in again.stderr
    assert findings(parse_lines(again.stdout)) == findings(parse_lines(live.stdout))
    other = ecgmon("run", tmp_path / "night", *flags, "--detector", "network", check=True)
    assert findings(parse_lines(other.stdout)) != findings(parse_lines(live.stdout))


def test_the_manual_prints_the_shipped_models():
    manual, weights = (Path(__file__).parents[2] / "docs" / "classic.md").read_text(), classic_weights()
    for name in INPUTS:
        assert "\n".join(printed(weights, name)) in manual


def scores_of(folder, *records):
    flags = "--json", "--jobs", 1, "--detector", "classic"
    return json.loads(ecgmon("evaluate", folder, *records, *flags, check=True).stdout)


def test_its_floors_on_ds2(data_dir):
    scores = scores_of(data_dir / "mitdb", "DS2")
    floors = {"qrs_se": 99.65, "qrs_ppv": 99.7, "v_se": 88, "v_ppv": 92}
    assert {name: scores["beats"][name] for name in floors if scores["beats"][name] < floors[name]} == {}
    assert scores["vf"]["false_alarms"] <= 2


def test_its_floors_on_vf(data_dir):
    """These records were trained on, so this only catches breakage."""
    parts = [scores_of(data_dir / database)["vf"] for database in ("cudb", "vfdb")]
    assert sum(part["found"] for part in parts) >= 52
    assert sum(part["false_alarms"] for part in parts) <= 35
