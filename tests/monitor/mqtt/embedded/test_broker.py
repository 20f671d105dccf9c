"""The embedded broker keeps MQTT's promises, checked with clients that are not ours."""

import socket
import struct
import subprocess

import pytest

from monitor.mqtt.embedded import broker as broker_module
from monitor.mqtt.embedded.subscriber_queue import MAX_LETTERS, MAX_LETTERS_FOR_QOS_0, Letter, SubscriberQueue
from tests.support.beds import Bed
from tests.support.brokers import LOOPBACK, Listener, find_program, publish, wait_until

CONNECT, PUBLISH_QOS_1, SUBSCRIBE, DISCONNECT = 0x10, 0x32, 0x82, 0xE0


@pytest.fixture
def port(monkeypatch, request):
    monkeypatch.setattr(broker_module, "STARTUP_REPLAY_S", 0)
    return request.getfixturevalue("embedded").address.port


def text(string):
    return struct.pack("!H", len(string)) + string.encode()


def packet(kind, body=b""):
    return bytes([kind, len(body)]) + body


def raw_client(port, client_id, *, keep_alive_s=0, clean=True, will=False, has_session=False):
    """A connection that sends only what the test writes to it: no pings, no acknowledgements."""
    flags = (0x02 if clean else 0) | (0x0C if will else 0)
    body = text("MQTT") + struct.pack("!BBH", 4, flags, keep_alive_s) + text(client_id)
    connection = socket.create_connection((LOOPBACK, port), timeout=30)
    connection.sendall(packet(CONNECT, body + (text("test/status") + text("offline") if will else b"")))
    assert connection.recv(4)[2:] == bytes([has_session, 0])
    return connection


def until_the_end(listener, port):
    publish(port, "test/end", "{}")
    wait_until(lambda: listener.payloads("end"))
    return [message for message in listener.messages if message.topic != "test/end"]


def test_a_retained_message_is_replaced_and_deleted(port):
    for topic, payload in [("test/a", "old"), ("test/a", "new"), ("test/b", "gone"), ("test/b", "")]:
        publish(port, topic, payload, retain=True)
    with Listener(port, "test/#") as heard:
        assert until_the_end(heard, port) == [("test/a", b"new", 1, True)]


def test_a_client_gets_nothing_from_other_clients_subscriptions(port):
    publish(port, "other/a", "kept", retain=True)
    with Listener(port, "other/#"), Listener(port, "test/#") as heard:
        assert until_the_end(heard, port) == []


def test_a_kept_session_gets_the_alarms_it_missed_but_not_the_traces(port):
    with Listener(port, "test/#", client_id="away"):
        pass
    for number in range(3):
        publish(port, "test/alarm", str(number))
        publish(port, "test/wave", str(number), qos=0)
    with Listener(port, "test/#", client_id="away") as heard:
        assert until_the_end(heard, port) == [("test/alarm", b"%d" % number, 1, False) for number in range(3)]


def test_an_unacknowledged_message_comes_again_on_the_next_connection(port):
    with raw_client(port, "flaky", clean=False) as flaky:
        subscribe(flaky)
        publish(port, "test/alarm", "1")
        assert b"test/alarm" in flaky.recv(100)
    with Listener(port, "test/#", client_id="flaky") as heard:
        assert until_the_end(heard, port) == [("test/alarm", b"1", 1, False)]


def subscribe(client):
    client.sendall(packet(SUBSCRIBE, b"\0\1" + text("test/#") + b"\1"))
    client.recv(5)


def test_a_resend_has_the_same_packet_id_and_is_marked(port):
    with raw_client(port, "flaky", clean=False) as flaky:
        subscribe(flaky)
        publish(port, "test/alarm", "1")
        first = flaky.recv(100)
    with raw_client(port, "flaky", clean=False, has_session=True) as flaky:
        assert flaky.recv(100) == bytes([first[0] | 0x08]) + first[1:]


@pytest.mark.parametrize("ending", ["takeover", "disconnect", "drop"])
def test_a_clean_session_ends_with_its_connection(port, ending):
    with raw_client(port, "twice") as first:
        subscribe(first)
        if ending == "disconnect":
            first.sendall(packet(DISCONNECT))
        if ending != "takeover":
            first.close()
        with raw_client(port, "twice", clean=False, has_session=False) as second:
            subscribe(second)
    publish(port, "test/alarm", "1")
    with Listener(port, "other", client_id="twice") as heard:
        assert until_the_end(heard, port) == [("test/alarm", b"1", 1, False)]


