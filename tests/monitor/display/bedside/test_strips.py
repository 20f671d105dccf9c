"""Freeze, calipers, the alarm history and saved strips."""

import numpy as np
import pytest
from pyqtgraph.Qt import QtGui, QtWidgets

from monitor.display.state.history import MOST_ENTRIES, AlarmHistory
from monitor.display.trace_store import TraceStore
from tests.support.beds import make_alarm
from tests.support.windows import drag, pixels, press, run_frames, tap
from tools.rig.qt import run_until


def review_asystole(window):
    tap(window.buttons["history"])
    run_frames(window)
    alarms = window.history_list
    row = next(row for row, entry in enumerate(alarms.entries) if entry.alarm["kind"] == "asystole")
    tap(alarms.viewport(), alarms.visualItemRect(alarms.item(row)).center())
    assert window.review.isVisible()
    return window.review


def save_as(window, button, path):
    tap(button)
    dialog = next(each for each in window.findChildren(QtWidgets.QFileDialog) if each.isVisible())
    dialog.findChild(QtWidgets.QLineEdit, "fileNameEdit").setText(str(path))
    dialog.accept()


def test_freeze_holds_the_strip_while_alarms_go_on(window, board):
    board.feed_flat_line(8)
    window.catch_up()
    tap(window.buttons["freeze"])
    run_frames(window)
    frozen = pixels(window.freeze.view.grab())
    board.feed_flat_line(3)
    window.catch_up()
    assert window.banner.face.title == "*** Asystole"
    assert np.array_equal(pixels(window.freeze.view.grab()), frozen)
    shown_from_s = window.freeze.view.sheet.start_s
    tap(window.freeze.earlier)
    assert window.freeze.view.sheet.start_s < shown_from_s - 2


def test_calipers_measure_an_rr_interval(window):
    press(window, "F")
    run_frames(window)
    view = window.freeze.view
    earlier, later = window.freeze.strip.beats[-2:]
    drag(view, *(view.sheet.line_at(beat.at_s).center().toPoint() for beat in (earlier, later)))
    interval, rate, _ = window.freeze.measurement.text.split("  ·  ")
    interval_ms = int(interval.removesuffix(" ms"))
    assert interval_ms == pytest.approx(later.rr_ms, abs=16)
    assert rate == f"{60_000 / interval_ms:.0f}/min"
    press(window, "Shift+Right")
    assert window.freeze.measurement.text.startswith(f"{interval_ms + 4} ms")


def test_review_shows_ten_seconds_either_side_with_the_evidence(window, board):
    board.feed_flat_line(8)
    window.catch_up()
    review = review_asystole(window)
    assert np.isnan(review.strip.samples[-250:]).all()
    board.feed_demo(108, 130)
    window.catch_up()
    alarm = review.entry.alarm
    assert (review.strip.start_s, review.strip.end_s) == pytest.approx(
        (alarm["t"] - 10, alarm["t"] + 10), abs=0.01
    )
    size_mv = np.abs(review.strip.samples[:, 0]).reshape(10, -1).max(axis=1)  # for each 2 s
    assert size_mv[0] > 0.7 > 0.2 > size_mv[5]
    assert size_mv[-1] > 0.7
    assert review.title.text.startswith("*** Asystole at ")
    assert review.evidence.text.count("·") >= len(alarm["evidence"]) - 1 >= 0
    press(window, "Esc")
    assert window.history.isVisible()


def test_strip_saves_as_png_and_pdf(window, board, tmp_path):
    board.feed_flat_line(8)
    window.catch_up()
    review = review_asystole(window)
    save_as(window, review.save_png, tmp_path / "strip")
    picture = pixels(QtGui.QImage(str(tmp_path / "strip.png")))
    assert (
        picture[400:-200, 300:].max(axis=2) < 60
    ).sum() > 5000  # a black trace, between heading and footer
    save_as(window, review.save_pdf, tmp_path / "strip.pdf")
    document = (tmp_path / "strip.pdf").read_bytes()
    assert document.startswith(b"%PDF")
    assert b"/MediaBox [0 0 842" in document  # A4, on its side


def test_a_failed_save_is_named(window, tmp_path):
    (tmp_path / "strip.png").symlink_to(tmp_path / "gone" / "strip.png")
    press(window, "F")
    save_as(window, window.freeze.save_png, tmp_path / "strip.png")
    assert run_until(lambda: window.status_line.notice).startswith("The strip was not saved")


def test_history_is_bounded_and_keeps_the_gravest_alarms_with_their_strips():
    history, store = AlarmHistory(), TraceStore(60)
    for episode in range(3 * MOST_ENTRIES):
        store.append(store.end_s, np.full((30 * 250, 1), episode, np.float32))
        history.keep_strips(store)
        for state in ("raised", "cleared"):
            history.note(
                make_alarm("pvc" if episode else "vf", state, episode=episode, t=store.end_s), "file", store
            )
    oldest = history.entries[-1]
    assert len(history.entries) == MOST_ENTRIES
    assert oldest.alarm["kind"] == "vf"
    assert oldest.strip().samples[[0, -1], 0].tolist() == [0, 1]


def test_a_superseded_alarm_does_not_read_as_recovery():
    history = AlarmHistory()
    history.note(make_alarm("vt", onset=60.0), "file", TraceStore(1))
    history.note(make_alarm("vt", "cleared", end=72.0, superseded_by="vf"), "file", TraceStore(1))
    assert history.entries[0].outcome == "lasted 12 s, then Ventricular fibrillation"
