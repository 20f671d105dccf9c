"""No alarm is lost, whatever happens to the broker, the network, the disk or the monitor."""

import json
import socket
import sqlite3
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

from monitor.mqtt import BrokerSettings, connection
from monitor.mqtt.publishing import outgoing
from monitor.mqtt.publishing.conversation import Conversation
from monitor.mqtt.publishing.outbox_file import OutboxFile, outbox_path
from tests.support.beds import Bed, as_active, ids, make_alarm, make_event
from tests.support.brokers import Listener, Mosquitto, Relay, wait_until

# Publishes the alarms on its stdin, says when they are on disk, and waits to be killed.
DOOMED_MONITOR = """
import json, sys, time
from monitor.mqtt import BrokerSettings
from monitor.mqtt.publishing.outbox_file import OutboxFile
from tests.support.beds import Bed

alarms = json.loads(sys.stdin.readline())
write = OutboxFile.write
def write_and_tell(file, *changes):
    write(file, *changes)
    if len(file.read()[0]) == len(alarms):
        print("saved", flush=True)
OutboxFile.write = write_and_tell
bed = Bed(BrokerSettings(url=sys.argv[1]))
bed.start()
bed.send(alarms)
time.sleep(300)
"""


@pytest.fixture
def start_doomed_monitor():
    processes = []

    def start(url, alarms):
        command = [sys.executable, "-c", DOOMED_MONITOR, url]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        processes.append(process := subprocess.Popen(command, cwd=Path(__file__).parents[4], **pipes))
        print(json.dumps(alarms), file=process.stdin, flush=True)
        return process

    yield start
    for process in processes:
        process.kill()
        process.communicate()


def some_alarms(count):
    return [make_alarm(("pvc", "vf", "pause")[number % 3], episode=number) for number in range(count)]


def test_a_broker_restart_loses_nothing_and_the_state_is_published_again(mosquitto):
    with Listener(mosquitto.port, client_id="ward") as heard, Bed(mosquitto.settings) as bed:
        sent = bed.send(some_alarms(5))
        wait_until(lambda: len(heard.alarm_ids()) == 5)
        mosquitto.stop()
        sent += bed.send(some_alarms(50))
        bed.publish_active([as_active(sent[-1])])
        wait_until(lambda: "broker_lost" in bed.faults and bed.state == "lost")
        bed.publish(make_event("vitals", hr_bpm=60))
        heard.messages[:] = [message for message in heard.messages if message.topic.endswith("alarm")]
        mosquitto.start()
        sent += bed.send(some_alarms(5))
        wait_until(lambda: len(heard.alarm_ids()) == len(sent) and not bed.faults)
        wait_until(lambda: heard.payloads("status")[-1:] == ["online"])
        wait_until(lambda: heard.payloads("active")[-1]["alarms"] == [as_active(sent[54])])

    assert list({alarm["id"]: alarm for alarm in heard.payloads("alarm")}.values()) == sent
    assert heard.payloads("vitals") == []
    assert "closed the connection" in bed.raised[0][1]


def test_a_stalled_connection_is_noticed_sends_the_will_and_loses_nothing(mosquitto, monkeypatch):
    monkeypatch.setattr(connection, "ANSWER_TIMEOUT_S", 2.0)
    monkeypatch.setattr(connection, "KEEP_ALIVE_S", 2)
    with Listener(mosquitto.port) as heard, Relay(mosquitto.port) as relay, Bed(relay.settings) as bed:
        sent = bed.send(some_alarms(3))
        wait_until(lambda: len(heard.alarm_ids()) == 3)
        relay.stall()
        sent += bed.send(some_alarms(50))
        wait_until(lambda: any("stopped answering" in message for _, message in bed.raised))
        wait_until(lambda: heard.payloads("status") == ["online", "offline"])
        assert len(heard.alarm_ids()) == 3
        relay.resume()
        wait_until(lambda: len(heard.alarm_ids()) == len(sent) and not bed.faults)
        assert heard.payloads("status")[-1] == "online"

    assert heard.alarm_ids() == ids(sent)