def test_mqtt_5_is_refused_and_the_user_is_told_once(vacant):
    command = [find_program("mosquitto_sub"), "-h", LOOPBACK, "-p", str(vacant.address.port), "-t", "#"]
    with Bed(vacant) as bed:
        bed.wait_connected()
        for _ in range(2):
            refused = subprocess.run([*command, "-V", "5"], capture_output=True, timeout=30, check=False)
            assert b"Protocol Version" in refused.stderr
    assert ["MQTT 5" in notice and "Mosquitto" in notice for notice in bed.notices] == [True]


def test_acknowledged_messages_outlive_their_senders_departure(port):
    with Listener(port, "test/#") as heard:
        with raw_client(port, "hasty") as hasty:
            burst = [text("test/alarm") + struct.pack("!H", n) + b"%d" % n for n in range(1, 201)]
            hasty.sendall(b"".join(packet(PUBLISH_QOS_1, body) for body in burst))
            hasty.recv(4 * 200, socket.MSG_WAITALL)
            hasty.sendall(packet(DISCONNECT))
        wait_until(lambda: heard.payloads("alarm") == list(range(1, 201)))


def test_a_silent_clients_will_is_sent(port):
    with Listener(port, "test/#") as heard, raw_client(port, "frozen", keep_alive_s=1, will=True):
        wait_until(lambda: heard.payloads("status") == ["offline"])


def test_a_polite_clients_will_is_not_sent(port):
    with Listener(port, "test/#") as heard, raw_client(port, "polite", will=True) as polite:
        polite.sendall(packet(DISCONNECT))
        assert polite.recv(1) == b""
        assert until_the_end(heard, port) == []


def test_a_second_connection_with_one_id_replaces_the_first(port):
    with raw_client(port, "same") as first, Listener(port, "test/#", client_id="same") as heard:
        assert first.recv(1) == b""
        assert until_the_end(heard, port) == []


def test_a_stalled_subscriber_delays_no_other(port):
    with raw_client(port, "stalled") as stalled, Listener(port, "test/#") as heard:
        stalled.sendall(packet(SUBSCRIBE, b"\0\1" + text("#") + b"\0"))
        for _ in range(20):
            publish(port, "flood", b"x" * 500_000)
        assert until_the_end(heard, port) == []


def test_an_alarm_does_not_wait_for_the_one_before_to_be_acknowledged(port):
    with raw_client(port, "slow") as slow:
        slow.sendall(packet(SUBSCRIBE, b"\0\1" + text("test/alarm") + b"\1"))
        slow.recv(5, socket.MSG_WAITALL)
        for number in (1, 2):
            publish(port, "test/alarm", str(number))
            expected = packet(PUBLISH_QOS_1, text("test/alarm") + struct.pack("!H", number) + b"%d" % number)
            assert b"".join(slow.recv(1) for _ in expected) == expected


def test_a_mailbox_is_bounded_and_traces_push_out_no_alarm():
    mailbox = SubscriberQueue()
    for qos, limit in ((0, MAX_LETTERS_FOR_QOS_0), (1, MAX_LETTERS), (0, MAX_LETTERS)):
        for _ in range(MAX_LETTERS + 1):
            mailbox.put(Letter("topic", b"", qos))
        assert len(mailbox) == limit
    mailbox.drop_qos_0()
    assert len(mailbox) == MAX_LETTERS


def test_stray_connections_leave_it_working_and_quiet(port, caplog, capfd):
    for rubbish in (b"", b"GET / HTTP/1.1\r\n\r\n", b"\x10\x05\x00", b"\x16\x03\x01" + bytes(200)):
        with socket.create_connection((LOOPBACK, port)) as stray:
            stray.sendall(rubbish)
    with raw_client(port, "confused") as confused:
        confused.sendall(packet(PUBLISH_QOS_1, text("test/#") + b"\0\1") + b"\xff\xff\xff\xff\xff")
    with Listener(port, "test/#") as heard:
        assert until_the_end(heard, port) == []
    assert [record for record in caplog.records if not record.name.startswith("paho")] == []
    assert capfd.readouterr() == ("", "")


def test_mosquitto_sub_can_listen(port):
    command = [
        find_program("mosquitto_sub"),
        "-h",
        LOOPBACK,
        "-p",
        str(port),
        "-t",
        "ecg/+/status",
        "-C",
        "1",
    ]
    assert subprocess.run(command, capture_output=True, timeout=30, check=True).stdout == b"online\n"
