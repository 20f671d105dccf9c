"""Measure the central station with many beds, and what each bed costs the network.

    xvfb-run -s "-screen 0 1920x1080x24" python tools/bench_central.py [--beds 32] [--seconds 120]

It starts a mosquitto on a free loopback port and captures all that a real monitor publishes in the
demo patient's two minutes. Another process plays that capture as each of the beds, out of step with
one another, since so many monitors would need machines of their own. Frames are counted as painted.
The X server's own CPU is not counted.
"""

import argparse
import json
import multiprocessing
import os
import shutil
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from itertools import count, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
from paho.mqtt.client import CallbackAPIVersion, Client, MQTTMessage
from pyqtgraph.Qt import QtCore

from monitor.mqtt.settings import BrokerSettings
from replay.demo import CYCLE_S as DEMO_CYCLE_S

LOOPBACK = "127.0.0.1"
SETTLING_S = 5
CAPTURED_BED = "bed-10"
CAPTURE_SPEED = 10


@contextmanager
def mosquitto(folder: Path) -> Iterator[tuple[int, psutil.Process]]:
    program = shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin")
    if program is None:
        raise SystemExit("This benchmark needs mosquitto: apt install mosquitto")
    with socket.create_server((LOOPBACK, 0)) as probe:
        port = probe.getsockname()[1]
    config = folder / "mosquitto.conf"
    config.write_text(f"listener {port} {LOOPBACK}\nallow_anonymous true\nset_tcp_nodelay true\n")
    with subprocess.Popen([program, "-c", config], stderr=subprocess.DEVNULL) as broker:
        try:
            time.sleep(0.5)
            yield port, psutil.Process(broker.pid)
        finally:
            broker.terminate()


class Captured(NamedTuple):
    at_s: float
    name: str  # the topic's last level
    payload: bytes
    qos: int

    @property
    def packet_bytes(self) -> int:
        """Its size as an MQTT 3.1.1 PUBLISH packet."""
        body = 2 + len(f"ecg/{CAPTURED_BED}/{self.name}") + (2 if self.qos else 0) + len(self.payload)
        return 1 + (body.bit_length() + 6) // 7 + body


def connected_client(port: int) -> Client:
    client = Client(CallbackAPIVersion.VERSION2)
    client.connect(LOOPBACK, port)
    client.loop_start()
    return client


def capture_a_bed(port: int) -> list[Captured]:
    from monitor.analysis import prepare
    from monitor.live import Monitor
    from monitor.settings import Settings

    captured: list[Captured] = []

    def keep(client: Client, userdata: object, message: MQTTMessage) -> None:
        name = message.topic.rpartition("/")[2]
        if name != "status":
            known_at_s = json.loads(message.payload).get("t", captured[-1].at_s if captured else 0)
            captured.append(Captured(known_at_s, name, message.payload, message.qos))

    prepare()
    listener = connected_client(port)
    listener.on_message = keep
    listener.subscribe("ecg/#", qos=1)
    broker = BrokerSettings(url=f"mqtt://{LOOPBACK}:{port}")
    with Monitor(None, settings=Settings(bed=CAPTURED_BED), speed=0.1, broker=broker) as monitor:
        while monitor.snapshot().broker_state != "connected":
            time.sleep(0.05)
        monitor.set_speed(CAPTURE_SPEED)
        while monitor.snapshot().time_s < DEMO_CYCLE_S + CAPTURE_SPEED:
            time.sleep(0.05)
    listener.on_message = None
    for retained in ("status", "active"):
        listener.publish(f"ecg/{CAPTURED_BED}/{retained}", b"", qos=1, retain=True).wait_for_publish()
    listener.disconnect()
    return sorted((each for each in captured if each.at_s < DEMO_CYCLE_S), key=lambda each: each.at_s)


def play_beds(port: int, bed_count: int, captured: list[Captured]) -> None:
    """Runs until its process is ended. The station reads a message's bed from the topic."""
    schedule = sorted(
        ((each.at_s - number * (DEMO_CYCLE_S / bed_count + 0.01)) % DEMO_CYCLE_S, number, place)
        for number in range(bed_count)
        for place, each in enumerate(captured)
    )
    client, began_s = connected_client(port), time.monotonic()
    for cycle in count():
        for due_s, number, place in schedule:
            time.sleep(max(0, began_s + cycle * DEMO_CYCLE_S + due_s - time.monotonic()))
            message = captured[place]
            client.publish(f"ecg/bed-{number + 1}/{message.name}", message.payload, message.qos)


