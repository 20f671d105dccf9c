"""The command group, `analyze` and `evaluate`, as a user runs them."""

import json
import os
import subprocess
import sys

import pytest
import wfdb

from monitor.cli import COMMANDS, environment
from tests.support.running import alarms, ecgmon, parse_lines


def test_help_lists_every_command_and_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "monitor", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert all(f"  {name} " in result.stdout for name in COMMANDS)
    assert "not a certified medical device" in " ".join(result.stdout.split())
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "click" in imported
    assert not imported & {"numpy", "numba", "scipy", "PyQt5", "wfdb", "aiomqtt", "asyncio"}


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("monitor", "monitor"),
        ("run --mqtt off --sped 2", "--speed"),
        ("run --mqtt off --speed 0", "--speed"),
        ("run --mqtt off --start nan", "--start"),
        ("run --mqtt off --fs 50", "from 100 to 2000"),
        ("run --mqtt off --bed a/b", "bed id"),
        ("run --mqtt off --config absent.toml", "absent.toml"),
        ("run --mqtt off loop:// --loop", "live port"),
        ("run --mqtt off absent\x1b[31m.csv", "absent"),
        ("analyze x.csv", "--out"),
        ("evaluate absent", "absent is no folder"),
    ],
)
def test_a_mistake_exits_2_with_one_line(tmp_path, arguments, named):
    result = ecgmon(*arguments.split(), cwd=tmp_path)
    assert (result.returncode, result.stdout) == (2, "")
    (line,) = result.stderr.splitlines()
    assert named in line
    assert line.isprintable()


@pytest.mark.parametrize("jobs", [1, 2])
def test_analyze_goes_on_past_a_bad_file_and_overwrites_no_namesake(data_dir, tmp_path, jobs):
    record, broken, out = data_dir / "mitdb" / "119", tmp_path / "broken.edf", tmp_path / "new" / "out"
    broken.write_bytes(b"\1\2\3")
    result = ecgmon(
        "analyze",
        broken,
        record,
        f"{record}.hea",
        "--out",
        out,
        "--jobs",
        jobs,
        "--start",
        100,
        "--duration",
        90,
    )
    assert (result.returncode, result.stdout) == (2, "")
    assert "broken.edf" in result.stderr
    assert "Traceback" not in result.stderr
    assert {path.name for path in out.iterdir()} == {"119.jsonl", "119.mon", "119-2.jsonl", "119-2.mon"}
    assert (out / "119.jsonl").read_bytes() == (out / "119-2.jsonl").read_bytes()
    events = parse_lines((out / "119.jsonl").read_text())
    assert 100 <= events[0]["t"] < events[-1]["t"] <= 190
    assert alarms(events, "pvc")
    found = wfdb.rdann(str(out / "119"), "mon")
    beats = [
        (sample, symbol) for sample, symbol in zip(found.sample, found.symbol, strict=True) if symbol != "+"
    ]
    assert beats == [
        (round(event["at"] * 360), event["label"]) for event in events if event["type"] == "beat"
    ]


def test_evaluate_prints_tables_and_scores_kept_files_as_json(data_dir, tmp_path):
    tables = ecgmon("evaluate", data_dir / "mitdb", "119", "201", "--out", tmp_path, "--jobs", 1, check=True)
    result = ecgmon("evaluate", data_dir / "mitdb", "119", "201", "--from", tmp_path, "--json", check=True)
    scores = json.loads(result.stdout)
    hits, missed, _ = scores["per_record"]["119"]["beats"]["qrs_tp_fn_fp"]
    assert hits + missed == 1661
    rows = [line.split() for line in tables.stdout.splitlines()]
    assert ["119", str(hits)] in [row[:2] for row in rows]
    assert ["Gross", *map(str, scores["beats"]["qrs_tp_fn_fp"])] in [row[:4] for row in rows]


@pytest.mark.parametrize("home_is_writable", [True, False])
def test_a_read_only_install_keeps_its_kernels_elsewhere(monkeypatch, tmp_path, home_is_writable):
    monkeypatch.setattr(os, "environ", {"XDG_CACHE_HOME": str(tmp_path)})
    monkeypatch.setattr("platformdirs.user_cache_path", lambda *_, **__: tmp_path / "ecgmon")
    # Permissions do not bind root, as whom tests may run.
    monkeypatch.setattr(environment, "_can_write", lambda path: home_is_writable and tmp_path in path.parents)
    environment.prepare_environment()
    folder = os.environ["NUMBA_CACHE_DIR"]
    assert folder == str(tmp_path / "ecgmon" / "kernels") if home_is_writable else os.access(folder, os.W_OK)
