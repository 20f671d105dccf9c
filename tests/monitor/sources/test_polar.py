"""`ble://`, through the real bleak."""

import os
import signal

import pytest

from tests.support.bluez import BlueZ, Strap
from tests.support.brokers import wait_until
from tests.support.running import Running, alarms, ecgmon

START, STOP = bytes.fromhex("02 00 00 01 82 00 01 01 0e 00"), b"\x03\x00"


@pytest.fixture
def straps():
    return Strap("Polar H10 AAAA1111", "A0:9E:1A:00:00:01"), Strap("Polar H10 BBBB2222", "A0:9E:1A:00:00:02")


def on(bluez):
    return {"env": os.environ | {"DBUS_SYSTEM_BUS_ADDRESS": bluez.address}}


def rates(events):
    return [event["hr_bpm"] for event in events if event["type"] == "vitals" and event["hr_bpm"]]


def test_the_one_strap_is_monitored_lost_taken_up_again_and_stopped(tmp_path, straps):
    own, stranger = straps
    stranger.is_in_range = False
    with BlueZ(tmp_path, *straps) as bluez, Running("ble://", **on(bluez)) as monitor:
        monitor.until(rates)
        assert 60 < rates(monitor.events)[0] < 85
        own.is_in_range, stranger.is_in_range = False, True
        monitor.until(lambda events: alarms(events, "no_data"))
        own.is_in_range = True
        monitor.until(lambda events: alarms(events, "no_data", "cleared"))
        monitor.process.send_signal(signal.SIGINT)
        monitor.wait()
        wait_until(lambda: not own.is_streaming)
    assert (own.commands[0], own.commands[-2:], stranger.commands) == (START, [START, STOP], [])
    assert not [alarm for alarm in alarms(monitor.events) if alarm["priority"] == "high"]


def test_several_straps_are_listed_and_one_must_be_named(tmp_path, straps):
    with BlueZ(tmp_path, *straps) as bluez:
        refused = ecgmon("run", "ble://", "--headless", "--mqtt", "off", **on(bluez))
        listed = ecgmon("ports", **on(bluez))
        with Running("ble://bbbb2222", **on(bluez)):
            wait_until(lambda: straps[1].commands)
    assert refused.returncode == 2
    assert "ble://AAAA1111 or ble://BBBB2222" in refused.stderr
    assert "BBBB2222" in listed.stdout
    assert not straps[0].commands


def test_bluetooth_that_is_off_or_missing_is_one_sentence_with_the_cure(tmp_path):
    command = "run", "ble://", "--headless", "--mqtt", "off"
    with BlueZ(tmp_path, powered=False) as bluez:
        off, missing = ecgmon(*command, **on(bluez)), ecgmon(*command)
    assert "bluetoothctl power on" in off.stderr
    assert "plug in an adapter" in missing.stderr
    assert [(each.returncode, each.stderr.count("\n")) for each in (off, missing)] == [(2, 1)] * 2
