"""Who runs the embedded broker, and what subscribers hear when that changes."""

import socket

import psutil

from monitor.mqtt import Message, Subscriber
from tests.support.beds import Bed, ids, make_alarm
from tests.support.brokers import LOOPBACK, Listener, Mosquitto, is_listening, wait_until


def test_it_listens_on_loopback_only_and_frees_the_port(vacant):
    port = vacant.address.port
    with Bed(vacant) as bed:
        bed.wait_connected()
        listening = [c.laddr for c in psutil.Process().net_connections() if c.status == psutil.CONN_LISTEN]
        assert [address.ip for address in listening if address.port == port] == [LOOPBACK]
    wait_until(lambda: not is_listening(port))


def test_two_monitors_share_it_and_the_survivor_takes_over(vacant):
    with Bed(vacant, bed="first") as first, Bed(vacant, bed="second") as second:
        wait_until(lambda: {first.state, second.state} == {"embedded", "connected"})
        host, guest = (first, second) if first.state == "embedded" else (second, first)
        with Listener(vacant.address.port) as heard:
            sent = guest.send([make_alarm()])
            wait_until(heard.alarm_ids)
            host.close(5)
            assert "offline" in heard.payloads("status")
            sent += guest.send([make_alarm() for _ in range(5)])
            wait_until(lambda: guest.state == "embedded" and not guest.faults)
            wait_until(lambda: heard.alarm_ids() == ids(sent))


def test_a_subscriber_that_was_waiting_hears_a_whole_brief_replay(vacant):
    received = []

    def alarms():
        received.extend(item for item in subscriber.drain() if isinstance(item, Message))
        return [message.payload for message in received if message.topic == "alarm"]

    with Subscriber(vacant) as subscriber:
        assert not wait_until(subscriber.drain)[0].connected
        bed = Bed(vacant)
        sent = bed.send([make_alarm() for _ in range(300)])
        with bed:
            wait_until(lambda: subscriber.connected and sent[0] in alarms())
            bed.drain(patience_s=30)

        wait_until(lambda: alarms() == sent)


def test_a_broker_already_there_is_used_and_keeps_its_port_through_a_restart(vacant, tmp_path):
    with Mosquitto(tmp_path, port=vacant.address.port) as mosquitto, Bed(vacant) as bed:
        with Listener(mosquitto.port) as heard:
            bed.publish(make_alarm())
            wait_until(lambda: heard.alarm_ids() and not bed.queued_count)
        assert bed.state == "connected"
        mosquitto.stop()
        wait_until(lambda: "No broker is listening" in bed.faults.get("broker_lost", ""))
        mosquitto.start()
        wait_until(lambda: bed.state == "connected" and not bed.faults)


def test_a_port_that_cannot_be_had_is_reported(vacant):
    with socket.socket() as squatter:
        squatter.bind((LOOPBACK, vacant.address.port))
        with Bed(vacant) as bed:
            assert "--embedded-port" in wait_until(lambda: bed.faults.get("broker_lost"))
