import json
import os
import re

import numpy as np
import pytest
import wfdb
from click.testing import CliRunner

from drivers.source import SourceOptions
from monitor.cli import cli
from monitor.report.writing import write_report
from monitor.settings import Settings
from tests.support.running import alarms, ecgmon, parse_lines
from tools.rig.browser import chromium

KEYS = [
    "summary",
    "seven_class",
    "fractal",
    "poincare",
    "sampen",
    "ctm",
    "dfa",
    "phase_space",
    "spectrum",
    "multifractal",
]
# Added to a copy of the page, to learn what the browser made of it.
PROBE = """<script>addEventListener("load", () => {
  const boxes = selector => [...document.querySelectorAll(selector)].map(one => one.getBoundingClientRect());
  document.title = JSON.stringify({
    requests: performance.getEntriesByType("resource").length,
    overflows: document.documentElement.scrollWidth > innerWidth,
    charts: boxes(".chart svg").map(box => box.height),
    trace: document.querySelector("#alarm-vf + figure .strip path:not(.mark)").getBBox().width,
    text: document.body.innerText,
  });
});</script>"""


def run(*arguments):
    return CliRunner().invoke(cli, [*map(str, arguments)], catch_exceptions=False)


def report_json(folder, *arguments):
    result = run("report", *arguments, "--out", folder / "report.json")
    assert result.exit_code == 0, result.output
    return json.loads((folder / "report.json").read_text())


def test_json_from_reference_beats_uses_every_one_of_them(data_dir, tmp_path):
    figures = report_json(tmp_path, data_dir / "mitdb/119", "--beats", "atr")
    assert list(figures) == KEYS
    assert not any(section.get("unavailable") for section in figures.values())
    assert figures["summary"]["beat_counts"] == {"N": 1543, "S": 0, "V": 444, "F": 0, "Q": 0}
    reference = wfdb.rdann(str(data_dir / "mitdb/119"), "atr")
    rr_ms = np.diff(reference.sample[np.isin(reference.symbol, ["N", "V"])]) / 0.36
    assert figures["poincare"]["sd1_ms"] == pytest.approx(np.diff(rr_ms).std() / 2**0.5)
    assert figures["poincare"]["sd1_bpm"] == pytest.approx(np.diff(60_000 / rr_ms).std() / 2**0.5)
    assert figures["sampen"]["r"] == figures["ctm"]["r"][:9] == [step / 10 for step in range(1, 10)]
    assert figures["ctm"]["value"] == sorted(figures["ctm"]["value"])
    assert [lead["verdicts"] is not None for lead in figures["multifractal"]["leads"]] == [False, True]


def test_beats_and_alarms_are_those_of_analyze(data_dir, tmp_path):
    source = (data_dir / "mitdb/119", "--start", 100, "--duration", 29)
    summary = report_json(tmp_path, *source)["summary"]
    assert run("analyze", *source, "--out", tmp_path).exit_code == 0
    events = parse_lines((tmp_path / "119.jsonl").read_text())
    labels = [event["label"] for event in events if event["type"] == "beat"]
    assert summary["beat_counts"] == {label: labels.count(label) for label in "NSVFQ"}
    assert sorted(one["kind"] for one in summary["episodes"]) == sorted(one["kind"] for one in alarms(events))
    assert summary["episodes"]
    assert (summary["start_s"], summary["duration_s"]) == (100, 29)


def test_a_terminal_that_states_no_size_gets_a_progress_bar(data_dir, tmp_path, monkeypatch):
    screen, device = pytest.importorskip("pty").openpty()
    with os.fdopen(screen, "rb", buffering=0) as shown, os.fdopen(device, "w", encoding="utf-8") as terminal:
        monkeypatch.setattr("sys.stderr", terminal)
        write_report(
            str(data_dir / "mitdb/100"), tmp_path / "r.json", SourceOptions(duration_s=5), Settings()
        )
        print("done", file=terminal, flush=True)
        assert re.search(rb"Analysing +0% \|", shown.read(4096))


def test_the_page_opens_and_prints_in_chromium(data_dir, tmp_path):
    page = tmp_path / "new folder" / "cu01.html"
    result = ecgmon("report", data_dir / "cudb/cu01", "--out", page)
    assert (result.returncode, result.stdout) == (0, ""), result.stderr
    html = page.read_text(encoding="utf-8")
    assert not re.search(r"""(src|href)=["'](?!#|data:)|<script|url\((?!#)""", html)

    probed = tmp_path / "probed.html"
    probed.write_text(re.sub("<meta http-equiv.*", PROBE, html), encoding="utf-8")
    dom = chromium(tmp_path / "profile", "--window-size=1100,900", "--dump-dom", probed.as_uri())
    seen = json.loads(re.search("<title>(.*?)</title>", dom)[1])
    assert (seen["requests"], seen["overflows"]) == (0, False)
    assert len(seen["charts"]) >= 8
    assert min(seen["charts"]) > 150
    assert seen["trace"] > 1750
    for words in (
        "Ventricular fibrillation",
        "Research verdict",
        "Measured accuracy",
        "not a certified",
        "too short",
    ):
        assert words in seen["text"]

    chromium(tmp_path / "profile", f"--print-to-pdf={tmp_path / 'cu01.pdf'}", page.as_uri())
    assert 3 <= len(re.findall(rb"/Type /Page\b", (tmp_path / "cu01.pdf").read_bytes())) <= 12


@pytest.mark.parametrize(
    ("source", "out", "flags", "words"),
    [
        ("mitdb/100", "report.pdf", [], ".html or .json"),
        ("mitdb/100", "folder.html", [], "is a folder"),
        ("mitdb/100", "earlier.html/report.html", [], "Cannot write"),
        ("mitdb/100", "earlier.html", ["--beats", "qrs"], "--beats"),
        ("aami-ec13/aami3a", "earlier.html", ["--beats", "atr"], "no .atr file"),
        ("mitdb/absent.hea", "earlier.html", [], "absent"),
    ],
)
def test_a_mistake_exits_2_in_one_line_and_loses_nothing(data_dir, tmp_path, source, out, flags, words):
    (tmp_path / "folder.html").mkdir()
    (tmp_path / "earlier.html").write_text("kept")
    result = run("report", data_dir / source, "--out", tmp_path / out, *flags)
    assert result.exit_code == 2
    assert words in result.stderr.splitlines()[-1]
    assert (tmp_path / "earlier.html").read_text() == "kept"
    assert {path.name for path in tmp_path.iterdir()} == {"folder.html", "earlier.html"}


def test_the_usual_beat_has_its_figures_its_trends_and_its_picture(data_dir, tmp_path):
    source = (data_dir / "mitdb/115", "--duration", 90)
    waves = report_json(tmp_path, *source)["summary"]["waves"]
    assert run("analyze", *source, "--out", tmp_path).exit_code == 0
    vitals = [each for each in parse_lines((tmp_path / "115.jsonl").read_text()) if each["type"] == "vitals"]
    for name in ("pr_ms", "qrs_ms", "qt_ms", "qtc_ms", "st_mv"):
        shown = [each[name] for each in vitals if each[name] is not None]
        assert waves[name]["median"] == pytest.approx(np.median(shown), abs=1e-3)
    for detector, chart_count in (("network", 2), ("classic", 0)):
        assert run("report", *source, "--detector", detector, "--out", tmp_path / "r.html").exit_code == 0
        section = (tmp_path / "r.html").read_text().partition('id="waves"')[2].partition("</section>")[0]
        assert section.count("<svg") == chart_count
