"""A recording's clock, its downtime and its marks, in each thing that is made from it."""

import json
import math
from datetime import datetime, time, timedelta

import edfio
import numpy as np
import pandas as pd
import pytest
import wfdb

import ecgmon
from drivers.source import SourceOptions
from monitor.export.writing import export
from monitor.live import Monitor
from monitor.report.writing import write_report
from monitor.settings import Settings
from tests.support import running
from tests.support.brokers import wait_until
from tests.support.nights import BEGAN, DOWN_S, FIRST_S, MARK_S, SECOND_S, demo, record_night
from tools.rig.recordings import record_run

pytestmark = pytest.mark.usefixtures("in_berlin")
LOCAL = datetime(2026, 3, 4, 23, 30)


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    return record_night(tmp_path_factory.mktemp("night"))


def exported(source, out):
    said = export(str(source), out, SourceOptions(), Settings())
    return out, said


def test_the_tables_keep_t_and_gain_the_clock(night):
    result = ecgmon.analyze(night)
    assert (result.started, result.started.utcoffset()) == (BEGAN, timedelta(hours=1))
    assert result.vitals["t"][-1] == FIRST_S + SECOND_S
    for table, column in (
        (result.beats, "at"),
        (result.vitals, "t"),
        (result.alarms, "onset"),
        (result.marks, "t"),
    ):
        assert table.dtype.names[-1] == "clock"
        since_s = np.array(
            [(datetime.fromisoformat(text) - BEGAN).total_seconds() for text in table["clock"]]
        )
        assert since_s == pytest.approx(table[column] + DOWN_S * (table[column] > FIRST_S), abs=0.002)
    assert result.marks["t"].tolist() == [MARK_S]


def test_samples_have_no_clock():
    result = ecgmon.analyze(np.concatenate([block.samples for block in demo(0, 20)]), 360)
    assert result.started is None
    assert set(result.beats["clock"]) == {None}


def test_the_report_shows_the_downtime_and_keeps_what_follows_in_its_place(night, tmp_path):
    study = write_report(str(night), tmp_path / "a.json", SourceOptions(), Settings(), only_summary=True)
    summary = json.loads((tmp_path / "a.json").read_text())["summary"]
    assert summary["duration_s"] == FIRST_S + DOWN_S + SECOND_S
    assert summary["usable_s"] <= FIRST_S + SECOND_S
    assert summary["rhythm_s"]["unmonitored"] == DOWN_S
    assert (summary["started"], summary["time_zone"]) == ("2026-03-04T23:30:00.000+0100", "CET, UTC+01:00")
    first, second = (one for one in summary["episodes"] if one["kind"] == "vf")
    assert second["onset_s"] - first["onset_s"] == pytest.approx(FIRST_S + DOWN_S - 20, abs=1.5)
    assert study.when(second["onset_s"]).startswith("23:35:3")
    assert np.isnan(study.samples(FIRST_S, DOWN_S)).all()
    later = study.samples(FIRST_S + DOWN_S + 5, 10)
    assert later == pytest.approx(study.samples(25, 10), abs=1e-3)
    (mark,) = summary["marks"]
    assert (mark["at_s"], mark["rhythm"]) == (MARK_S, "bigeminy")
    assert mark["ventricular"] >= 4


def test_the_page_tells_the_time_and_draws_each_mark(night, tmp_path):
    write_report(str(night), tmp_path / "a.html", SourceOptions(), Settings())
    page = (tmp_path / "a.html").read_text()
    assert "The monitor was not running</b> from 23:31:40 to 23:34:40" in page
    assert "Times of day are in CET, UTC+01:00" in page
    marks = page.partition('<section id="marks">')[2].partition("</section>")[0]
    assert "<b>23:30:50</b> bigeminy" in marks
    assert marks.count('class="strip"') == 2


def test_an_edf_export_is_dated_and_has_the_downtime_as_a_gap(night, tmp_path):
    edf = edfio.read_edf(exported(night, tmp_path / "a.edf")[0])
    assert datetime.combine(edf.startdate, edf.starttime) == LOCAL
    assert edf.duration == FIRST_S + DOWN_S + SECOND_S
    notes = [(one.onset, one.duration, one.text) for one in edf.annotations]
    assert {(MARK_S, 0, "mark"), (FIRST_S, DOWN_S, "BAD_ACQ_SKIP")} <= set(notes)
    assert max(onset for onset, _, text in notes if text.startswith("vf")) > FIRST_S + DOWN_S + 45
    assert ecgmon.analyze(tmp_path / "a.edf", duration=5).started == LOCAL


def test_a_wfdb_export_is_dated(night, tmp_path):
    record = wfdb.rdrecord(str(exported(night, tmp_path / "a.hea")[0].with_suffix("")))
    assert record.base_datetime == LOCAL
    assert np.isnan(record.p_signal[:, 0]).sum() == 360 * DOWN_S
    assert f"Mark at {MARK_S}.000 s." in map(str.strip, record.comments)


def test_a_csv_export_has_the_clock_and_the_marks_and_opens_again(night, tmp_path):
    table = pd.read_csv(exported(night, tmp_path / "a.csv")[0])
    assert list(table.columns[-2:]) == ["mark", "clock"]
    assert table.time_s[table["mark"] == 1].tolist() == pytest.approx([MARK_S], abs=0.01)
    assert table.clock[360 * FIRST_S] == "2026-03-04T23:34:40.000+0100"
    result = ecgmon.analyze(tmp_path / "a.csv", duration=30)
    assert (result.started, result.leads, result.fs) == (BEGAN, ("II", "V1"), 360)


def test_runs_that_lie_days_apart_are_exported_with_no_start_and_say_so(tmp_path):
    for day in (0, 3):
        record_run(tmp_path / "r", BEGAN + timedelta(days=day), demo(0, 10))
    path, said = exported(tmp_path / "r", tmp_path / "a.edf")
    assert "no start time" in said
    assert ecgmon.analyze(path).started is None


def test_analyze_writes_the_marks(night, tmp_path):
    running.ecgmon("analyze", night, "--out", tmp_path, check=True)
    events = running.parse_lines((tmp_path / f"{night.name}.jsonl").read_text())
    assert [event["t"] for event in events if event["type"] == "mark"] == [MARK_S]
    notes = wfdb.rdann(str(tmp_path / night.name), "mon")
    assert notes.sample[notes.aux_note.index("mark")] == 360 * MARK_S


@pytest.mark.parametrize(("stated", "start"), [("", None), ("22:30:00", time(22, 30))])
def test_a_hurried_replay_is_recorded_with_its_sources_clock_or_none(tmp_path, stated, start):
    (200 * np.concatenate([block.samples[:, 0] for block in demo(0, 30)])).astype("<i2").tofile(
        tmp_path / "a.dat"
    )
    (tmp_path / "a.hea").write_text(f"a 1 360 10800 {stated}\na.dat 16 200 16 0 0 0 0 II\n")
    with Monitor(str(tmp_path / "a.hea"), speed=math.inf, record=tmp_path / "r") as monitor:
        wait_until(lambda: monitor.ended)
        monitor.deliver(lambda: False)
    started = ecgmon.analyze(tmp_path / "r").started
    assert (started and started.replace(microsecond=0)) == start
