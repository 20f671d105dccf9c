"""The controls of the live monitor, on the demo patient: VT at 60 s and VF at 72 s."""

import itertools
import math

import numpy as np
import pytest

from drivers.source import SourceError, SourceOptions
from monitor.alarms.announcing_settings import AnnouncingSettings
from monitor.alarms.limits import AlarmLimits
from monitor.batch import analyse
from monitor.live import Monitor, Wave
from monitor.settings import Settings
from monitor.sources.opening import open_source
from tests.support.brokers import Listener, wait_until
from tests.support.running import Follower, HandFedBoard, alarms


def demo(duration_s, **options):
    monitor = Monitor(None, SourceOptions(duration_s=duration_s), **{"speed": math.inf} | options)
    return monitor, Follower(monitor)


def by_run(events):
    return [list(run) for _, run in itertools.groupby(events, key=lambda event: event["run_id"])]


@pytest.mark.parametrize("speed", [100, math.inf])
def test_live_events_are_those_of_the_batch_analysis(speed):
    monitor, follower = demo(130, speed=speed)
    with monitor:
        follower.until(lambda _: monitor.ended)
    with open_source(None, SourceOptions(duration_s=130)) as source:
        expected = [event for _, events in analyse(source) for event in events]
    stamps = ("id", "run_id", "time")
    assert [{key: event[key] for key in event if key not in stamps} for event in follower.events] == expected
    assert len({event["id"] for event in follower.events}) == len(expected)
    assert {"pvc", "bigeminy", "vt", "vf"} <= {alarm["kind"] for alarm in alarms(expected)}


def test_waves_follow_one_another_even_for_a_late_subscriber():
    monitor, _ = demo(10, speed=50)
    with monitor:
        wait_until(lambda: monitor.ended)
        waves = [item for item in monitor.subscribe().drain() if isinstance(item, Wave)]
    ends_s = np.cumsum([len(wave.samples) for wave in waves]) / 250 + waves[0].start_s
    assert [wave.start_s for wave in waves[1:]] == pytest.approx(ends_s[:-1])
    assert ends_s[-1] == pytest.approx(10, abs=0.5)


def test_acknowledging_sends_events_and_removes_latched_alarms():
    monitor, follower = demo(110)
    with monitor:
        follower.until(lambda _: monitor.ended)
        assert "vf" in [alarm["kind"] for alarm in monitor.snapshot().alarms if alarm["latched"]]
        assert monitor.snapshot().sounding == "high"
        monitor.pause_audio()
        assert monitor.snapshot().sounding is None
        monitor.acknowledge()
        assert not any(alarm["latched"] for alarm in monitor.snapshot().alarms)
    raised, (acknowledged,) = alarms(follower.events, "vf")[-1], alarms(follower.events, "vf", "acknowledged")
    assert (acknowledged["episode"], acknowledged["t"]) == (raised["episode"], 110)
    assert acknowledged["id"] != raised["id"]


def test_a_timed_latch_leaves_the_active_topic_with_no_event(mosquitto):
    settings = Settings(announcing=AnnouncingSettings(latch_s=1))
    monitor, follower = demo(110, settings=settings, broker=mosquitto.settings)
    with Listener(mosquitto.port, "ecg/+/active") as heard, monitor:
        follower.until(lambda _: monitor.ended)
        last = alarms(follower.events, "vf")[-1]["id"]
        wait_until(lambda: last not in [alarm["id"] for alarm in monitor.snapshot().alarms])
        wait_until(
            lambda: [each["alarms"] for each in heard.payloads("active")[-1:]] == [monitor.snapshot().alarms]
        )
        assert not any(alarm["latched"] for alarm in monitor.snapshot().alarms)
    assert not alarms(follower.events, state="acknowledged")


def test_a_loop_clears_the_alarms_and_begins_a_new_run():
    monitor, follower = demo(85, loop=True)
    with monitor:
        follower.until(lambda events: len(by_run(events)) > 2)
    first, second, *_ = by_run(follower.events)
    assert [event["t"] for event in first] == sorted(event["t"] for event in first)
    assert [event["t"] for event in first] == [event["t"] for event in second]
    assert alarms(first, "vf", "cleared")[-1]["superseded_by"] == "loop"


def test_a_seek_works_after_the_end_and_keeps_within_the_duration():
    monitor, follower = demo(85)
    with monitor:
        follower.until(lambda _: monitor.ended)
        monitor.set_paused(True)
        monitor.seek(40)
        wait_until(lambda: monitor.snapshot().time_s == 40)
        assert monitor.snapshot().source_state == "paused"
        assert "vf" not in [alarm["kind"] for alarm in monitor.snapshot().alarms]
        monitor.set_paused(False)
        follower.until(lambda _: monitor.ended)
    first, second = by_run(follower.events)
    assert alarms(first, "vf", "cleared")[-1]["superseded_by"] == "seek"
    assert 40 <= second[0]["t"] < second[-1]["t"] <= 85


def test_next_alarm_hurries_to_the_alarm_and_then_plays_on():
    monitor, follower = demo(120, speed=0.01)
    with monitor:
        monitor.next_alarm()
        (first, *_) = follower.until(alarms)
        wait_until(lambda: monitor.snapshot().source_state == "playing")
        assert first["t"] > 10
        assert monitor.snapshot().time_s == pytest.approx(first["t"], abs=2)


def test_a_file_that_will_not_open_leaves_the_present_one_playing(data_dir):
    monitor, follower = demo(None, speed=20)
    with monitor:
        with pytest.raises(SourceError):
            monitor.open(str(data_dir / "absent.edf"))
        assert monitor.source_name is None
        monitor.open(str(data_dir / "mitdb" / "119"))
        follower.until(lambda events: events and events[-1]["origin"] == "replay")
        assert monitor.info.name == "119"


def test_new_limits_take_effect_and_a_stop_closes_the_source():
    board = HandFedBoard()
    with Monitor("board", source=board) as monitor:
        follower = Follower(monitor)
        limits = AlarmLimits(hr_low_bpm=110)
        monitor.set_limits(limits)
        wait_until(lambda: monitor.limits == limits)
        board.send(34)
        follower.until(lambda events: alarms(events, "hr_low"))
    wait_until(lambda: board.closed)


def test_a_fault_of_the_source_is_an_alarm_while_it_lasts():
    board = HandFedBoard()
    with Monitor("board", source=board) as monitor:
        follower = Follower(monitor)
        board.present_faults["rate_mismatch"] = "It sends 300 samples a second"
        (alarm,) = follower.until(lambda events: alarms(events, "rate_mismatch"))
        assert alarm["message"] == "It sends 300 samples a second"
        board.present_faults.clear()
        follower.until(lambda events: alarms(events, "rate_mismatch", "cleared"))
