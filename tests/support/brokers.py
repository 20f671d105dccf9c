"""Real brokers and clients on loopback, on free ports."""

import getpass
import json
import os
import shutil
import socket
import subprocess
import threading
import time
from contextlib import suppress
from typing import NamedTuple

import pytest

from monitor.mqtt.broker_settings import BrokerSettings
from tools.rig.services import LOOPBACK, free_port, is_listening

PATIENCE_S = 30


def wait_until(condition, timeout_s=PATIENCE_S):
    """Return the condition's first true value."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still false after {timeout_s} s"
        time.sleep(0.01)
    return value


def find_program(name):
    """The path of a program from a system package. Without it a test skips, except in CI."""
    if path := shutil.which(name, path=os.pathsep.join([os.environ["PATH"], "/usr/sbin", "/usr/local/sbin"])):
        return path
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")


class Mosquitto:
    """A broker that keeps its sessions and retained messages across stop() and start()."""

    def __init__(self, folder, *, config=None, port=None, persistent=True):
        self.port = port or free_port()
        self.url = f"mqtt://{LOOPBACK}:{self.port}"
        self.settings = BrokerSettings(url=self.url)
        self.process = None
        self.log = folder / f"mosquitto-{self.port}.log"
        self._config = folder / f"mosquitto-{self.port}.conf"
        config = config or (
            f"listener {self.port} {LOOPBACK}\nallow_anonymous true\nset_tcp_nodelay true\n"
            f"max_queued_messages 0\npersistence {str(persistent).lower()}\n"
            f"persistence_location {folder}/\npersistence_file mosquitto-{self.port}.db\n"
        )
        # Started by root, mosquitto would become a user who cannot read the test's folder.
        self._config.write_text(f"user {getpass.getuser()}\n{config}")

    def start(self):
        with self.log.open("ab") as log:
            command = [find_program("mosquitto"), "-c", self._config]
            self.process = subprocess.Popen(command, stdout=log, stderr=log)
        wait_until(lambda: self.process.poll() is not None or is_listening(self.port))
        assert self.process.poll() is None, self.log.read_text()

    def stop(self, *, kill=False):
        if self.process:
            self.process.kill() if kill else self.process.terminate()
            self.process.wait(PATIENCE_S)
            self.process = None

    def publish(self, topic, payload, *, retain=False):
        publish(self.port, topic, payload, retain=retain)

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *exception):
        self.stop(kill=True)


def publish(port, topic, payload, *, retain=False, qos=1):
    """Send bytes, text, or anything else as JSON."""
    from paho.mqtt.publish import single

    raw = payload if isinstance(payload, bytes | str) else json.dumps(payload)
    single(topic, raw, qos=qos, retain=retain, hostname=LOOPBACK, port=port)


class Heard(NamedTuple):
    topic: str
    payload: bytes
    qos: int
    retained: bool


class Listener:
    """An independent subscriber (plain paho) that reconnects by itself. A client id keeps its session."""

    def __init__(self, port, topic="ecg/#", *, client_id="", prepare=None):
        from paho.mqtt.client import CallbackAPIVersion, Client

        self.messages = []
        self._port = port
        self._subscribed = threading.Event()
        self.client = Client(CallbackAPIVersion.VERSION2, client_id, clean_session=not client_id)
        self.client.reconnect_delay_set(0.05, 0.2)
        self.client.on_connect = lambda client, *_: client.subscribe(topic, qos=1)
        self.client.on_subscribe = lambda *_: self._subscribed.set()
        self.client.on_message = lambda _, __, m: self.messages.append(
            Heard(m.topic, m.payload, m.qos, m.retain)
        )
        if prepare:
            prepare(self.client)

    def payloads(self, name):
        """What came on topics that end in this name: text for `status`, else decoded JSON."""
        raw = [message.payload for message in list(self.messages) if message.topic.endswith(f"/{name}")]
        return [payload.decode() if name == "status" else json.loads(payload) for payload in raw]

    def alarm_ids(self):
        """In order of first arrival."""
        return list(dict.fromkeys(alarm["id"] for alarm in self.payloads("alarm")))

    def __enter__(self):
        self.client.connect(LOOPBACK, self._port)
        self.client.loop_start()
        assert self._subscribed.wait(PATIENCE_S)
        return self

    def __exit__(self, *exception):
        self.client.disconnect()
        self.client.loop_stop()


class Relay:
    """A TCP proxy that can lose everything on its open connections, as a dead network does."""

    def __init__(self, target_port):
        self._target_port = target_port
        self._server = socket.create_server((LOOPBACK, 0))
        self.port = self._server.getsockname()[1]
        self.url = f"mqtt://{LOOPBACK}:{self.port}"
        self.settings = BrokerSettings(url=self.url)
        self._sockets = []
        self._dead = set()
        self._stalled = False

    def stall(self):
        self._stalled = True
        self._dead.update(self._sockets)

    def resume(self):
        """New connections work again; those that were open stay dead."""
        self._stalled = False

    def _accept(self):
        with suppress(OSError):
            while True:
                near, _ = self._server.accept()
                far = socket.create_connection((LOOPBACK, self._target_port))
                self._sockets += [near, far]
                if self._stalled:
                    self._dead.update([near, far])
                for pair in ((near, far), (far, near)):
                    threading.Thread(target=self._forward, args=pair, daemon=True).start()

    def _forward(self, source, sink):
        with suppress(OSError):
            while data := source.recv(65536):
                if source not in self._dead:
                    sink.sendall(data)
        if source not in self._dead:
            with suppress(OSError):
                sink.shutdown(socket.SHUT_RDWR)

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *exception):
        for connection in [self._server, *self._sockets]:
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)
            connection.close()
