import csv
import json

import numpy as np
import pandas as pd
import pytest

from drivers.source import Origin, SourceInfo
from monitor.tables.files import TABLE_SUFFIXES, writing_tables
from tests.support.running import alarms, ecgmon, parse_lines
from tests.support.studies import alarm


def beats(labels, first_s=10):
    """A second apart. Each interval is marked with its beat's number."""
    return [
        {"type": "beat", "at": first_s + number, "label": label, "rr_ms": 1000.5 + number if number else None}
        for number, label in enumerate(labels)
    ]


def written(folder, *batches):
    paths = [folder / f"x{suffix}" for suffix in TABLE_SUFFIXES]
    info = SourceInfo(name="x", origin=Origin.REPLAY, fs_hz=250, leads=("II",), calibrated=True, summary="")
    with writing_tables(paths, info) as tables:
        for events in batches:
            tables.add(events)
        tables.finish(end_s=30)
    return [path.read_text() for path in paths]


def test_only_intervals_between_two_normal_beats_are_kept(tmp_path):
    events = beats("NNVNNSNQNN")
    assert written(tmp_path, events[:4], [], events[4:])[3].split() == ["1001.5", "1004.5", "1009.5"]


def test_each_timed_interval_stands_at_the_beat_that_ends_it(tmp_path):
    assert written(tmp_path, beats("NNVNN"))[4] == "11.000\t1.0015\n14.000\t1.0045\n"


def test_the_timed_intervals_keep_a_records_length_and_give_the_reports_rmssd(data_dir, tmp_path):
    ecgmon("analyze", data_dir / "mitdb/208", "--csv", "--out", tmp_path, check=True)
    ecgmon("report", data_dir / "mitdb/208", "--out", tmp_path / "report.json", check=True)
    ends_s, nn_s = np.loadtxt(tmp_path / "208.nn.txt").T
    steps_s = np.diff(nn_s)[abs(np.diff(ends_s) - nn_s[1:]) < 0.003]
    reported_ms = json.loads((tmp_path / "report.json").read_text())["summary"]["hrv"]["rmssd_ms"]
    assert ends_s[-1] > 1750
    assert 1000 * np.sqrt(np.mean(steps_s**2)) == pytest.approx(reported_ms, rel=0.05)


@pytest.mark.parametrize("kind", ["noise", "data_loss", "lead_off", "asystole", "vf"])
def test_an_interval_is_dropped_if_an_alarm_later_says_that_beats_may_be_missing(tmp_path, kind):
    events = (
        beats("NNNNNN") + alarm("hr_low", 10, 20) + alarm(kind, 11.5, 12.5, 2) + alarm(kind, 14.5, None, 3)
    )
    assert written(tmp_path, events)[3].split() == ["1001.5", "1004.5"]


def test_an_episode_is_one_row_and_an_open_one_has_no_clearing(tmp_path):
    events = alarm("vt", 5, 9, superseded_by="vf") + alarm("vf", 9, None, 2)
    assert written(tmp_path, events[:1], events[1:])[1].splitlines() == [
        "kind,priority,onset,raised,cleared,superseded_by,clock",
        "vt,high,5,6,11,vf,",
        "vf,high,9,10,,,",
    ]


def test_with_no_events_the_tables_keep_their_titles(tmp_path):
    assert [len(text.splitlines()) for text in written(tmp_path)] == [1, 1, 1, 0, 0, 2]


def test_the_command_writes_tables_that_hold_its_events(data_dir, tmp_path):
    ecgmon("analyze", data_dir / "mitdb" / "119", "--duration", 120, "--csv", "--out", tmp_path, check=True)
    events = parse_lines((tmp_path / "119.jsonl").read_text())
    for name, event_type in (("beats", "beat"), ("vitals", "vitals")):
        table = pd.read_csv(tmp_path / f"119.{name}.csv")
        assert table.pop("clock").isna().all()  # mitdb does not say when it was recorded
        expected = pd.DataFrame([event for event in events if event["type"] == event_type])
        expected = expected.drop(columns=["v", "type", "bed", "origin", *(["t"] if name == "beats" else [])])
        pd.testing.assert_frame_equal(
            table, expected.apply(lambda column: column.fillna(float("nan"))).infer_objects()
        )
    with (tmp_path / "119.alarms.csv").open(newline="") as file:
        rows = [(row["kind"], float(row["raised"])) for row in csv.DictReader(file)]
    assert rows == [(event["kind"], event["t"]) for event in alarms(events)] != []
    intervals_ms = pd.read_csv(tmp_path / "119.rr.txt", header=None)[0]
    # Those around this patient's PVCs are about 540 and 1,300 ms.
    assert len(intervals_ms) > 50
    assert intervals_ms.between(750, 1100).all()
