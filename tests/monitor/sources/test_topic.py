"""A Wi-Fi board on a real broker."""

import json
import subprocess
import threading
import time
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import pytest
import trustme

from drivers import is_port
from drivers.source import BrokerLogin, Origin, SampleState, SourceError, SourceOptions
from monitor.mqtt.broker_settings import BrokerSettings
from monitor.sources.opening import open_source
from monitor.sources.topic_url import share_login
from tests.support.boards import ecgmon, ends_with, read_until
from tests.support.brokers import LOOPBACK, Listener, Mosquitto, find_program, free_port
from tests.support.wire import values_of, wave

VALUES = wave(60_000)
PASSWORD = "correct horse"


@contextmanager
def publishing(port, message, size=25, fs_hz=250, prepare=None):
    """A board that sends `message(burst)` on `ward/ecg` in real time, and reconnects by itself."""
    stopping = threading.Event()

    def send(client):
        start_s = time.monotonic()
        for first in count(0, size):
            if stopping.wait(start_s + (first + size) / fs_hz - time.monotonic()):
                return
            client.publish("ward/ecg", message(VALUES[first : first + size]))

    with Listener(port, "unused", prepare=prepare) as board:
        thread = threading.Thread(target=send, args=(board.client,))
        thread.start()
        try:
            yield
        finally:
            stopping.set()
            thread.join()


def is_unbroken(values):
    return any(VALUES[first : first + len(values)] == values for first in range(0, 10_000, 5))


def test_a_topic_is_timed_by_listening_and_a_retained_message_is_no_signal(mosquitto):
    mosquitto.publish("ward/ecg", ",".join(["900"] * 500), retain=True)
    with (
        publishing(mosquitto.port, lambda burst: ",".join(map(str, burst)), size=40, fs_hz=360),
        open_source(f"{mosquitto.url}/ward/ecg", SourceOptions()) as source,
    ):
        block = read_until(source, len)
    assert (source.info.origin, source.info.name) == (Origin.LIVE, f"{mosquitto.url}/ward/ecg")
    assert source.info.fs_hz == pytest.approx(360, rel=0.05)
    assert is_unbroken(values_of(block)[:360])


def test_a_lost_broker_and_a_silent_topic_are_no_data_and_the_source_comes_back(mosquitto):
    with publishing(mosquitto.port, lambda burst: json.dumps({"fs": 250, "ecg": burst})):
        source = open_source(f"{mosquitto.url}/ward/ecg", SourceOptions())
        read_until(source, ends_with(SampleState.OK, 25))
        mosquitto.stop(kill=True)
        read_until(source, ends_with(SampleState.NO_DATA, 100))
        assert "broker" in source.faults()["no_data"]
        mosquitto.start()
        read_until(source, ends_with(SampleState.OK, 50))
        assert (source.info.fs_hz, source.faults()) == (250, {})
    with source:
        read_until(source, ends_with(SampleState.NO_DATA, 100))
        assert "nothing is published on ward/ecg" in source.faults()["no_data"]


def test_repeats_and_a_second_board_on_a_real_broker_are_left_out(mosquitto):
    numbers = count()

    def twice_and_a_stranger(burst):
        own = json.dumps({"device": "ours", "seq": (number := next(numbers)), "ecg": burst})
        return f"{own}\n{own}\n{json.dumps({'device': 'theirs', 'seq': 900 + number, 'ecg': [7] * 25})}"

    with (
        publishing(mosquitto.port, twice_and_a_stranger),
        open_source(f"{mosquitto.url}/ward/ecg", SourceOptions()) as source,
    ):
        block = read_until(source, ends_with(SampleState.OK, 500))
        assert '"theirs" is ignored' in source.faults()["second_sender"]
    assert source.info.fs_hz == pytest.approx(250, rel=0.05)
    assert is_unbroken(values_of(block)[-500:])


def test_a_backlog_on_a_real_broker_is_no_rate_and_no_signal_time(mosquitto):
    with (
        publishing(mosquitto.port, lambda burst: json.dumps({"ecg": burst})),
        open_source(f"{mosquitto.url}/ward/ecg", SourceOptions()) as source,
    ):
        read_until(source, len)
        start_s = time.monotonic()
        mosquitto.publish("ward/ecg", json.dumps({"ecg": VALUES[:30_000]}))
        block = read_until(source, lambda block: block.states.any() and not block.states[-500:].any())
        assert source.faults() == {}
    assert len(block) / source.info.fs_hz == pytest.approx(time.monotonic() - start_s, abs=3)


def test_a_message_that_is_too_large_is_named(mosquitto):
    with open_source(f"{mosquitto.url}/ward/ecg", SourceOptions(fs_hz=250)) as source:
        mosquitto.publish("ward/ecg", "512," * 80_000)
        read_until(source, lambda _: "312 kB" in source.faults()["no_data"])


def test_analyze_tells_of_a_wrong_fs_in_its_events_and_its_status(mosquitto, tmp_path):
    flags = "--fs", 500, "--duration", 14, "--out", tmp_path / "out"
    with (
        publishing(mosquitto.port, json.dumps, size=36, fs_hz=360),
        ecgmon("analyze", f"{mosquitto.url}/ward/ecg", *flags) as analysis,
    ):
        errors = analysis.communicate()[1]
    assert analysis.returncode == 2
    assert "360 samples a second, not 500" in errors
    assert '"rate_mismatch"' in (tmp_path / "out" / "ecg.jsonl").read_text()


