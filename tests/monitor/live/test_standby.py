"""Standby is quiet while the electrodes are off, and nobody is left in it."""

import numpy as np
import pytest

from drivers.source import Block, Origin, SampleState, SourceInfo, SourceOptions
from monitor.alarms.limits import AlarmLimits
from monitor.alarms.standby import LONGEST_WITH_ELECTRODES_S
from monitor.analysis.actions import Action
from monitor.analysis.analysis import Analysis
from monitor.batch import analyse
from monitor.live import Monitor
from monitor.mqtt import Message, Subscriber
from monitor.sources.opening import open_source
from tests.support.brokers import wait_until
from tests.support.nights import demo
from tests.support.running import Follower, HandFedBoard, alarms

INFO = SourceInfo(name="b", origin=Origin.LIVE, fs_hz=360, leads=("II", "V1"), calibrated=True, summary="")
STANDBY, RESUME = Action("standby"), Action("resume")


def sinus(seconds=20):
    return demo(0, 20) * (seconds // 20)


def lead_off(seconds):
    return [Block.gap(round(360 * seconds), 2, SampleState.LEAD_OFF)]


def flat(seconds):
    return [Block.of(np.random.default_rng(1).normal(0, 0.005, (360 * seconds, 2)))]


def events_of(*steps):
    analysis = Analysis.of(INFO, "bed-1", AlarmLimits())
    return [event for step in steps for event in analysis.take(step)]


def standby_s(events):
    """When it began and ended."""
    return [event["t"] for event in events if event.get("kind") == "standby"]


def raised_between(events, from_s, to_s):
    return {alarm["kind"] for alarm in alarms(events) if from_s < alarm["t"] <= to_s}


def test_it_lasts_while_the_electrodes_are_off_and_ends_when_a_heart_is_seen():
    events = events_of(*sinus(), STANDBY, *demo(20, 25), *lead_off(600), *sinus())
    began_s, ended_s = standby_s(events)
    assert (began_s, 625 < ended_s < 635) == (20, True)
    assert not raised_between(events, began_s, ended_s - 0.01)
    vitals = [event for event in events if event["type"] == "vitals"]
    assert {each["hr_bpm"] for each in vitals if began_s < each["t"] < ended_s} == {None}
    assert vitals[-1]["hr_bpm"]
    assert not [alarm for alarm in alarms(events) if alarm["priority"] == "high"]


@pytest.mark.parametrize("tug", [[], lead_off(1)])
def test_it_ends_after_two_minutes_if_the_electrodes_stay_on(tug):
    events = events_of(*sinus(), STANDBY, *tug, *sinus(140))
    assert standby_s(events) == pytest.approx([20, 20 + LONGEST_WITH_ELECTRODES_S], abs=0.3)


@pytest.mark.parametrize("before", [[], lead_off(300)])
def test_an_asystole_is_raised_when_the_electrodes_have_been_on_for_two_minutes(before):
    events = events_of(*sinus(), STANDBY, *before, *flat(130))
    ended_s = standby_s(events)[1]
    assert ended_s == pytest.approx(20 + 300 * bool(before) + LONGEST_WITH_ELECTRODES_S, abs=2)
    assert [alarm["t"] for alarm in alarms(events, "asystole")] == [ended_s]


@pytest.mark.parametrize(("kind", "span_s"), [("vt", (55, 71)), ("vf", (73, 88))])
@pytest.mark.parametrize("before", [[], lead_off(100)])
def test_a_lethal_rhythm_ends_it_as_soon_as_it_would_have_been_raised(before, kind, span_s):
    usual = alarms(events_of(*sinus(), *before, *demo(*span_s)), kind)[0]
    events = events_of(*sinus(), STANDBY, *before, *demo(*span_s))
    assert alarms(events, kind)[0]["t"] == pytest.approx(usual["t"], abs=0.3)
    assert standby_s(events)[1] <= usual["t"] + 0.3


def test_what_it_hid_is_raised_at_once_on_resuming_and_every_episode_is_whole():
    events = events_of(*sinus(), *lead_off(5), STANDBY, STANDBY, *lead_off(100), RESUME, *demo(0, 15))
    assert [alarm["superseded_by"] for alarm in alarms(events, "lead_off", "cleared")[:1]] == ["standby"]
    assert raised_between(events, 124.9, 125) == {"lead_off", "unmonitored"}
    episodes = [
        sorted(alarm["episode"] for alarm in alarms(events, state=state) if alarm["kind"] != "pvc")
        for state in ("raised", "cleared")
    ]
    assert episodes[0] == episodes[1] == sorted(set(episodes[0]))


def test_it_is_silent_and_in_active_and_replays_from_the_recording_with_its_marks(mosquitto, tmp_path):
    board, heard = HandFedBoard(), []

    def latest(topic):
        heard.extend(item for item in subscriber.drain() if isinstance(item, Message))
        return next((item.payload for item in reversed(heard) if item.topic == topic), {})

    monitor = Monitor("board", source=board, record=tmp_path / "r", broker=mosquitto.settings)
    follower = Follower(monitor)
    with Subscriber(mosquitto.settings, topics=("active", "mark", "alarm")) as subscriber, monitor:
        board.send(20)
        wait_until(lambda: subscriber.connected and monitor.snapshot().time_s == 20)
        monitor.mark()
        monitor.set_standby(True)
        wait_until(lambda: latest("active").get("standby"))
        board.feed_lead_off(70)
        follower.until_time(89)
        assert [alarm["kind"] for alarm in monitor.snapshot().alarms] == ["standby"]
        assert monitor.snapshot().sounding is None
        board.feed_demo(0, 15)
        wait_until(lambda: not latest("active")["standby"] and monitor.snapshot().time_s == 105)
        assert (latest("mark")["type"], latest("mark")["t"]) == ("mark", 20)
    with open_source(str(tmp_path / "r"), SourceOptions()) as source:
        again = [event for _, events in analyse(source) for event in events]
    assert standby_s(again) == standby_s(follower.events)
    assert [event["t"] for event in again if event["type"] == "mark"] == [20]
