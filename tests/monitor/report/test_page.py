import re
from html.parser import HTMLParser

import numpy as np
import pytest

from monitor.alarms.evidence import evidence_text
from monitor.report import wording
from monitor.report.episodes import group_episodes
from monitor.report.figures import compute_figures
from monitor.report.page import render_page
from monitor.report.strips import LEFT, make_strips
from tests.support.known_series import synthetic_ecg, white_noise
from tests.support.studies import alarm, study_of

BEATS_S = np.arange(0.5, 25)


class Page(HTMLParser):
    def __init__(self, study):
        super().__init__()
        self.tags, self.ids, self.text = [], [], ""
        self.feed(render_page(study, compute_figures(study)))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.ids += [value for name, value in attributes if name == "id"]

    def handle_data(self, data):
        self.text += data


def traced(lane):
    """A strip's unbroken trace as places and heights above its zero, in millimetres."""
    points = np.array(re.findall(r"-?\d+", lane.path), float).reshape(-1, 2).cumsum(axis=0)
    return (points[:, 0] - LEFT) / 10, (lane.zero - points[:, 1]) / 10


def test_a_strip_is_at_25_mm_a_second_and_10_mm_a_millivolt():
    wave = np.sin(2 * np.pi * 5 * np.arange(7200) / 360)
    (strip,) = make_strips(study_of([6, 8], samples=wave, fs_hz=360), 5)
    across_mm, up_mm = traced(strip.lanes[0])
    assert up_mm == pytest.approx(10 * np.sin(2 * np.pi * across_mm / 5), abs=0.15)
    assert (strip.lanes[0].scale, strip.lanes[0].pulse) == ("10 mm/mV", 100)
    assert strip.beats == [(LEFT + 250, "N"), (LEFT + 750, "N")]
    assert strip.intervals == [(LEFT + 500, 2000)]


@pytest.mark.parametrize(
    ("gain", "calibrated", "scale"),
    [(3, True, "5 mm/mV"), (900, True, "0.015 mm/mV"), (900, False, "not calibrated")],
)
def test_a_tall_signal_is_drawn_whole_and_says_its_scale(gain, calibrated, scale):
    (strip,) = make_strips(
        study_of(BEATS_S, samples=gain * synthetic_ecg(BEATS_S, 25), calibrated=calibrated), 5
    )
    (lane,) = strip.lanes
    heights = lane.zero - 10 * traced(lane)[1]
    assert lane.top < heights.min() < heights.max() < strip.height
    assert lane.scale == scale


@pytest.mark.parametrize("beats_s", [BEATS_S[:10], BEATS_S[:0]])
def test_an_uncalibrated_flat_line_is_not_stretched_to_look_like_vf(beats_s):
    counts = np.round(512 + 200 * synthetic_ecg(beats_s, 25) + white_noise(25 * 250))
    (strip,) = make_strips(study_of(beats_s, samples=counts, calibrated=False), 15)
    assert 0 < np.ptp(traced(strip.lanes[0])[1]) < 2


def test_the_pen_lifts_over_a_gap():
    samples = synthetic_ecg(BEATS_S, 25)
    samples[1500:1750] = np.nan
    assert make_strips(study_of(BEATS_S, samples=samples), 5)[0].lanes[0].path.count("M") == 2


def test_when_room_is_short_every_kind_and_every_high_alarm_keeps_a_strip():
    alarms = [event for row in range(40) for event in alarm("couplet", 2 * row, 2 * row + row / 40, row)]
    alarms += [event for row in range(12) for event in alarm("vt", 5 * row, 5 * row + 3, 100 + row)]
    study = study_of(np.arange(0.5, 100), alarms=alarms + alarm("pause", 50, 53, 200))
    assert all(entry.strips for group in group_episodes(study) for entry in group.entries)
    vt, pause, couplets = group_episodes(study, budget_bytes=300_000)
    assert all(entry.strips for entry in vt.entries + pause.entries)
    shown, _, undrawn = couplets.split()
    assert [entry.episode.onset_s for entry in shown] == [78]
    assert undrawn
    drawn = [strip for group in (vt, pause, couplets) for entry in group.entries for strip in entry.strips]
    assert sum(strip.size_bytes for strip in drawn) <= 300_000


def test_names_from_the_file_stay_text():
    name = "<script>$x^$</script>"
    beats_s = np.cumsum(0.8 + 0.03 * white_noise(45))
    page = Page(
        study_of(beats_s, name=name, leads=(name,), summary=name, alarms=alarm("vt", 5, 9, message=name))
    )
    assert "script" not in page.tags
    assert page.text.count(name) >= 6
    assert len(page.ids) == len(set(page.ids))


@pytest.mark.parametrize("samples", [np.zeros(1), np.zeros(20_000), np.full(20_000, np.nan)])
def test_a_recording_with_nothing_in_it_still_gets_a_page_that_says_so(samples):
    page = Page(study_of([], samples=samples))
    assert page.text.count("not computed") >= 8
    assert not re.search(r"\b(None|nan)\b", page.text)


def test_wording():
    assert [wording.clock(one) for one in (0, 214.9, 86_400, None)] == ["0:00:00", "0:03:34", "24:00:00", "–"]
    assert [wording.span(one) for one in (2.04, 59.7, 3725)] == ["2.0 s", "1 min 0 s", "1 h 2 min"]
    assert [wording.share(one) for one in (1, 0.99999, 0.5)] == ["100%", "99.9%", "50.0%"]
    assert [wording.number(one, 1) for one in (-0.01, -1234.56, None)] == ["0.0", "−1,234.6", "–"]


def test_evidence_is_put_in_words_with_units():
    figures = {
        "usual_rr_ms": 1644.2,
        "hr_bpm": 132,
        "silent_s": 4.1,
        "fd": 1.0742,
        "sampen": None,
        "port": "COM3",
    }
    assert evidence_text(figures) == "usual RR 1644 ms, HR 132/min, silent 4.1 s, FD 1.07, port COM3"


def test_losing_sight_of_the_patient_ranks_with_the_other_high_alarms():
    alarms = alarm("pvc", 3, 4) + alarm("vt", 10, 15, 2, superseded_by="lead_off")
    alarms += alarm("lead_off", 15, 22, 3) + alarm("unmonitored", 15, 22, 4)
    study = study_of(BEATS_S, alarms=alarms)
    groups = group_episodes(study)
    assert [group.kind for group in groups] == ["vt", "unmonitored", "pvc", "lead_off"]
    assert len(groups[1].entries[0].strips) == len(groups[0].entries[0].strips) == 2
    figures = compute_figures(study)
    high = [one["kind"] for one in figures["summary"]["episodes"] if one["priority"] == "high"]
    assert high == ["vt", "unmonitored"]
    page = render_page(study, figures)
    assert "Patient not monitored" in re.search(r'<p class="grave">.*?</p>', page, re.DOTALL)[0]
    assert "2 of high priority" in page
    assert '<h3 id="alarm-unmonitored"><i class="dot high">' in page
