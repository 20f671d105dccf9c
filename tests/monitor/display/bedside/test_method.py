import numpy as np
import pytest
from pyqtgraph.Qt import QtGui, QtWidgets

from monitor.display import theme
from monitor.display.wording import DASHES
from monitor.settings import Settings
from tests.support.windows import pixels, press, run_frames, share_of, tap
from tools.rig.qt import log_paints, run_until


def shown_stages(window):
    return window.method.stages_sheet.lanes[-1].stages


@pytest.mark.parametrize("detector", ["network", "classic"])
def test_the_page_shows_the_stages_under_the_banner_and_the_rate(open_window, board, detector):
    window = open_window("board", None, Settings(detector=detector), source=board)
    board.feed_demo(108, 133)
    press(window, "M")
    stages = run_until(lambda: (found := shown_stages(window)) and found.t.max(initial=0) > 24 and found)
    run_frames(window)
    beats_s = [beat.at_s for beat in window.inbox.store.beats_between(18, 23)]
    taken_s = stages.peaks["t"][stages.peaks["verdict"] == "taken"]
    assert len(beats_s) > 4
    assert all(abs(taken_s - at_s).min() < 0.2 for at_s in beats_s)
    assert share_of(window.method.stages_sheet.lanes[-1], theme.ECG) > 0
    assert all(part.isVisible() for part in (window.banner, window.vitals, window.sweep))
    assert window.size().height() == 480
    assert f"Detector: {detector}" in [status.text for status in window.status_line.statuses]


def test_closed_it_asks_for_nothing_and_paints_nothing(window, board):
    press(window, "M")
    run_until(lambda: shown_stages(window))
    press(window, "Esc")
    paints_s = log_paints(window.method.stages_sheet.lanes[0])
    board.feed_demo(133, 135)
    window.catch_up()
    assert (window.monitor.stages, paints_s) == (None, [])


def test_a_click_on_a_small_plot_opens_the_window_with_its_measures(window, board):
    board.feed_demo(133, 165)
    window.catch_up()
    tap(window.overview.trends[1])
    sheet, vitals = window.method.window_sheet, window.inbox.vitals[-1]
    run_until(lambda: sheet.isVisible() and sheet.poincare.spreads_ms == (vitals["sd1_ms"], vitals["sd2_ms"]))
    for lane in sheet.trends:
        low, high = lane.y_range
        assert lane.values[-1] == vitals[lane.field] or vitals[lane.field] is None
        assert low <= np.nanmin(lane.values) < np.nanmax(lane.values) <= high
        assert np.nanmax(lane.values) - np.nanmin(lane.values) > 0.3 * (high - low)
        assert "pvc" in {alarm["kind"] for alarm in lane.course.alarms}
        assert share_of(lane, theme.BEAT_COLOURS["V"]) > 0
    lane = sheet.poincare
    assert lane.x_px(1000) - lane.x_px(900) == pytest.approx(lane.y_px(900) - lane.y_px(1000))


def test_it_freezes_while_monitoring_goes_on_and_saves_what_it_shows(window, board, tmp_path):
    press(window, "M")
    run_until(lambda: shown_stages(window))
    press(window, "F")
    run_frames(window)
    frozen = pixels(window.method.sheets.grab())
    board.feed_flat_line(8)
    window.catch_up()
    assert window.monitor.snapshot().sounding == "high"
    tap(window.method.save_png)
    dialog = window.findChild(QtWidgets.QFileDialog)
    dialog.findChild(QtWidgets.QLineEdit, "fileNameEdit").setText(str(tmp_path / "method.png"))
    dialog.accept()
    assert np.array_equal(pixels(QtGui.QImage(str(tmp_path / "method.png")))[: len(frozen)], frozen)
    tap(window.method.freeze)
    run_until(lambda: shown_stages(window).t[-1] > 32)


@pytest.mark.parametrize("t_s", [170, 0])
def test_a_seek_while_paused_shows_the_new_place_at_once(open_window, t_s):
    window = open_window(None, speed=30)
    run_until(lambda: window.inbox.store.end_s > 20)
    window.monitor.set_paused(True)
    press(window, "M")
    window.monitor.seek(t_s)
    run_until(lambda: abs(window.sweep.store.end_s - t_s) < 0.2)
    run_until(lambda: len(window.inbox.vitals) == min(t_s, 60))
    if t_s:
        run_until(lambda: shown_stages(window) and shown_stages(window).t[-1] > 169.5)
        run_until(lambda: window.vitals.readings.rhythm == "Bigeminy")
        assert len(window.sweep.store.beats) > 60


def test_a_click_on_the_figures_opens_the_averaged_beat_with_its_marks(window, board):
    vitals = window.inbox.vitals[-1]
    assert dict(window.vitals.readings.waves)["QTc"] == f"{vitals['qtc_ms']:.0f}"
    tap(window.vitals)
    sheet = window.method.beat_sheet
    run_until(lambda: sheet.isVisible() and sheet.beats.first and sheet.beats.latest)
    run_frames(window)
    beat = sheet.beats.latest
    assert beat.qrs_end_ms - beat.qrs_onset_ms == pytest.approx(vitals["qrs_ms"], abs=3)
    assert share_of(sheet, theme.ECG) > 0
    board.feed_flat_line(8)
    window.catch_up()
    assert (sheet.beats.latest, set(dict(window.vitals.readings.waves).values())) == (None, {DASHES})
