"""Real brokers and clients on loopback, on free ports."""

import json
import socket
import threading
from contextlib import ExitStack, suppress
from typing import NamedTuple

from monitor.mqtt.broker_settings import BrokerSettings
from tools.rig import services
from tools.rig.services import LOOPBACK, Mosquitto, find_program, free_port, is_listening, publish

__all__ = ["LOOPBACK", "Mosquitto", "find_program", "free_port", "is_listening", "publish"]

PATIENCE_S = 30


def wait_until(condition, timeout_s=PATIENCE_S):
    return services.wait_until(condition, timeout_s=timeout_s)


class Heard(NamedTuple):
    topic: str
    payload: bytes
    qos: int
    retained: bool


class Listener(ExitStack):
    """An independent subscriber that keeps what it hears. A client id keeps its session."""

    def __init__(self, port, topic="ecg/#", *, client_id="", prepare=None):
        super().__init__()
        self.messages = []
        self._subscriber = services.subscriber(port, topic, self._hear, client_id=client_id, prepare=prepare)

    def _hear(self, message):
        self.messages.append(Heard(message.topic, message.payload, message.qos, message.retain))

    def payloads(self, name):
        """What came on topics that end in this name: text for `status`, else decoded JSON."""
        raw = [message.payload for message in list(self.messages) if message.topic.endswith(f"/{name}")]
        return [payload.decode() if name == "status" else json.loads(payload) for payload in raw]

    def alarm_ids(self):
        """In order of first arrival."""
        return list(dict.fromkeys(alarm["id"] for alarm in self.payloads("alarm")))

    def __enter__(self):
        self.client = self.enter_context(self._subscriber)
        return self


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