def test_the_example_broker_for_boards_takes_a_board_with_its_password(tmp_path, monkeypatch):
    port, passwords = free_port(), tmp_path / "passwords"
    subprocess.run([find_program("mosquitto_passwd"), "-b", "-c", passwords, "board", PASSWORD], check=True)
    config = (Path(__file__).parents[3] / "examples/board/mosquitto.conf").read_text()
    config = config.replace("listener 1884", f"listener {port} {LOOPBACK}").replace(
        " passwords", f" {passwords}"
    )
    monkeypatch.setenv("ECGMON_MQTT_PASSWORD", PASSWORD)
    with (
        Mosquitto(tmp_path, config=config, port=port),
        publishing(port, json.dumps, prepare=lambda client: client.username_pw_set("board", PASSWORD)),
        open_source(f"mqtt://board@{LOOPBACK}:{port}/ward/ecg", SourceOptions(fs_hz=250)) as source,
    ):
        assert is_unbroken(values_of(read_until(source, ends_with(SampleState.OK, 50)))[-50:])


def test_a_monitor_logs_in_over_tls_and_shows_no_password(tmp_path, monkeypatch):
    authority, port = trustme.CA(), free_port()
    authority.cert_pem.write_to_path(ca := tmp_path / "ca.pem")
    authority.issue_cert(LOOPBACK).private_key_and_cert_chain_pem.write_to_path(
        pair := tmp_path / "broker.pem"
    )
    passwords = tmp_path / "passwords"
    subprocess.run([find_program("mosquitto_passwd"), "-b", "-c", passwords, "bed", PASSWORD], check=True)
    config = f"listener {port} {LOOPBACK}\ncertfile {pair}\nkeyfile {pair}\npassword_file {passwords}\n"

    def log_in(client):
        client.tls_set(ca)
        client.username_pw_set("bed", PASSWORD)

    url = f"mqtts://{LOOPBACK}:{port}/ward/ecg"
    with Mosquitto(tmp_path, config=config, port=port), publishing(port, json.dumps, prepare=log_in):
        with pytest.raises(SourceError, match=r"certificate .* was refused"):
            open_source(url, SourceOptions())
        with pytest.raises(SourceError, match="refused the login"):
            open_source(url, SourceOptions(login=BrokerLogin(user="bed", ca_file=str(ca))))
        monkeypatch.setenv("ECGMON_MQTT_PASSWORD", PASSWORD)
        flags = ("--mqtt-user", "bed", "--mqtt-ca", ca, "--fs", 250, "--duration", 1.2)
        with ecgmon("run", url, *flags, "--headless", "--json", "--record", tmp_path / "kept") as monitor:
            output, errors = monitor.communicate()
    assert monitor.returncode == 0, errors
    assert f"{url}: text board" in errors
    assert json.loads(output.splitlines()[0])["origin"] == "live"
    recorded = b"".join(path.read_bytes() for path in (tmp_path / "kept").rglob("*") if path.is_file())
    assert recorded
    assert PASSWORD not in output + errors + recorded.decode("latin-1")


@pytest.mark.parametrize(
    ("url", "cure"),
    [
        ("mqtt://127.0.0.1:1", "Name the topic"),
        ("mqtt://127.0.0.1:1/ward/#", "wildcard"),
        ("mqtt://127.0.0.1:port/ecg", "must be given as"),
        ("mqtt://bed:secret@127.0.0.1:1/ecg", "ECGMON_MQTT_PASSWORD"),
        ("mqtt://bed:secret/more@127.0.0.1:1/ecg", "must be given as"),
    ],
)
def test_a_bad_url_gets_its_cure_and_is_not_repeated(url, cure):
    with pytest.raises(SourceError, match=cure) as refusal:
        open_source(url, SourceOptions())
    assert "secret" not in str(refusal.value)
    assert not ("secret" in url and is_port(url))  # callers print a port's name


ACCOUNT = {"user": "bed", "password_file": "secret.txt"}


@pytest.mark.parametrize(
    ("url", "filed", "flags", "login", "left"),
    [
        ("mqtts://a/t", {}, {**ACCOUNT, "ca_file": "ca"}, {**ACCOUNT, "ca_file": "ca"}, []),
        ("mqtt://a/t", {}, {**ACCOUNT, "url": "mqtt://a:2"}, ACCOUNT, [*ACCOUNT, "url"]),
        (
            "mqtt://a/t",
            {},
            {**ACCOUNT, "url": "mqtts://b", "ca_file": "ca"},
            {},
            [*ACCOUNT, "url", "ca_file"],
        ),
        ("mqtt://me@a/t", {}, {"url": "mqtt://b", "password_file": "p"}, {"password_file": "p"}, ["url"]),
        ("mqtt://a/t", {**ACCOUNT, "url": "mqtt://a"}, {}, ACCOUNT, []),
        ("mqtt://a/t", {**ACCOUNT, "url": "mqtt://b"}, {"url": "off"}, {}, ["url"]),
    ],
)
def test_an_account_serves_both_brokers_only_on_one_host(url, filed, flags, login, left):
    assert share_login(url, BrokerSettings(**filed), flags) == (
        BrokerLogin(**login),
        {k: flags[k] for k in left},
    )