def print_traffic(captured: list[Captured]) -> None:
    print(f"\n{'For each bed':<14}{'messages/s':>12}{'bytes/s':>10}")
    for name in ("wave", "vitals", "beat", "active", "alarm", "all"):
        sizes = [each.packet_bytes for each in captured if name in (each.name, "all")]
        print(f"{name:<14}{len(sizes) / DEMO_CYCLE_S:>12.2f}{sum(sizes) / DEMO_CYCLE_S:>10.0f}")


def log_paints(widget: QtCore.QObject) -> list[float]:
    """A list that gains the time of each of the widget's repaints."""
    times_s = []

    class Log(QtCore.QObject):
        def eventFilter(self, watched: QtCore.QObject, event: QtCore.QEvent) -> bool:
            if event.type() == QtCore.QEvent.Type.Paint:
                times_s.append(time.monotonic())
            return False

    widget.installEventFilter(Log(widget))
    return times_s


def run_for(duration_s: float) -> None:
    loop = QtCore.QEventLoop()
    QtCore.QTimer.singleShot(round(1000 * duration_s), QtCore.Qt.TimerType.PreciseTimer, loop.quit)
    loop.exec()


def watch_wall(port: int, broker: psutil.Process, bed_count: int, seconds: float, size: list[int]) -> None:
    from monitor.display.application import start_application
    from monitor.display.central.wall import TOPICS, Wall
    from monitor.display.sound.speaker import Speaker
    from monitor.mqtt import Subscriber

    application = start_application()
    with Subscriber(BrokerSettings(url=f"mqtt://{LOOPBACK}:{port}"), topics=TOPICS) as subscriber:
        wall = Wall(subscriber, f"{LOOPBACK}:{port}", Speaker())
        wall.sound.volume = 0
        wall.resize(*size)
        wall.show()
        run_for(SETTLING_S)
        if len(wall.grid.tiles) != bed_count:
            raise SystemExit(f"Only {len(wall.grid.tiles)} of the {bed_count} beds are on the wall.")
        logs = [log_paints(tile.sweep) for tile in wall.grid.tiles.values()]
        began_s, cpu_before_s = time.monotonic(), time.process_time()
        broker.cpu_percent()
        run_for(seconds)
        broker_percent = broker.cpu_percent()
        elapsed_s, cpu_s = time.monotonic() - began_s, time.process_time() - cpu_before_s
        wall.close()
    rates = [len(log) / elapsed_s for log in logs]
    gaps_ms = [1000 * (later - earlier) for log in logs for earlier, later in pairwise(log)]
    print(f"{bed_count} beds at {size[0]}x{size[1]} ({application.platformName()}), for {elapsed_s:.0f} s")
    print(f"Frames a second for each trace: median {np.median(rates):.1f}, slowest bed {min(rates):.1f}")
    print(f"Time between frames: 99th percentile {np.percentile(gaps_ms, 99):.0f} ms")
    print(f"The station's CPU: {cpu_s / elapsed_s:.0%} of a core")
    print(f"The broker's CPU: {broker_percent:.1f}% of a core")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--beds", type=int, default=32)
    parser.add_argument("--seconds", type=float, default=DEMO_CYCLE_S)
    parser.add_argument("--size", type=int, nargs=2, default=[1920, 1080], metavar=("WIDTH", "HEIGHT"))
    arguments = parser.parse_args()
    if not os.environ.get("DISPLAY"):
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    with tempfile.TemporaryDirectory() as folder, mosquitto(Path(folder)) as (port, broker):
        os.environ["XDG_STATE_HOME"] = folder  # for the monitor's outbox
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as elsewhere:
            captured = elsewhere.submit(capture_a_bed, port).result()
        beds = multiprocessing.Process(target=play_beds, args=(port, arguments.beds, captured), daemon=True)
        beds.start()
        watch_wall(port, broker, arguments.beds, arguments.seconds, arguments.size)
        beds.terminate()
    print_traffic(captured)


if __name__ == "__main__":
    main()
