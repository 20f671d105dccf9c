"""What the live monitor does when a part of it stalls, freezes or fails."""

import itertools
import math
import threading
from datetime import datetime, timedelta

import pytest

from drivers.source import SourceError, SourceOptions
from monitor.analysis.analysis import Analysis
from monitor.live import Monitor, source_reader, subscription, supervisor
from monitor.sources.opening import open_source
from tests.support.brokers import wait_until
from tests.support.running import Follower, HandFedBoard, alarms, findings


@pytest.fixture
def bedside(monkeypatch):
    monkeypatch.setattr(supervisor, "ERROR_SHOWN_S", 0.3)
    board = HandFedBoard()
    with Monitor("board", source=board, on_notice=lambda _: None) as monitor:
        yield monitor, board, Follower(monitor)


def before_feed(monkeypatch, action, times=1):
    """Have the analysis thread call `action` as it takes its next blocks."""
    feed_block, left = Analysis.feed, iter(range(times))

    def feed_after_action(analysis, block):
        if next(left, None) is not None:
            action()
        return feed_block(analysis, block)

    monkeypatch.setattr(Analysis, "feed", feed_after_action)


def fail():
    raise ZeroDivisionError("on purpose")


def test_a_stalled_subscriber_delays_no_alarm_keeps_its_alarms_and_shows_as_data_loss(bedside, monkeypatch):
    monitor, board, follower = bedside
    monkeypatch.setattr(subscription, "CAPACITY", 80)
    stalled = monitor.subscribe("display")
    board.send(88)
    follower.until(lambda events: alarms(events, "vf"))
    (loss,) = follower.until(lambda events: alarms(events, "data_loss"))
    assert "display" in loss["message"]
    kept = [item for item in stalled.drain() if isinstance(item, dict)]
    assert len(kept) <= 80
    assert alarms(kept) == alarms(follower.events)


def test_at_full_speed_the_file_waits_for_a_lossless_subscriber(monkeypatch):
    monkeypatch.setattr(subscription, "CAPACITY", 1500)
    monitor = Monitor(None, SourceOptions(duration_s=1200), speed=math.inf)
    slow = monitor.subscribe(waves=False, lossless=True)
    events = []
    with monitor:
        while wait_until(lambda: slow.crowded or monitor.ended) and not monitor.ended:
            events += slow.drain()
    events += slow.drain()
    assert sum(event["type"] == "vitals" for event in events) in (1199, 1200)
    assert not alarms(events, "data_loss")


def test_an_exception_in_the_analysis_is_an_alarm_and_the_monitor_recovers(bedside, monkeypatch):
    monitor, board, follower = bedside
    board.send(30)
    follower.until(lambda events: alarms(events, "pvc"))
    before_feed(monkeypatch, fail)
    board.send(1)
    (alarm,) = follower.until(lambda events: alarms(events, "internal_error"))
    assert "ZeroDivisionError" in alarm["message"]
    board.send(57)
    (vf,) = follower.until(lambda events: alarms(events, "vf"))
    follower.until(lambda events: alarms(events, "internal_error", "cleared"))
    assert 72 < vf["t"] < 88
    assert alarms(follower.events, "pvc", "cleared")[0]["superseded_by"] == "internal_error"
    episodes = [alarm["episode"] for alarm in alarms(follower.events)]
    assert len(set(episodes)) == len(episodes)
    assert monitor.failure is None


def test_exceptions_that_keep_coming_are_a_failure(bedside):
    monitor, board, follower = bedside
    board.do(fail)
    board.send(10)
    follower.until_time(9)
    assert alarms(follower.events, "internal_error")
    assert monitor.failure is None
    for _ in range(supervisor.MOST_ERRORS_A_MINUTE):
        board.do(fail)
    assert isinstance(wait_until(lambda: monitor.failure), ZeroDivisionError)
    assert monitor.snapshot().stalled


@pytest.mark.parametrize("part", ["analysis", "reader"])
def test_a_frozen_thread_is_an_alarm_until_it_thaws(bedside, monkeypatch, part):
    monitor, board, follower = bedside
    thaw = threading.Event()
    before_feed(monkeypatch, thaw.wait) if part == "analysis" else board.do(thaw.wait)
    board.send(5)
    (alarm,) = follower.until(lambda events: alarms(events, "internal_error"))
    assert f"{part} has frozen" in alarm["message"]
    assert monitor.snapshot().stalled
    assert monitor.snapshot().sounding == "medium"
    thaw.set()
    follower.until(lambda events: alarms(events, "internal_error", "cleared"))
    assert not monitor.snapshot().stalled


def test_an_overrun_of_the_ring_is_an_alarm_and_keeps_the_time_axis(bedside):
    monitor, board, follower = bedside
    board.send(source_reader.RING_S + 10)
    follower.until(lambda events: alarms(events, "data_loss"))
    wait_until(lambda: monitor.snapshot().time_s == source_reader.RING_S + 10)
    assert min(event["at"] for event in follower.events if event["type"] == "beat") > 10
    assert not alarms(follower.events, "asystole")


@pytest.mark.parametrize("error", [SourceError("The file is cut short."), ZeroDivisionError()])
def test_a_replay_that_cannot_be_read_on_ends_as_a_failure(error):
    def read():
        raise error

    source = open_source(None, SourceOptions())
    source.read = read
    with Monitor(None, source=source, on_notice=lambda _: None) as monitor:
        wait_until(lambda: monitor.ended)
        assert (monitor.failure, monitor.snapshot().source_state) == (error, "failed")


def test_steps_of_the_system_clock_change_no_detection(monkeypatch):
    def play():
        with Monitor(None, SourceOptions(duration_s=100), speed=200) as monitor:
            follower = Follower(monitor)
            follower.until(lambda _: monitor.ended)
        return follower.events

    steady = play()
    steps_s = itertools.cycle([86400, -86400, 0])

    class SteppingClock(datetime):
        @classmethod
        def now(cls, tz=None):
            return datetime.now(tz) + timedelta(seconds=next(steps_s))

    monkeypatch.setattr("monitor.common.events.datetime", SteppingClock)
    monkeypatch.setattr("time.time", lambda: SteppingClock.now().timestamp())
    stepped = play()
    assert len({event["time"][:10] for event in stepped}) >= 3
    assert findings(stepped) == findings(steady)