def test_alarms_of_a_monitor_killed_during_an_outage_go_first_in_the_next_run(
    mosquitto, start_doomed_monitor
):
    mosquitto.stop()
    earlier = some_alarms(30)
    process = start_doomed_monitor(mosquitto.url, earlier)
    assert process.stdout.readline() == "saved\n"
    process.kill()
    process.wait()
    mosquitto.start()

    with Listener(mosquitto.port) as heard:
        bed = Bed(mosquitto.settings)
        later = bed.send(some_alarms(2))
        with bed:
            wait_until(lambda: len(heard.alarm_ids()) == 32)
        with Bed(mosquitto.settings) as third_run:
            third_run.wait_connected()
        wait_until(lambda: heard.payloads("status").count("offline") == 2)

    assert heard.payloads("alarm") == earlier + later
    assert "30 alarm events from an earlier run" in bed.notices[0]


def test_the_will_arrives_and_is_retained_when_a_monitor_is_killed(broker, start_doomed_monitor):
    port, topic = broker.address.port, "ecg/bed-1/status"
    with Listener(port, topic) as heard:
        process = start_doomed_monitor(f"mqtt://{broker.address}", [])
        wait_until(lambda: heard.payloads("status") == ["online"])
        process.kill()
        wait_until(lambda: heard.payloads("status") == ["online", "offline"])
    with Listener(port, topic) as newcomer:
        assert wait_until(lambda: newcomer.messages) == [(topic, b"offline", 1, True)]


def test_a_demos_backlog_never_reaches_a_live_run(mosquitto):
    mosquitto.stop()
    with Bed(mosquitto.settings, origin="demo") as demo:
        demo.publish(make_alarm(origin="demo"))
        wait_until(lambda: demo.state == "lost")
    assert "1 alarm event still queued" in demo.notices[-1]
    mosquitto.start()

    with Listener(mosquitto.port) as heard, Bed(mosquitto.settings, origin="live") as live:
        sent = live.send([make_alarm(origin="live")])
        assert wait_until(lambda: heard.payloads("alarm")) == sent


def test_a_replay_that_waits_while_congested_loses_no_beat(broker):
    with Listener(broker.address.port, "ecg/bed-1/beat") as heard, Bed(broker) as bed:
        bed.wait_connected()
        sent = []
        for _ in range(10):
            sent += bed.send([make_event("beat", at=1.0, label="N") for _ in range(90)])
            wait_until(lambda: not bed.congested)
        wait_until(lambda: len(heard.messages) == len(sent))

    assert heard.payloads("beat") == sent


def test_a_silent_broker_does_not_hold_a_replay_back():
    with socket.create_server(("127.0.0.1", 0)) as silent:
        bed = Bed(BrokerSettings(url=f"mqtt://127.0.0.1:{silent.getsockname()[1]}"))
        bed.send([make_event("beat", at=1.0, label="N") for _ in range(1000)])
        bed.start()
        wait_until(lambda: not bed.congested)
        assert bed.state == "connecting"
        bed.close(0.2)


def test_vitals_that_waited_too_long_are_dropped(mosquitto, monkeypatch):
    monkeypatch.setattr(outgoing, "STALE_AFTER_S", 1.0)
    with Listener(mosquitto.port) as heard:
        bed = Bed(mosquitto.settings)
        bed.publish(make_event("vitals", hr_bpm=60))
        time.sleep(1.1)
        with bed:
            wait_until(lambda: bed.publish(make_event("vitals", hr_bpm=90)) or heard.payloads("vitals"))

    assert {vitals["hr_bpm"] for vitals in heard.payloads("vitals")} == {90}


