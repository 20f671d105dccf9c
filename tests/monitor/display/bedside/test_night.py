"""Looking back on a night at the bedside: trends, the history, marks, standby and kept limits."""

import time
from datetime import UTC, datetime, timedelta

import msgspec
import numpy as np
import pytest
from pyqtgraph.Qt import QtCore

from monitor.alarms.limits import AlarmLimits
from monitor.display import theme
from monitor.display.review import idleness
from monitor.display.state.day import DAY_S, Day
from monitor.display.trace_store import Beat, TraceStore
from monitor.display.wording import DASHES
from monitor.live import Monitor
from monitor.settings import Settings
from tests.support.nights import FIRST_S, MARK_S, SECOND_S, record_night
from tests.support.running import HandFedBoard
from tests.support.windows import press, run_frames, share_of, tap
from tools.rig.qt import run_until


def kinds(window):
    return [entry.alarm["kind"] for entry in window.inbox.history.entries]


def click_trend(window, at_s):
    lane = window.trends.rate
    lane.grab()
    tap(lane, QtCore.QPoint(round(lane.x_px(at_s)), lane.height() // 2))
    return window.review


def is_vf(strip):
    """Of the demo patient, whose beats leave a flat line between them."""
    return np.mean(np.abs(strip.samples[-1500:-500, 0]) > 0.1) > 0.5


def test_a_recording_opens_with_its_alarms_in_the_history_and_on_the_seek_bar(
    open_window, tmp_path, in_berlin
):
    window = open_window(str(record_night(tmp_path / "night")))
    window.monitor.set_paused(True)
    run_until(lambda: len(window.replay_bar.seek_bar.ticks) > 2)
    assert window.replay_bar.position.text.startswith("23:30:0")
    vf = [entry for entry in window.inbox.history.entries if entry.alarm["kind"] == "vf"]
    assert [entry.outcome.endswith("then Monitor stopped") for entry in vf] == [True, False]
    ticks = window.replay_bar.seek_bar.ticks
    assert (MARK_S / (FIRST_S + SECOND_S), theme.MARK) in ticks
    assert all((entry.centre_s / (FIRST_S + SECOND_S), "#e8101c") in ticks for entry in vf)
    assert is_vf(vf[1].strip())
    mark = next(entry for entry in window.inbox.history.entries if not entry.is_alarm)
    assert {beat.label for beat in mark.strip().beats} == {"N", "V"}

    before = kinds(window)
    window.monitor.set_speed(float("inf"))
    window.monitor.set_paused(False)
    run_until(lambda: window.monitor.ended)
    run_frames(window)
    assert [kind for kind in kinds(window) if kind in ("vf", "mark")] == [
        kind for kind in before if kind in ("vf", "mark")
    ]


def test_history_and_trends_survive_a_restart(open_window, board, tmp_path):
    began = datetime.now(UTC) - timedelta(seconds=500)
    record_night(tmp_path / "night", began)
    (tmp_path / "night" / "run0001_0001.hea").write_text("damaged")
    window = open_window("board", source=board, record=tmp_path / "night")
    run_until(lambda: kinds(window).count("vf") == 2)
    press(window, "T")
    review = click_trend(window, -500 + 77)
    assert is_vf(review.strip)
    shown = datetime.fromisoformat(review.title.text.removeprefix("Strip at ")).astimezone()
    assert (shown - began).total_seconds() == pytest.approx(76, abs=6)


def test_a_demos_alarms_never_enter_a_patients_history(tmp_path):
    with Monitor(None, speed=float("inf"), record=tmp_path) as monitor:
        while not list(tmp_path.glob("*.hea")):
            time.sleep(0.01)
    assert not monitor.recorded_before()
    assert Monitor(None, record=tmp_path).recorded_before()
    assert not Monitor("board", source=HandFedBoard(), record=tmp_path).recorded_before()


def test_a_click_on_the_trends_opens_a_strip_that_the_trace_no_longer_holds(window, board):
    board.feed_demo(60, 90)
    for _ in range(3):
        window.catch_up()
        board.feed_demo(108, 200 - 20)
    window.catch_up()
    tap(window.buttons["trends"])
    run_frames(window)
    assert share_of(window.trends.rate, theme.ECG) > 0.001
    assert share_of(window.trends.alarms, "#e8101c") > 0
    assert window.inbox.store.oldest / 250 > 60
    strip = click_trend(window, 42).strip
    assert is_vf(strip)
    press(window, "Left")
    assert window.review.strip.end_s == pytest.approx(strip.start_s)
    assert len(window.review.strip.beats) > 15
    press(window, "Esc")
    assert window.trends.isVisible()


def test_the_day_forgets_what_is_a_day_old():
    day, store = Day("II", True), TraceStore(10)
    for at_s, level in ((100, 1.2345), (100 + DAY_S, -3e6)):
        store.append(at_s, np.full((500, 1), level, np.float32))
        store.beats.append(Beat(at_s + 1.5, "V"))
        day.add_trace(store, at_s, at_s + 2)
        strip = day.strip(at_s + 0.5, at_s + 2)
        assert strip.samples == pytest.approx(level, rel=0.004)
        assert strip.beats == (Beat(at_s + 1.5, "V"),)
    assert np.isnan(day.strip(100, 102).samples).all()
    assert not day.strip(100, 102).beats


def test_history_opens_on_the_newest_and_space_opens_it(window, board):
    press(window, "K")
    board.feed_flat_line(8)
    window.catch_up()
    press(window, "H")
    press(window, "End")
    press(window, "Space")
    assert window.review.title.text.startswith("Mark at ")
    press(window, "H")
    press(window, "H")
    press(window, "Space")
    alarm = window.review.entry.alarm
    assert alarm["kind"] == "asystole"
    assert (
        f"{datetime.fromisoformat(alarm['time']).astimezone():%Y-%m-%d %H:%M:%S} asystole"
        in window.review.file_name()
    )


@pytest.mark.parametrize("key", "FHT")
def test_a_new_high_alarm_closes_a_page_of_the_past(window, board, key):
    press(window, key)
    board.feed_demo(30, 50)
    window.catch_up()
    assert "pvc" in kinds(window)
    assert not window.overview.isVisible()
    board.feed_flat_line(8)
    window.catch_up()
    assert window.overview.isVisible()


def test_a_minute_without_a_touch_closes_it(window, monkeypatch):
    clock = type("Clock", (), {"monotonic": staticmethod(lambda: time.monotonic() - ago_s)})
    monkeypatch.setattr(idleness, "time", clock)
    ago_s = idleness.LEFT_AFTER_S / 2
    press(window, "T")
    run_frames(window)
    assert window.trends.isVisible()
    ago_s = idleness.LEFT_AFTER_S
    tap(window.trends.span_buttons[3600])
    run_frames(window)
    assert window.overview.isVisible()


def test_standby_is_plain_and_silent(window, board):
    tap(window.buttons["standby"])
    run_until(lambda: window.buttons["standby"].lit)
    board.feed_lead_off(90)
    window.catch_up()
    assert (window.banner.face.title, window.technical_banner.face) == ("* Standby", None)
    assert (window.vitals.readings.rate, window.vitals.readings.rhythm) == (DASHES, "Standby")
    assert share_of(window.sweep, theme.FAINT) > 0.02
    assert not window.sound.speaker.bursts
    tap(window.buttons["standby"])
    run_until(lambda: window.sound.speaker.bursts)
    assert window.banner.face.title == "*** Patient not monitored"


def test_kept_limits_come_back_for_that_patients_bed_alone(window):
    def started(source, **settings):
        notices = []
        return Monitor(
            None, settings=Settings(**settings), source=source, on_notice=notices.append
        ).limits, notices

    press(window, "L")
    tap(window.limits.steppers["hr_high_bpm"].up)
    tap(window.limits.keep)
    limits, (notice,) = started(HandFedBoard())
    assert limits == AlarmLimits(hr_high_bpm=125)
    assert "hr_high_bpm = 125" in notice
    assert started(None) == started(HandFedBoard(), bed="bed-2") == (AlarmLimits(), [])
    edited = msgspec.structs.replace(AlarmLimits(), hr_low_bpm=45)
    assert started(HandFedBoard(), limits=edited)[0] == edited
    press(window, "L")
    tap(window.limits.defaults)
    tap(window.limits.keep)
    assert started(HandFedBoard()) == (AlarmLimits(), [])
