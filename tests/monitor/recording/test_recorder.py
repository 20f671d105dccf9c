"""Recording a running monitor, through kills and failing disks."""

import math
import os
import shutil
import sys

import psutil
import pytest
import wfdb

from drivers.source import SourceOptions
from monitor.alarms.limits import AlarmLimits
from monitor.batch import analyse
from monitor.common.errors import UserError
from monitor.live import Monitor
from monitor.recording import recorder
from monitor.recording.archive import Archive
from monitor.recording.recording_settings import RecordingSettings
from monitor.settings import Settings
from monitor.sources.opening import open_source
from tests.support.brokers import wait_until
from tests.support.running import Follower, HandFedBoard, Running, alarms, findings, parse_lines

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full and prlimit")


def analysed(folder, limits=None):
    with open_source(str(folder), SourceOptions()) as source:
        return [event for _, events in analyse(source, limits) for event in events]


def stored_s(folder):
    records = [wfdb.rdrecord(str(header.with_suffix(""))) for header in folder.glob("*.hea")]
    return sum(len(record.p_signal) / record.fs for record in records)


def stored_events(folder):
    return [event for path in sorted(folder.glob("*.jsonl")) for event in parse_lines(path.read_text())]


def advance(monitor, board, seconds):
    goal_s = monitor.snapshot().time_s + seconds
    board.send(seconds)
    wait_until(lambda: monitor.snapshot().time_s == pytest.approx(goal_s, abs=0.01))


def swap_signal_file(folder, descriptor):
    """Put another device under the recorder's open .dat file."""
    wait_until(lambda: any(folder.glob("*.hea")))
    (signal_file,) = (f for f in psutil.Process().open_files() if f.path == str(folder / "run0001_0001.dat"))
    os.dup2(descriptor, signal_file.fd)
    os.close(descriptor)


@pytest.fixture
def bedside(tmp_path, monkeypatch):
    monkeypatch.setattr(recorder, "RETRY_S", 0.3)
    board = HandFedBoard()
    with Monitor("board", source=board, record=tmp_path / "night") as monitor:
        advance(monitor, board, 10)
        yield monitor, board, Follower(monitor), tmp_path / "night"


def test_a_replay_repeats_the_findings_with_their_relearns_and_limit_changes(tmp_path):
    board = HandFedBoard()
    settings = Settings(limits=AlarmLimits(vt_beats=8), recording=RecordingSettings(segment_s=20))
    with Monitor("board", None, settings, source=board, record=tmp_path) as monitor:
        follower = Follower(monitor)
        advance(monitor, board, 20)
        monitor.set_limits(AlarmLimits(vt_beats=8, hr_low_bpm=110))
        advance(monitor, board, 15.3)
        monitor.relearn()
        advance(monitor, board, 60)
        monitor.acknowledge()
        monitor.deliver(lambda: False)
    live = follower.events
    assert alarms(live, "hr_low")
    assert findings(analysed(tmp_path)) == findings(live)
    with Monitor(str(tmp_path), speed=math.inf) as replay:
        again = Follower(replay)
        again.until(lambda _: replay.ended)
    assert findings(again.events) == findings(live)

    wait_until(lambda: len(stored_events(tmp_path)) == len(live) + 2)
    stored = stored_events(tmp_path)
    assert [event for event in stored if "sample" not in event] == live
    assert [event["type"] for event in stored if "sample" in event] == ["limits", "relearn"]
    assert alarms(stored, "vf", "acknowledged")
    assert not alarms(analysed(tmp_path, AlarmLimits(hr_low_bpm=30)), "hr_low")


def test_each_run_in_a_folder_is_analysed_afresh(tmp_path):
    for _ in range(2):
        with Monitor(None, SourceOptions(duration_s=85), speed=math.inf, record=tmp_path) as monitor:
            follower = Follower(monitor)
            follower.until(lambda _: monitor.ended)
            monitor.deliver(lambda: False)
    once = [(event["at"], event["label"]) for event in follower.events if event["type"] == "beat"]
    events = analysed(tmp_path)
    beats = [event for event in events if event["type"] == "beat"]
    assert [beat["label"] for beat in beats] == [label for _, label in once] * 2
    assert [beat["at"] % 85 for beat in beats] == pytest.approx([at for at, _ in once] * 2, abs=0.002)
    assert len({alarm["episode"] for alarm in alarms(events)}) == len(alarms(events))


