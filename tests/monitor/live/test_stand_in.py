"""`unmonitored` when it is the analysis itself that has lost sight."""

import threading

import pytest

from monitor.alarms.announcing_settings import AnnouncingSettings
from monitor.alarms.limits import AlarmLimits
from monitor.analysis.analysis import Analysis
from monitor.live import Monitor, supervisor
from monitor.live.stand_in import StandIn
from monitor.settings import Settings
from tests.support.beds import make_alarm, make_event
from tests.support.brokers import Listener, wait_until
from tests.support.running import Follower, HandFedBoard, alarms


@pytest.fixture
def stand_in():
    return StandIn(lambda kind, message, **fields: make_alarm(kind, message=message, **fields), limit_s=60)


def changes(stand_in, *events):
    followed = [event for event in stand_in.follow(events) if event["type"] == "alarm"]
    return [(event["kind"], event["state"], event["t"], event.get("superseded_by")) for event in followed]


def vitals(t, rhythm):
    return make_event("vitals", t=t, rhythm=rhythm)


def test_a_restarted_analysis_that_never_reads_a_rhythm_does_not_stay_quiet(stand_in):
    assert changes(stand_in, vitals(10, "regular"), vitals(80, "unreadable")) == []  # the analysis's to raise
    assert changes(stand_in, vitals(100, "regular")) == stand_in.analysis_restarted([make_alarm("pvc")]) == []
    seconds = [vitals(t, "learning" if t < 110 else "unreadable") for t in range(101, 170)]
    assert changes(stand_in, *seconds, vitals(170, "af"), vitals(300, "unreadable")) == [
        ("unmonitored", "raised", 160, None),
        ("unmonitored", "cleared", 170, None),
    ]


@pytest.mark.parametrize("kind", ["asystole", "unmonitored"])
def test_a_high_alarm_of_the_analysis_takes_its_place_at_the_same_time(stand_in, kind):
    assert stand_in.analysis_restarted([make_alarm("unmonitored")])[0]["kind"] == "unmonitored"
    assert changes(stand_in, make_alarm(kind, t=20)) == [
        ("unmonitored", "cleared", 20, kind),
        (kind, "raised", 20, None),
    ]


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