def test_a_full_outbox_is_reported_with_the_number_lost(tmp_path):
    mosquitto = Mosquitto(tmp_path)
    with Bed(mosquitto.settings, outbox_capacity=10) as bed:
        bed.send(some_alarms(25))
        assert "is full" in wait_until(lambda: bed.faults.get("outbox_fault"))
        with mosquitto:
            wait_until(lambda: "overflowed" in bed.notices[-1] and not bed.faults)

    assert ("outbox_fault", "The outbox overflowed and lost 15 alarm events.") in bed.raised


@pytest.mark.parametrize("step", ["read", "write"])
def test_a_hung_disk_holds_up_neither_alarms_nor_the_exit(mosquitto, monkeypatch, step):
    disk_returns = threading.Event()
    work = getattr(OutboxFile, step)
    monkeypatch.setattr(OutboxFile, step, lambda *args: disk_returns.wait() and work(*args))
    with Listener(mosquitto.port) as heard:
        bed = Bed(mosquitto.settings)
        bed.start()
        sent = bed.send(some_alarms(5))
        wait_until(lambda: heard.alarm_ids() == ids(sent) and not bed.queued_count)
        assert bed.close(0.5) == 0
    disk_returns.set()


def test_a_failing_disk_is_reported_until_it_works_again(mosquitto, monkeypatch):
    def fail(*_):
        raise sqlite3.OperationalError("database or disk is full")

    with Listener(mosquitto.port) as heard, Bed(mosquitto.settings) as bed:
        with monkeypatch.context() as patch:
            patch.setattr(OutboxFile, "write", fail)
            sent = bed.send(some_alarms(3))
            assert "disk is full" in wait_until(lambda: bed.faults.get("outbox_fault"))
            wait_until(lambda: heard.alarm_ids() == ids(sent))
        wait_until(lambda: not bed.faults)


def test_an_unusable_state_folder_does_not_stop_delivery(mosquitto):
    folder = outbox_path(mosquitto.settings.address, "bed-1", "replay").parent
    folder.parent.mkdir(parents=True)
    folder.write_text("a file where the folder should be")
    with Listener(mosquitto.port) as heard, Bed(mosquitto.settings) as bed:
        sent = bed.send(some_alarms(3))
        wait_until(lambda: heard.alarm_ids() == ids(sent) and "outbox_fault" in bed.faults)


def test_an_exception_raises_internal_error_and_the_publisher_recovers(mosquitto, monkeypatch):
    send_alarm = Conversation._send_alarm

    async def fail_once(session, row):
        monkeypatch.setattr(Conversation, "_send_alarm", send_alarm)
        raise ZeroDivisionError

    monkeypatch.setattr(Conversation, "_send_alarm", fail_once)
    with Listener(mosquitto.port) as heard, Bed(mosquitto.settings) as bed:
        sent = bed.send(some_alarms(1))
        wait_until(lambda: heard.alarm_ids() == ids(sent) and not bed.faults)

    assert [kind for kind, _ in bed.raised] == ["internal_error"]


@pytest.mark.parametrize("scheme", ["mqtt", "mqtts"])
def test_a_broker_that_never_answers_leaves_no_thread_for_the_exit_to_wait_for(scheme):
    threads_before = set(threading.enumerate())
    with socket.create_server(("127.0.0.1", 0)) as silent:
        bed = Bed(BrokerSettings(url=f"{scheme}://127.0.0.1:{silent.getsockname()[1]}"))
        bed.start()
        bed.publish(make_alarm())
        with silent.accept()[0]:
            assert bed.close(0.5) == 1
            assert all(thread.daemon for thread in set(threading.enumerate()) - threads_before)

    assert "1 alarm event still queued" in bed.notices[-1]


def test_drain_waits_for_a_late_broker_and_gives_up_on_an_absent_one(tmp_path):
    mosquitto = Mosquitto(tmp_path)
    with Bed(mosquitto.settings) as bed:
        bed.send(some_alarms(100))
        bed.drain(patience_s=0.2)
        assert bed.queued_count == 100
        with mosquitto:
            bed.drain(patience_s=30)
            assert bed.queued_count == 0
