"""The real wall on a real broker."""

import numpy as np
import pytest

from drivers.source import SourceOptions
from monitor.alarms.kinds import Priority
from monitor.analysis.analysis import prepare
from monitor.display import theme
from monitor.display.central.wall import TOPICS, Wall
from monitor.display.wording import DASHES
from monitor.live import Monitor
from monitor.mqtt import Subscriber
from monitor.settings import Settings
from tests.support.beds import make_alarm, make_event
from tests.support.windows import present, press, run_frames, share_of, tap
from tools.rig.qt import ListeningSpeaker, run_until


@pytest.fixture
def wall(qt, mosquitto):
    with Subscriber(mosquitto.settings, topics=TOPICS) as subscriber:
        wall = present(Wall(subscriber, "test", ListeningSpeaker()))
        run_until(lambda: subscriber.connected)
        yield wall


def tile_of(wall, name):
    return run_until(lambda: wall.grid.tiles.get(wall.ward.beds.get(name)))


def announce(mosquitto, bed, *alarms):
    mosquitto.publish(f"ecg/{bed}/active", {"v": 1, "bed": bed, "alarms": list(alarms)}, retain=True)


def test_finds_a_monitor_and_follows_it_to_offline(wall, mosquitto):
    prepare()
    with Monitor(None, SourceOptions(start_s=45), Settings(bed="icu-7"), speed=8, broker=mosquitto.settings):
        tile = tile_of(wall, "icu-7")
        run_until(lambda: tile.vitals.readings.rate != DASHES)
        assert tile.sign.mark == "DEMO"
        assert share_of(tile.sweep, theme.ECG) > 0.002
        run_until(lambda: Priority.HIGH in wall.sound.speaker.bursts)
        assert tile.banner.face.priority is Priority.HIGH
        assert wall.banner.face.title.startswith("*** icu-7: ")
    run_until(lambda: tile.absence.word == "OFFLINE")
    assert not tile.sweep.isVisible()
    assert tile.vitals.readings.rate == DASHES


def test_a_click_enlarges_a_bed_and_leaves_the_others_in_view(wall, mosquitto):
    for bed in "abc":
        mosquitto.publish(f"ecg/{bed}/status", "online")
    tile_of(wall, "c")
    tap(tile_of(wall, "b"))
    run_frames(wall)
    assert wall.grid.enlarged.sign.bed == "b"
    assert wall.grid.enlarged.width() > 1.5 * tile_of(wall, "b").width()
    assert all(tile.y() > wall.grid.enlarged.height() for tile in wall.grid.tiles.values())
    press(wall, "Esc")
    assert wall.grid.enlarged is None


def test_an_alarm_on_another_page_is_named_sounded_and_acknowledged(wall, mosquitto):
    for number in range(30):
        announce(mosquitto, f"bed-{number}", *([make_alarm("vf")] if number == 29 else []))
    run_until(lambda: Priority.HIGH in wall.sound.speaker.bursts)
    assert wall.ward.beds["bed-29"] not in wall.grid.tiles
    assert wall.banner.face.title == "*** bed-29: Ventricular fibrillation"
    tap(wall.acknowledge)
    tap(wall.next_page)
    run_frames(wall)
    assert tile_of(wall, "bed-29").banner.face.acknowledged


def test_bad_messages_are_counted_and_markup_stays_text(wall, mosquitto):
    for payload in (
        b"\xff{",
        b"[" * 9000,
        b" " * 100_000 + b"{}",
        {"v": 2, "alarms": []},
        {"v": 1, "alarms": 7},
    ):
        mosquitto.publish("ecg/a/active", payload)
    wave = {"v": 1, "t": 1e12, "fs_hz": 1, "unit": "count", "samples": [2**31, None, -(2**31)], "lead": "<b>"}
    mosquitto.publish("ecg/a/wave", wave)
    mosquitto.publish("ecg/a/beat", {"v": 1, "at": -1e12, "label": ""})
    mosquitto.publish("ecg/a/vitals", make_event("vitals", hr_bpm=1e12, rhythm="\x00" * 200, quality=-4))
    markup = "<h1 style='background:#f0f'>" + "#" * 99
    announce(mosquitto, "a", {"kind": markup, "priority": "low", "message": markup * 99, "latched": True})
    tile = tile_of(wall, "a")
    run_until(lambda: tile.banner.face)
    tap(tile)
    run_frames(wall)
    assert "<h1" in tile.banner.face.title
    assert share_of(wall, "#ff00ff") == 0
    assert wall.status_line.statuses[-1].text == "Messages ignored: 5"


def test_a_lost_broker_is_announced_until_it_returns(wall, mosquitto):
    mosquitto.stop()
    assert run_until(lambda: wall.banner.face).title == "** Broker lost"
    mosquitto.start()
    run_until(lambda: wall.banner.face is None)


def test_unmonitored_is_a_high_alarm_and_blanks_a_rate_from_before_it(wall, mosquitto):
    mosquitto.publish("ecg/a/vitals", make_event("vitals", t=12, hr_bpm=31))
    announce(mosquitto, "a", make_alarm("extreme_brady", t=9))
    tile = tile_of(wall, "a")
    run_until(lambda: tile.vitals.readings.rate == "31" and tile.banner.face)
    announce(mosquitto, "a", make_alarm("unmonitored", t=12.4), make_alarm("lead_off", t=12.4))
    run_until(lambda: tile.banner.face.title == "*** Patient not monitored")
    assert (tile.vitals.readings.rate, tile.vitals.readings.alarm) == (DASHES, Priority.HIGH)
    assert (wall.banner.face.title, wall.ward.sounding) == ("*** a: Patient not monitored", Priority.HIGH)


def test_the_strip_of_each_high_alarm_outlives_its_monitor(wall, mosquitto):
    prepare()
    with Monitor(None, SourceOptions(start_s=50), speed=10, broker=mosquitto.settings) as monitor:
        run_until(lambda: monitor.snapshot().time_s > 105)
        monitor.set_standby(True)
        run_until(lambda: tile_of(wall, "bed-1").absence.word == "STANDBY")
    run_until(lambda: wall.ward.beds["bed-1"].is_offline)
    press(wall, "X")
    entries = {entry.alarm["kind"]: entry for entry in wall.ward.history.entries}
    assert {"vt", "vf"} <= entries.keys() <= {"vt", "vf", "extreme_tachy"}
    press(wall, "H")
    press(wall, "Space")
    assert wall.review.title.text.startswith("bed-1: *** Ventricular fibrillation at 1:1")
    assert np.isfinite(wall.review.strip.samples).mean() > 0.9
    assert share_of(wall.review.view, theme.ECG) > 0.005
    press(wall, "Esc")
    press(wall, "Esc")
    assert not wall.past.isVisible()


def test_an_alarm_from_an_earlier_runs_outbox_is_not_given_this_runs_trace(wall, mosquitto):
    wave = {"v": 1, "run_id": "now", "t": 10, "fs_hz": 250, "unit": "uV", "samples": [500] * 1000}
    mosquitto.publish("ecg/a/wave", wave)
    mosquitto.publish("ecg/a/alarm", make_alarm("vf", run_id="before"))
    (entry,) = run_until(lambda: wall.ward.history.entries)
    assert np.isnan(entry.strip().samples).all()
