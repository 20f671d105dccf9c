"""A broker, a subscriber and a screen, all on this machine and private to the caller."""

import getpass
import os
import shutil
import socket
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Self

from paho.mqtt.client import CallbackAPIVersion, Client, MQTTMessage

LOOPBACK = "127.0.0.1"
SCREEN_PX = (1920, 1080)


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A temporary folder, which also takes the monitors' outboxes."""
    with tempfile.TemporaryDirectory(prefix="ecgmon-") as folder:
        os.environ["XDG_STATE_HOME"] = folder
        yield Path(folder)


def free_port() -> int:
    with socket.create_server((LOOPBACK, 0)) as probe:
        return probe.getsockname()[1]


def wait_until(condition: Callable[[], object], what: str, timeout_s: float = 60) -> None:
    deadline_s = time.monotonic() + timeout_s
    while not condition():
        if time.monotonic() > deadline_s:
            raise SystemExit(f"Gave up after {timeout_s:g} s of waiting for {what}.")
        time.sleep(0.02)


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0


def _find_program(name: str, package: str) -> str:
    if program := shutil.which(name) or shutil.which(name, path="/usr/sbin"):
        return program
    raise SystemExit(f"This needs {name}: apt install {package}")


class Mosquitto:
    """Keeps its subscribers' sessions across `stop` and `start`."""

    def __init__(self, folder: Path) -> None:
        self.port = free_port()
        self.url = f"mqtt://{LOOPBACK}:{self.port}"
        self._config = folder / f"mosquitto-{self.port}.conf"
        self._config.write_text(
            f"user {getpass.getuser()}\nlistener {self.port} {LOOPBACK}\nallow_anonymous true\n"
            "set_tcp_nodelay true\nmax_queued_messages 0\n"
            f"persistence true\npersistence_location {folder}/\npersistence_file mosquitto-{self.port}.db\n"
        )

    def start(self) -> None:
        command = [_find_program("mosquitto", "mosquitto"), "-c", str(self._config)]
        self.process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
        wait_until(lambda: is_listening(self.port), "mosquitto")

    def stop(self) -> None:
        self.process.terminate()
        self.process.wait()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()


@contextmanager
def subscriber(port: int, topic: str, on_message: Callable[[MQTTMessage], None]) -> Iterator[Client]:
    """A plain paho client with a lasting session, which calls back from a thread of its own."""
    subscribed = threading.Event()
    client = Client(CallbackAPIVersion.VERSION2, f"rig-{os.getpid()}", clean_session=False)
    client.reconnect_delay_set(1, 1)
    client.on_connect = lambda *_: client.subscribe(topic, qos=1)
    client.on_subscribe = lambda *_: subscribed.set()
    client.on_message = lambda _, __, message: on_message(message)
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
def virtual_screen() -> Iterator[None]:
    """An X server that this process and its children draw on."""
    size = "x".join(map(str, (*SCREEN_PX, 24)))
    options = ["-noreset", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", size]
    command = [_find_program("Xvfb", "xvfb"), *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            os.environ.update(DISPLAY=f":{server.stdout.readline().strip()}", QT_QPA_PLATFORM="xcb")
            yield
        finally:
            server.terminate()
