"""The scores, against an independent scorer and against cases worked by hand."""

import json
import runpy
import sys

import numpy as np
import pytest
import wfdb

from drivers.source import SourceOptions
from monitor.batch.annotations import AnnotationWriter
from monitor.batch.job import Job, run_job
from monitor.common.errors import UserError
from monitor.common.events import encode_lines
from monitor.evaluation import score_folder
from monitor.evaluation.beats import beat_figures, compare_beats
from monitor.evaluation.episodes import compare_episodes, episode_figures
from monitor.evaluation.records import Label
from monitor.evaluation.spans import Span
from monitor.settings import Settings
from tests.support.needs import script_beside

CASES = [
    ("mitdb", ["201", "203", "207", "208"], ["beats", "vf", "af"]),
    ("cudb", ["cu01", "cu04", "cu09"], ["beats", "vf"]),
    ("vfdb", 3, ["vf", "af"]),
    ("challenge-2015", 25, ["icu"]),
]


@pytest.fixture
def assert_scorers_agree(data_dir, monkeypatch, capsys):
    script = script_beside(data_dir, "score.py")

    def assert_scorers_agree(data, out, names, parts):
        ours = score_folder(data, out, names)
        for part in parts:
            monkeypatch.setattr(sys, "argv", [str(script), part, str(data), str(out), *names])
            runpy.run_path(str(script), run_name="__main__")
            theirs = json.loads(capsys.readouterr().out)
            assert theirs.pop("records") == ours["records"]
            assert {key: ours[part][key] for key in theirs} == theirs

    return assert_scorers_agree


def choose(data, names):
    """The names as given, or so many spread over the folder."""
    if isinstance(names, list):
        return names
    everything = sorted(path.stem for path in data.glob("*.hea"))
    return everything[:: len(everything) // names][:names]


def write_bad_answers(record, out, random):
    """Beats that are shifted, doubled, missed and mislabelled, and alarms at random."""
    header = wfdb.rdheader(str(record))
    end_s = header.sig_len / header.fs
    true_s = wfdb.rdann(str(record), "atr").sample / header.fs if record.with_suffix(".atr").exists() else []
    beats_s = np.repeat(true_s, random.choice([0, 1, 1, 1, 2, 3], len(true_s)))
    beats_s = np.abs(beats_s + random.normal(0, 0.1, len(beats_s))).tolist()
    events = [
        {"type": "beat", "t": at, "at": at, "label": str(random.choice(list("NSVFQ")))} for at in beats_s
    ]
    for kind in ("vf", "vt", "asystole", "extreme_brady", "extreme_tachy", "af", "flutter"):
        for index, t in enumerate(np.sort(random.uniform(0, end_s, random.integers(2, 40))).tolist()):
            state = ("raised", "cleared")[index % 2]
            events.append({"type": "alarm", "t": t, "kind": kind, "state": state, "onset": t, "end": t})
    events.sort(key=lambda event: event["t"])
    (out / f"{record.name}.jsonl").write_bytes(encode_lines(events))
    with (out / f"{record.name}.mon").open("wb") as file:
        writer = AnnotationWriter(file, header.fs)
        writer.add(events)
        writer.close()


@pytest.mark.parametrize(("folder", "names", "parts"), CASES)
def test_counts_equal_the_reference_scorers_on_bad_answers(
    assert_scorers_agree, data_dir, tmp_path, folder, names, parts
):
    data, random = data_dir / folder, np.random.default_rng(57)
    for name in (names := choose(data, names)):
        write_bad_answers(data / name, tmp_path, random)
    assert_scorers_agree(data, tmp_path, names, parts)


@pytest.mark.parametrize(("folder", "names", "parts"), CASES)
def test_counts_equal_the_reference_scorers_on_the_monitors_answers(
    assert_scorers_agree, data_dir, tmp_path, folder, names, parts
):
    data = data_dir / folder
    for name in (names := choose(data, names)):
        outcome = run_job(Job(str(data / name), name, tmp_path, SourceOptions(), Settings()), lambda _: None)
        assert outcome.status == 0, outcome.message
    assert_scorers_agree(data, tmp_path, names, parts)


def test_the_ec57_rules_on_a_case_worked_by_hand():
    def labels(*beats):
        return [Label(time_s, symbol, "") for time_s, symbol in beats]

    reference = labels((1, "V"), (11, "V"), (12, "F"), (13, "N"), (14, "A"), (15, "V"), (16, "/"))
    answer = labels((11.15, "V"), (12, "V"), (12.9, "N"), (13.05, "V"), (14, "S"), (16, "S"), (21, "V"))
    figures = beat_figures(compare_beats(reference, answer, from_s=10, unscored=[Span(20, 30)]))
    assert [figures[f"{name}_tp_fn_fp"] for name in ("qrs", "v", "s")] == [[5, 1, 1], [1, 1, 1], [1, 0, 0]]


def test_episodes_count_by_any_overlap_and_by_duration():
    agreement = compare_episodes([Span(0, 10), Span(20, 50)], [Span(9, 12), Span(13, 14), Span(60, 66)], 100)
    figures = episode_figures([agreement])
    assert [figures[key] for key in ("episode_se", "episode_ppv", "se", "ppv")] == [50, 33.33, 2.5, 10]


def test_a_missing_output_is_an_error_rather_than_a_better_score(data_dir, tmp_path):
    with pytest.raises(UserError, match=r"119\.mon"):
        score_folder(data_dir / "mitdb", tmp_path, ["119"])
