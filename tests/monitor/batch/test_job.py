import pytest

from drivers.source import SourceOptions
from monitor.analysis.analysis import Analysis
from monitor.batch.job import Job, output_names, run_job
from monitor.settings import Settings


@pytest.mark.parametrize(
    ("sources", "names"),
    [
        (["a/100", "b/100.hea", "c/100.edf"], ["100", "100-2", "100-3"]),
        (["a/x.csv", "b/x.csv", "x-2.csv"], ["x", "x-3", "x-2"]),
        (["Rest.csv", "rest.edf", "day.1.csv"], ["Rest", "rest-2", "day.1"]),
        (["-", "mqtt://127.0.0.1/ward/bed:1.ecg"], ["stdin", "bed_1_ecg"]),
    ],
)
def test_names_never_clash(sources, names):
    assert output_names(sources) == names


def test_a_dot_in_a_record_or_folder_name_is_no_extension(tmp_path):
    (tmp_path / "rec.v1.hea").touch()
    (tmp_path / "night.2").mkdir()
    assert output_names([str(tmp_path / "rec.v1"), f"{tmp_path}/night.2/"]) == ["rec.v1", "night.2"]


def test_a_failed_job_leaves_earlier_results_as_they_were(data_dir, tmp_path, monkeypatch):
    (tmp_path / "119.jsonl").write_text("earlier")
    monkeypatch.setattr(Analysis, "finish", lambda _: 1 / 0)
    job = Job(str(data_dir / "mitdb" / "119"), "119", tmp_path, SourceOptions(duration_s=20), Settings())
    outcome = run_job(job, lambda _: None)
    assert outcome.status == 1
    assert "ZeroDivisionError" in outcome.message
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"119.jsonl": "earlier"}


def test_the_events_of_a_recording_are_never_replaced(tmp_path):
    (tmp_path / "run0001_0001.dat").touch()
    job = Job(str(tmp_path / "run0001_0001.hea"), "run0001_0001", tmp_path, SourceOptions(), Settings())
    assert "is part of a recording" in run_job(job, lambda _: None).message
