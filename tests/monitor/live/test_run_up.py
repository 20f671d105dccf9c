"""A seek runs up to its place from a minute before."""

from drivers.source import SourceOptions
from monitor.live import Monitor
from tests.support.brokers import Listener, wait_until
from tests.support.running import Follower, alarms
from tests.support.signals import of_type


def seek_and_wait(monitor, t_s):
    before = monitor.run_id
    monitor.seek(t_s)
    wait_until(lambda: monitor.run_up and monitor.run_up.run_id == monitor.run_id != before)


def test_the_patient_is_known_at_once_and_the_run_up_reaches_nobody(mosquitto):
    monitor = Monitor(None, SourceOptions(duration_s=400), broker=mosquitto.settings)
    follower = Follower(monitor)
    with Listener(mosquitto.port) as heard, monitor:
        monitor.set_paused(True)
        seek_and_wait(monitor, 245)  # sinus rhythm, half a minute after VF
        assert "vf" in {alarm["kind"] for alarm in alarms(monitor.run_up.events)}
        snapshot = monitor.snapshot()
        assert (snapshot.time_s, snapshot.sounding, snapshot.alarms) == (245, None, [])
        monitor.set_paused(False)
        wait_until(lambda: any(each["t"] > 246 for each in heard.payloads("vitals")))
    events = [event for event in follower.events if event["run_id"] == monitor.run_id]
    assert min(event["t"] for event in events) >= 245
    assert of_type(events, "vitals")[0]["rhythm"] == "regular"
    assert "Q" not in {beat["label"] for beat in of_type(events, "beat")}
    published = [each for name in ("alarm", "beat", "vitals", "wave") for each in heard.payloads(name)]
    assert min(each["t"] for each in published if each["run_id"] == monitor.run_id) > 244.5


def test_an_alarm_that_the_run_up_leaves_on_is_raised_at_the_new_place():
    with Monitor(None, SourceOptions(duration_s=400)) as monitor:
        follower = Follower(monitor)
        monitor.set_paused(True)
        seek_and_wait(monitor, 85)
        (raised,) = follower.until(lambda events: alarms(events, "vf"))
        assert (raised["t"], monitor.snapshot().sounding) == (85, "high")
        assert 70 < raised["onset"] < 76
        assert not alarms(follower.events, "vt")
        monitor.set_paused(False)
        monitor.set_speed(30)
        (cleared,) = follower.until(lambda events: alarms(events, "vf", "cleared"))
    assert cleared["episode"] == raised["episode"]
