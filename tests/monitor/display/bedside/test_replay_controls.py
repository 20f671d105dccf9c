import pytest
from pyqtgraph.Qt import QtCore, QtWidgets

from drivers.source import SourceOptions
from monitor.display.wording import DASHES
from tests.support.windows import press, run_frames, tap
from tools.rig.qt import run_until


@pytest.fixture
def replaying(open_window, data_dir):
    window = open_window(str(data_dir / "mitdb" / "119"))
    run_until(lambda: not window.inbox.store.is_empty)
    run_frames(window)
    return window


def choose_file(window, path):
    tap(window.replay_bar.open)
    dialog = window.findChild(QtWidgets.QFileDialog)
    dialog.findChild(QtWidgets.QLineEdit, "fileNameEdit").setText(str(path))
    dialog.accept()


def test_pause_holds_the_trace(replaying):
    assert replaying.bed_sign.mark == "REPLAY"
    tap(replaying.replay_bar.play)
    run_frames(replaying, 20)
    held_at = replaying.inbox.store.end
    run_frames(replaying, 15)
    assert replaying.inbox.store.end == held_at
    assert replaying.technical_banner.idle_text == "Replay paused"
    press(replaying, "Space")
    run_until(lambda: replaying.inbox.store.end > held_at)


def test_seek_starts_a_new_trace_there(replaying):
    first_run = replaying.monitor.run_id
    tap(replaying.replay_bar.seek_bar)
    run_until(lambda: replaying.sweep.store.end_s > 800)
    assert replaying.sweep.store.first / 250 == pytest.approx(1805.6 / 2 - 60, abs=10)
    assert replaying.monitor.run_id != first_run
    run_until(lambda: replaying.replay_bar.position.text.endswith("/ 30:05"))
    press(replaying, "PgUp")
    run_until(lambda: 0 < replaying.sweep.store.end_s < 880)


def test_the_demos_seek_bar_spans_the_cycle_that_is_playing(open_window):
    window = open_window(None, SourceOptions(start_s=125), speed=0.25)
    run_until(lambda: not window.inbox.store.is_empty)
    first_run = window.monitor.run_id
    tap(window.replay_bar.seek_bar)
    run_until(lambda: window.monitor.run_id != first_run and window.sweep.store.end_s > 170)
    assert window.sweep.store.end_s == pytest.approx(182, abs=4)


def test_speed(replaying):
    tap(replaying.replay_bar.faster)
    press(replaying, "]")
    run_until(lambda: replaying.replay_bar.speed.text == "5×")
    assert replaying.monitor.snapshot().speed == 5


def test_next_alarm_runs_on_to_the_first_pvc(open_window):
    window = open_window(None, speed=0.1)
    assert window.bed_sign.mark == "DEMO"
    tap(window.replay_bar.next_alarm)
    run_until(lambda: window.banner.face)
    assert 15 < window.monitor.snapshot().time_s < 30


def test_the_demo_never_offers_reference_labels(open_window):
    window = open_window(None, speed=10)
    assert not window.replay_bar.reference.isEnabled()
    run_until(lambda: window.monitor.snapshot().time_s > 2)
    run_frames(window, 15)
    assert not window.replay_bar.reference.isEnabled()


def test_reference_labels_appear_beside_ours(replaying):
    run_until(replaying.replay_bar.reference.isEnabled)
    tap(replaying.replay_bar.reference)
    assert len(replaying.sweep.paper_layout.label_bands) == 2
    assert [beat.label for beat in replaying.sweep.reference(0, 3)] == ["N", "V", "N"]


def test_open_another_file(replaying, data_dir):
    choose_file(replaying, data_dir / "cudb" / "cu01.hea")
    run_until(lambda: len(replaying.sweep.store.leads) == 1 and not replaying.sweep.store.is_empty)
    assert replaying.monitor.info.name == "cu01"


def test_a_bad_file_is_named_and_the_replay_goes_on(replaying, tmp_path):
    (tmp_path / "broken.hea").write_text("not a header")
    choose_file(replaying, tmp_path / "broken.hea")
    assert "broken" in replaying.status_line.notice
    reached = replaying.inbox.store.end
    run_until(lambda: replaying.inbox.store.end > reached)


def test_the_end_blanks_the_rate_and_play_starts_again(open_window):
    window = open_window(None, SourceOptions(duration_s=14), speed=float("inf"))
    run_until(lambda: window.technical_banner.idle_text == "Replay ended")
    run_frames(window)
    assert window.inbox.vitals[-1]["hr_bpm"]
    assert window.vitals.readings.rate == DASHES
    first_store = window.inbox.store
    tap(window.replay_bar.play, QtCore.QPoint(5, 5))
    run_until(lambda: window.inbox.store is not first_store)
