"""`report --summary`: what a doctor is handed."""

import dataclasses
import re
from datetime import datetime

import numpy as np
import pytest

from drivers.clock import Clock
from monitor.alarms.kinds import KINDS
from monitor.report.figures import compute_figures
from monitor.report.gallery import pvc_gallery
from monitor.report.page import render_summary
from tests.support.running import ecgmon
from tests.support.studies import alarm, study_of
from tools.rig.browser import chromium


def printed_pages(page):
    printed = page.with_suffix(".pdf")
    chromium(page.with_name("profile"), f"--print-to-pdf={printed}", "--no-pdf-header-footer", page.as_uri())
    document = printed.read_bytes()
    assert b"/MediaBox [0 0 59" in document  # A4
    return len(re.findall(rb"/Type\s*/Page\b", document))


def test_it_has_no_verdict_and_a_title_stays_text(data_dir, tmp_path):
    page = tmp_path / "208.html"
    ecgmon(
        "report", data_dir / "mitdb/208", "--summary", "--title", "<b>Mum</b> & co", "--out", page, check=True
    )
    text = page.read_text()
    assert "&lt;b&gt;Mum&lt;/b&gt; &amp; co" in text
    assert not re.search("Research verdict|healthy|Higuchi", text)
    assert all(part in text for part in ("PVC burden", "Pairs", "PVC shapes", "Pauses", 'class="strip"'))
    assert printed_pages(page) <= 3


@pytest.mark.parametrize("hours", [26, 48])
def test_the_fullest_recording_still_takes_three_pages(tmp_path, hours):
    """With every kind of alarm, many pauses and marks, and the tallest strips."""
    random, duration_s = np.random.default_rng(0), hours * 3600
    times_s = np.cumsum(random.choice([0.8, 2.4], 3100 * hours, p=[0.8, 0.2]))
    samples = np.tile(random.uniform(-1.9, 1.9, 1000).repeat(25).astype(np.float32), duration_s // 100)
    events = [
        each
        for number, kind in enumerate(KINDS, 1)
        for each in alarm(kind, 999 * number, 999 * number + 70, number)
    ]
    events += [{"type": "mark", "t": 2000.0 * number} for number in range(1, 41)]
    labels = "".join(random.choice(list("NVS"), len(times_s)))
    study = study_of(
        times_s,
        labels,
        samples=samples,
        block=1 << 20,
        alarms=events,
        clock=Clock.starting(datetime(2026, 1, 1, 8, 20)),
    )
    study = dataclasses.replace(study, downtime=[(at_s, at_s) for at_s in range(5)])
    figures = compute_figures(study, keys=["summary"])
    figures["summary"]["title"] = "Wide words " * 27
    (page := tmp_path / "full.html").write_text(render_summary(study, figures))
    assert printed_pages(page) == 3


def test_the_gallery_counts_each_shape_wherever_its_peak_was_found():
    times_s, kinds = np.arange(1.0, 301), np.arange(300) % 10
    axis_s = np.arange(302 * 250) / 250
    samples = np.random.default_rng(0).normal(0, 0.02, len(axis_s))
    for at_s, kind in zip(times_s, kinds, strict=True):
        near = np.abs(axis_s - at_s) < 0.3
        x = (axis_s[near] - at_s) / (0.04 if kind in (2, 4, 6, 8) else 0.01)
        samples[near] += (
            -1.5 * np.exp(-(x**2)) if kind == 8 else np.exp(-(x**2)) * (1 + 3 * x * (kind in (2, 4, 6)))
        )
    labels = "".join("V" if kind in (2, 4, 6, 8) else "N" for kind in kinds)
    gallery = pvc_gallery(study_of(times_s + 0.04 * (kinds == 4), labels, samples=samples))
    assert ([shape.beat_count for shape in gallery.shapes], gallery.other_count) == ([90, 30], 0)
    assert gallery.shapes[1].coupling_ms == pytest.approx(1000)
