"""`unmonitored` when it is the analysis itself that has lost sight."""

import threading

import pytest

from drivers.source import Block, SampleState
from monitor.alarms.announcing_settings import AnnouncingSettings
from monitor.alarms.limits import AlarmLimits
from monitor.analysis.analysis import Analysis
from monitor.live import Monitor, supervisor
from monitor.settings import Settings
from tests.support.brokers import Listener, wait_until
from tests.support.running import Follower, HandFedBoard, alarms
from tests.support.signals import draw, new_analysis, steady


def changes(events):
    found = [event for event in events if event.get("kind") == "unmonitored"]
    return [
        (event["state"], round(event["t"]), event["episode"], event.get("superseded_by")) for event in found
    ]


def test_a_restarted_analysis_that_never_reads_a_rhythm_does_not_stay_quiet():
    analysis = new_analysis(250)
    analysis.feed(Block.of(draw(steady(0.5, 20, 75), 20)))
    assert analysis.restart("internal_error") == []
    events = analysis.feed(Block.gap(70 * 250, 1, SampleState.LEAD_OFF))
    events += analysis.feed(Block.of(draw(steady(0.5, 20, 75), 20)))
    assert changes(events) == [("raised", 79, 2, None), ("cleared", pytest.approx(95, abs=1), 2, None)]


def test_unmonitored_stays_on_through_any_number_of_restarts_until_a_rhythm_is_read():
    analysis = new_analysis(250)
    analysis.feed(Block.of(draw([], 10)))
    events = analysis.restart("internal_error") + analysis.restart("internal_error")
    events += analysis.feed(Block.of(draw([], 10)))
    assert changes(events) == [("raised", 10, 2, None), ("cleared", 14, 2, "asystole")]
    assert alarms(events, "asystole")[0]["episode"] == 3


def test_an_exception_during_vf_leaves_no_calm_state_on_the_active_topic(mosquitto, monkeypatch):
    def high_kinds():
        lists = (active["alarms"] for active in heard.payloads("active"))
        return [[alarm["kind"] for alarm in each if alarm["priority"] == "high"] for each in lists]

    board, settings = HandFedBoard(), Settings(announcing=AnnouncingSettings(latch_s=0))
    monitor = Monitor("board", None, settings, source=board, broker=mosquitto.settings, on_notice=len)
    follower = Follower(monitor)
    with Listener(mosquitto.port) as heard, monitor:
        board.send(82)
        wait_until(lambda: monitor.snapshot().time_s == 82 and high_kinds()[-1:] == [["vf"]])
        first = len(high_kinds()) - 1
        with monkeypatch.context() as patch:
            patch.setattr(Analysis, "feed", lambda *_: 1 / 0)
            board.send(0.1)
            wait_until(lambda: high_kinds()[-1] == ["unmonitored"])
        assert all(high_kinds()[first:])
        assert monitor.snapshot().sounding == "high"
        board.send(40)
        follower.until_time(120)
    lost = next(each for each in alarms(follower.events, "unmonitored") if "analysis" in each["message"])
    states = [event["state"] for event in follower.events if event.get("kind") == "unmonitored"]
    assert states == ["raised", "cleared"] * (len(states) // 2)
    assert lost["t"] == alarms(follower.events, "vf", "cleared")[0]["t"]


def test_a_long_freeze_becomes_unmonitored_until_a_rhythm_is_read(monkeypatch):
    board, thaw = HandFedBoard(), threading.Event()
    with Monitor("board", None, Settings(limits=AlarmLimits(unmonitored_s=10)), source=board) as monitor:
        follower = Follower(monitor)
        board.send(15)
        follower.until_time(14)
        board.do(thaw.wait)
        follower.until(lambda events: alarms(events, "internal_error"))
        assert not alarms(follower.events, "unmonitored")
        monkeypatch.setattr(supervisor, "TICK_S", 1)  # the ten ticks already counted now make 10 s
        (alarm,) = follower.until(lambda events: alarms(events, "unmonitored"))
        assert (alarm["priority"], monitor.snapshot().sounding) == ("high", "high")
        thaw.set()
        board.send(3)
        follower.until(lambda events: alarms(events, "unmonitored", "cleared"))
