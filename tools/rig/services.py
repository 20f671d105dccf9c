"""A broker, a subscriber and a screen, all on this machine and private to the caller."""

import getpass
import json
import os
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Literal, Self, TypeVar
from unittest import mock

from paho.mqtt.client import CallbackAPIVersion, Client, MQTTMessage
from paho.mqtt.publish import single

from monitor.mqtt.broker_settings import LOOPBACK, BrokerSettings

Result = TypeVar("Result")

ECGMON = (sys.executable, "-m", "monitor")
SCREEN_PX = (1920, 1080)


class NotInstalled(Exception):
    """A tool ends with this message; a test skips with it."""


@contextmanager
def exit_if_not_installed() -> Iterator[None]:
    try:
        yield
    except NotInstalled as error:
        sys.exit(f"{error}.")


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A temporary folder, which also takes the monitors' outboxes."""
    with tempfile.TemporaryDirectory(prefix="ecgmon-") as folder:
        os.environ["XDG_STATE_HOME"] = folder
        yield Path(folder)


def free_port() -> int:
    """From below the ports that the system gives to clients, one of which would take it while it is idle."""
    while True:
        port = 10_000 + secrets.randbelow(22_000)
        with suppress(OSError), socket.create_server((LOOPBACK, port)):
            return port


def wait_until(
    condition: Callable[[], Result],
    what: str = "a condition",
    timeout_s: float = 60,
    pause: Callable[[float], None] = time.sleep,
) -> Result:
    """Return the condition's first true value."""
    deadline_s = time.monotonic() + timeout_s
    while not (value := condition()):
        if time.monotonic() > deadline_s:
            raise TimeoutError(f"Gave up after {timeout_s:g} s of waiting for {what}.")
        pause(0.01)
    return value


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0


def find_program(name: str) -> str:
    if program := shutil.which(name) or shutil.which(name, path="/usr/sbin:/usr/local/sbin"):
        return program
    raise NotInstalled(f"{name} is not installed (.ci/run lists Debian's packages)")


def publish(
    port: int, topic: str, payload: object, *, retain: bool = False, qos: Literal[0, 1, 2] = 1
) -> None:
    """Send bytes, text, or anything else as JSON."""
    raw = payload if isinstance(payload, bytes | str) else json.dumps(payload)
    single(topic, raw, qos=qos, retain=retain, hostname=LOOPBACK, port=port)


class Mosquitto:
    """A broker that keeps its sessions and retained messages across `stop` and `start`."""

    def __init__(
        self, folder: Path, *, config: str | None = None, port: int | None = None, persistent: bool = True
    ) -> None:
        self.port = port or free_port()
        self.url = f"mqtt://{LOOPBACK}:{self.port}"
        self.settings = BrokerSettings(url=self.url)
        self.process: subprocess.Popen[bytes] | None = None
        self.log = folder / f"mosquitto-{self.port}.log"
        self._config = folder / f"mosquitto-{self.port}.conf"
        config = config or (
            f"listener {self.port} {LOOPBACK}\nallow_anonymous true\nset_tcp_nodelay true\n"
            f"max_queued_messages 0\npersistence {str(persistent).lower()}\n"
            f"persistence_location {folder}/\npersistence_file mosquitto-{self.port}.db\n"
        )
        # Started by root, mosquitto would become a user who cannot read the folder.
        self._config.write_text(f"user {getpass.getuser()}\n{config}")

    def start(self) -> None:
        with self.log.open("ab") as log:
            command = [find_program("mosquitto"), "-c", str(self._config)]
            self.process = process = subprocess.Popen(command, stdout=log, stderr=log)
        wait_until(lambda: process.poll() is not None or is_listening(self.port), "mosquitto")
        if process.poll() is not None:
            raise RuntimeError(f"mosquitto did not start:\n{self.log.read_text()}")

    def stop(self, *, kill: bool = False) -> None:
        if self.process:
            self.process.kill() if kill else self.process.terminate()
            self.process.wait()
            self.process = None

    def publish(self, topic: str, payload: object, *, retain: bool = False) -> None:
        publish(self.port, topic, payload, retain=retain)

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop(kill=True)


@contextmanager
def subscriber(
    port: int,
    topic: str,
    on_message: Callable[[MQTTMessage], None],
    *,
    client_id: str = f"rig-{os.getpid()}",
    prepare: Callable[[Client], None] | None = None,
) -> Iterator[Client]:
    """A plain paho client that reconnects, and calls back from its own thread. An id keeps its session."""
    subscribed = threading.Event()
    client = Client(CallbackAPIVersion.VERSION2, client_id, clean_session=not client_id)
    client.reconnect_delay_set(0.05, 0.2)
    client.on_connect = lambda *_: client.subscribe(topic, qos=1)
    client.on_subscribe = lambda *_: subscribed.set()
    client.on_message = lambda _, __, message: on_message(message)
    if prepare:
        prepare(client)
    wait_until(lambda: is_listening(port), "the broker")
    client.connect(LOOPBACK, port)
    client.loop_start()
    try:
        wait_until(subscribed.is_set, "the subscription")
        yield client
    finally:
        client.disconnect()
        client.loop_stop()


@contextmanager
def virtual_screen(size_px: tuple[int, int] = SCREEN_PX) -> Iterator[None]:
    """An X server that this process and its children draw on."""
    size = "x".join(map(str, (*size_px, 24)))
    # Without -noreset, Xvfb restarts whenever its last client leaves, and refuses the next one meanwhile.
    options = ["-noreset", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", size]
    command = [find_program("Xvfb"), *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            display = f":{server.stdout.readline().strip()}"
            with mock.patch.dict(os.environ, DISPLAY=display, QT_QPA_PLATFORM="xcb"):
                yield
        finally:
            server.terminate()
