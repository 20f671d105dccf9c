"""From bytes on a pseudo-terminal to the events of the real command."""

import json
import signal
import time

import numpy as np
import pytest

from drivers.source import SourceOptions
from monitor.alarms.limits import AlarmLimits
from monitor.batch import analyse
from replay import open_source
from tests.support.boards import Bench, ecgmon, needs_pty
from tests.support.wire import p2_frame, text_line

HEADLESS = ("--headless", "--json", "--mqtt", "off")
RHYTHM_ALARMS = {"asystole", "pause", "vf", "vt", "extreme_brady", "extreme_tachy"}


def events_of_file(path, **options):
    with open_source(str(path), SourceOptions(**options)) as source:
        return [event for _, events in analyse(source, AlarmLimits(), "bed-1") for event in events]


def events_until(process, condition):
    events = []
    for line in process.stdout:
        events.append(json.loads(line))
        if condition(events[-1]):
            return events
    pytest.fail(f"the monitor ended early: {process.stderr.read()}")


def is_alarm(kind, state="raised"):
    return lambda event: (event.get("kind"), event.get("state")) == (kind, state)


def raised(events):
    return {event["kind"] for event in events if event.get("state") == "raised"}


def beats(events, before_s=np.inf):
    return [event for event in events if event["type"] == "beat" and event["at"] < before_s]


def counts_of(record, baseline, **options):
    with open_source(str(record), SourceOptions(**options)) as source:
        millivolts = np.concatenate([block.samples[:, 0] for block in iter(source.read, None)])
    return (np.rint(200 * millivolts).astype(int) + baseline).tolist()


@needs_pty
def test_a_minute_of_text_lines_gives_the_beats_of_the_file_and_then_lead_off(data_dir, tmp_path):
    record = data_dir / "mitdb" / "119"
    counts = counts_of(record, baseline=1024, duration_s=60)
    with Bench(tmp_path) as bench:
        bench.plug(lambda index: text_line(index, counts[index]) if index < len(counts) else b"!\r\n", 360)
        with ecgmon("run", bench.path, *HEADLESS, "--fs", 360, "--gain", 200) as monitor:
            live = events_until(monitor, lambda event: event["t"] >= 66)
    heard, expected = beats(live, 59.5), beats(events_of_file(record, duration_s=60), 59.5)
    assert len(expected) > 55
    assert [beat["at"] for beat in heard] == pytest.approx([beat["at"] for beat in expected], abs=0.01)
    assert [beat["label"] for beat in heard] == [beat["label"] for beat in expected]
    assert {event["origin"] for event in live} == {"live"}
    assert "lead_off" in raised(live)
    assert not raised(live) & {*RHYTHM_ALARMS, "no_data", "rate_mismatch"}


@needs_pty
def test_unplugging_is_no_data_and_replugging_invents_nothing(data_dir, tmp_path):
    counts = counts_of(data_dir / "mitdb" / "100", baseline=512, duration_s=120)
    with Bench(tmp_path) as bench:
        bench.plug(lambda index: p2_frame(index, counts[index]), 360)
        with ecgmon("run", bench.path, *HEADLESS, "--fs", 360) as monitor:
            events = events_until(monitor, lambda event: event["type"] == "beat")
            bench.unplug()
            events += events_until(monitor, is_alarm("no_data"))
            alarm = events[-1]
            events += events_until(monitor, lambda event: event["t"] > alarm["onset"] + 4.5)
            bench.plug(lambda index: p2_frame(index, counts[index] + 200), 360)
            events += events_until(monitor, is_alarm("no_data", "cleared"))
            events += events_until(monitor, lambda event: event["type"] == "beat" and event["rr_ms"])
    assert alarm["t"] - alarm["onset"] < 1.8
    assert "plug the board back in" in alarm["message"]
    assert raised(events) == {"no_data", "data_loss"}  # the second says that the last 10 s were partly blind
    assert all(600 < beat["rr_ms"] < 1100 for beat in beats(events) if beat["rr_ms"])


@needs_pty
def test_sustained_loss_is_data_loss(data_dir, tmp_path):
    counts = counts_of(data_dir / "mitdb" / "100", baseline=512, duration_s=120)
    with Bench(tmp_path) as bench:
        bench.plug(lambda index: p2_frame(index, counts[index]) if index % 100 < 80 else b"", 360)
        with ecgmon("run", bench.path, *HEADLESS, "--fs", 360) as monitor:
            events = events_until(monitor, lambda event: is_alarm("data_loss")(event) or event["t"] > 30)
    assert "data_loss" in raised(events)
    assert not raised(events) & {*RHYTHM_ALARMS, "rate_mismatch"}


@needs_pty
def test_the_board_command_feeds_the_monitor_and_stops_cleanly():
    with ecgmon("board", "--as", "cyton") as board:
        path = board.stdout.readline().strip()
        with ecgmon("run", path, "--board", "cyton", *HEADLESS) as monitor:
            events = events_until(monitor, lambda event: event["type"] == "beat")
        board.terminate()
        assert board.wait(30) == 0
    assert not raised(events) & RHYTHM_ALARMS


@needs_pty
def test_ctrl_c_stops_a_monitor_that_is_still_waiting_for_its_board(tmp_path):
    with Bench(tmp_path) as bench:
        bench.plug()
        with ecgmon("run", bench.path, "--board", "cyton", *HEADLESS) as monitor:
            while not bench.heard and monitor.poll() is None:
                time.sleep(0.01)
            monitor.send_signal(signal.SIGINT)
            output, errors = monitor.communicate(timeout=30)
    assert (monitor.returncode, output) == (0, "")
    assert "Traceback" not in errors
    assert "no samples yet" not in errors  # it did not sit out the wait