@pytest.mark.parametrize("moment_s", [2, 10, 23])
def test_after_a_kill_the_files_open_as_they_lie_and_lack_at_most_two_seconds(tmp_path, moment_s):
    config, folder = tmp_path / "settings.toml", tmp_path / "night"
    config.write_text("[recording]\nsegment_s = 10")
    speed = 8
    with Running("--headless", "--speed", speed, "--record", folder, "--config", config) as run:
        run.until_time(moment_s)
        wait_until(lambda: any(folder.glob("*.hea")))
    kept_s = stored_s(folder)
    assert kept_s >= run.events[-1]["t"] - 2 * speed
    assert kept_s > 0

    def before_the_end(events):
        return [event for event in findings(events) if event["t"] < min(kept_s, run.events[-1]["t"]) - 0.01]

    assert before_the_end(analysed(folder)) == before_the_end(run.events)


@linux_only
def test_a_full_disk_is_an_alarm_and_recording_resumes_with_true_times(bedside):
    monitor, board, follower, folder = bedside
    swap_signal_file(folder, os.open("/dev/full", os.O_WRONLY))
    advance(monitor, board, 78)
    (alarm,) = follower.until(lambda events: alarms(events, "recording_failed"))
    assert "no space left" in alarm["message"]
    assert alarms(follower.events, "vf")
    assert monitor.snapshot().recorder_state == "failed"
    follower.until(
        lambda events: advance(monitor, board, 0.1) or alarms(events, "recording_failed", "cleared")
    )
    monitor.deliver(lambda: False)
    with open_source(str(folder), SourceOptions()) as source:
        assert source.info.end_s == pytest.approx(monitor.snapshot().time_s)
    assert 10 < stored_s(folder) < source.info.end_s - 77


@linux_only
def test_a_write_that_is_cut_short_leaves_whole_samples_and_lines(tmp_path):
    with Running("--headless", "--speed", 25, "--duration", 88, "--record", tmp_path) as run:
        run.until_time(1)
        psutil.Process(run.process.pid).rlimit(psutil.RLIMIT_FSIZE, (100_003, 100_003))
        assert run.wait() == 0
    assert alarms(run.events, "recording_failed")
    assert alarms(run.events, "vf")
    assert (tmp_path / "run0001_0001.dat").stat().st_size % 8 == 0
    assert stored_s(tmp_path) > 1
    assert stored_events(tmp_path)


@linux_only
def test_a_stalled_disk_is_an_alarm_and_delays_no_other(bedside):
    monitor, board, follower, folder = bedside
    never_read, write_end = os.pipe()
    swap_signal_file(folder, write_end)
    board.send(78)
    (alarm,) = follower.until(lambda events: alarms(events, "recording_failed"))
    assert "does not answer" in alarm["message"]
    assert alarms(follower.events, "vf")
    monitor.stop()
    os.close(never_read)


def test_a_vanished_folder_is_an_alarm_until_it_is_back(bedside):
    monitor, board, follower, folder = bedside
    monitor.deliver(lambda: False)
    shutil.rmtree(folder)
    follower.until(lambda events: advance(monitor, board, 0.1) or alarms(events, "recording_failed"))
    assert not folder.exists()
    folder.mkdir()
    follower.until(
        lambda events: advance(monitor, board, 0.1) or alarms(events, "recording_failed", "cleared")
    )
    assert stored_s(folder) > 0


def test_an_exception_in_the_recorder_is_an_alarm_and_recording_resumes(bedside, monkeypatch):
    monitor, board, follower, _ = bedside
    with monkeypatch.context() as sabotage:
        sabotage.setattr(Archive, "add_samples", lambda *_: 1 / 0)
        advance(monitor, board, 1)
        (alarm,) = follower.until(lambda events: alarms(events, "internal_error"))
    assert "recorder failed" in alarm["message"]
    follower.until(lambda events: alarms(events, "recording_failed"))
    follower.until(
        lambda events: advance(monitor, board, 0.1) or alarms(events, "recording_failed", "cleared")
    )
    assert monitor.failure is None


def test_a_file_in_place_of_the_folder_is_refused(tmp_path):
    (tmp_path / "taken").touch()
    with pytest.raises(UserError, match="it is a file"):
        Monitor(None, record=tmp_path / "taken")
