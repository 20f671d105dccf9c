import threading

import pytest
from pyqtgraph.Qt import QtWidgets

from monitor.alarms.kinds import Priority
from monitor.display.wording import DASHES
from tests.support.windows import press, run_frames, tap
from tools.rig.qt import run_until


def go_into_asystole(window, board):
    board.feed_flat_line(8)
    window.catch_up()
    assert window.banner.face.title == "*** Asystole"


def recover(window, board):
    board.feed_demo(108, 128)
    window.catch_up()


def test_sinus_rhythm_shows_its_numbers_and_no_alarm(window):
    readings = window.vitals.readings
    assert int(readings.rate) == pytest.approx(73, abs=3)
    assert (readings.rhythm, readings.limits) == ("Regular", ("120", "50"))
    assert window.banner.face is None
    assert window.bed_sign.mark == ""
    assert not window.replay_bar.isVisible()
    assert window.sound.speaker.sounds == []


def test_plots_show_the_monitors_own_measures(window):
    overview = window.overview
    run_until(lambda: len(overview.poincare.ordinary.getData()[0]) > 15)
    assert overview.poincare.ordinary.getData()[0].mean() == pytest.approx(820, abs=30)
    latest = window.inbox.vitals[-1]
    expected = [latest[name] for name in ("fd", "local_fd", "sd1_ms", "sd2_ms")]
    curves = [curve for trend in overview.trends[:3] for curve in trend.curves]
    run_until(lambda: [curve.getData()[1][-1] for curve in curves] == expected)


@pytest.mark.parametrize("by_key", [False, True])
def test_lethal_alarm_latches_until_acknowledged(window, board, by_key):
    go_into_asystole(window, board)
    assert window.sound.speaker.bursts[-1] is Priority.HIGH
    recover(window, board)
    assert "acknowledge to remove" in window.banner.face.detail
    press(window, "A") if by_key else tap(window.buttons["acknowledge"])
    run_frames(window)
    assert window.banner.face is None
    assert window.sound.speaker.stops == 1


def test_acknowledging_a_present_alarm_silences_it_and_leaves_its_message(window, board):
    go_into_asystole(window, board)
    tap(window.buttons["acknowledge"])
    window.sound.speaker.sounds.clear()
    run_frames(window)
    assert window.banner.face.title == "*** Asystole"
    assert window.banner.face.acknowledged
    assert window.sound.speaker.sounds == []


def test_audio_pause_counts_down_and_a_high_alarm_breaks_it(window, board):
    tap(window.buttons["pause_audio"])
    run_until(lambda: window.sound_sign.text.startswith("1:5"))
    board.feed_lead_off(3)
    window.catch_up()
    assert window.technical_banner.face.title == "** Lead off"
    assert window.sound.speaker.sounds == []
    recover(window, board)
    go_into_asystole(window, board)
    assert window.sound.speaker.bursts[-1] is Priority.HIGH
    assert window.sound_sign.text == "Sound on"


def test_lead_off_shows_dashes_and_no_asystole(window, board):
    board.feed_lead_off(8)
    window.catch_up()
    assert window.technical_banner.face.title == "** Lead off"
    assert window.banner.face is None
    assert window.vitals.readings.rate == DASHES
    assert window.sound.speaker.bursts[-1] is Priority.MEDIUM
    headings = [trend.heading for trend in window.overview.trends]
    run_until(lambda: {text for heading in headings for text, _ in heading.values} == {DASHES})


def test_frozen_pipeline_is_an_alarm_and_not_a_stale_number(window, board):
    board.do((thaw := threading.Event()).wait)
    run_until(lambda: window.technical_banner.face)
    run_frames(window)
    assert window.technical_banner.face.title == "** Internal error"
    assert window.vitals.readings.rate == DASHES
    run_until(lambda: not len(window.overview.poincare.ordinary.getData()[0]))
    thaw.set()


def test_relearn(window, board):
    press(window, "R")
    run_frames(window)
    board.feed_demo(133, 135)
    window.catch_up()
    assert window.vitals.readings.rhythm == "Learning"


def test_mute_speaker_is_shown(window):
    window.sound.speaker.mute = True
    run_frames(window)
    assert window.sound_sign.text == "MUTE"


def test_beat_tone_is_optional(window, board):
    press(window, "B")
    board.feed_demo(133, 135)
    window.catch_up()
    assert window.sound.speaker.sounds
    assert window.sound.speaker.bursts == []


def test_hidden_window_still_sounds_and_keeps_its_history(window, board):
    window.hide()
    go_into_asystole(window, board)
    assert window.sound.speaker.bursts[-1] is Priority.HIGH
    assert "asystole" in [entry.alarm["kind"] for entry in window.inbox.history.entries]


@pytest.mark.parametrize("size", [(800, 480), (1920, 1080)])
def test_every_page_fits_with_buttons_for_a_finger_and_the_patient_in_view(open_window, size):
    window = open_window(None, size=(1280, 1000))
    window.resize(*size)
    for index in range(window.pages.count()):
        window.show_page(window.pages.widget(index))
        run_frames(window, 2)
        assert (window.width(), window.height()) == size
        for button in filter(QtWidgets.QWidget.isVisible, window.findChildren(QtWidgets.QAbstractButton)):
            assert button.visibleRegion().boundingRect() == button.rect()
            assert min(button.width(), button.height()) >= 34
        assert min(part.height() for part in (window.banner, window.sweep, window.vitals)) >= 44


def test_losing_sight_in_an_acknowledged_asystole_is_never_calm_and_sounds_again(window, board):
    go_into_asystole(window, board)
    tap(window.buttons["acknowledge"])
    window.sound.speaker.sounds.clear()

    def is_unmonitored():
        assert window.monitor.snapshot().alarms[0]["priority"] == Priority.HIGH
        assert window.banner.face.priority is Priority.HIGH
        return window.banner.face.title == "*** Patient not monitored"

    for _ in range(100):
        board.feed_lead_off(0.1)
    run_until(is_unmonitored)
    window.catch_up()
    assert window.technical_banner.face.title == "** Lead off"
    assert (window.vitals.readings.rate, window.vitals.readings.alarm) == (DASHES, Priority.HIGH)
    assert Priority.HIGH in window.sound.speaker.bursts
    recover(window, board)
    assert window.banner.face is None
