"""Measure the central station with many beds, and what each bed costs the network.

    xvfb-run -s "-screen 0 1920x1080x24" python tools/bench_central.py [--beds 32] [--seconds 120]

The beds are real monitors that play the demo patient in another process, through a mosquitto
that this script starts on a free loopback port. The frames counted are those that were painted.
"""

import argparse
import multiprocessing
import os
import shutil
import socket
import subprocess
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import pairwise
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np
from pyqtgraph.Qt import QtCore

from monitor.mqtt.settings import BrokerSettings

LOOPBACK = "127.0.0.1"
DEMO_CYCLE_S = 120
SETTLING_S = 5


@contextmanager
def mosquitto(folder: Path) -> Iterator[int]:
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
            yield port
        finally:
            broker.terminate()


def packet_bytes(topic: str, payload: bytes, qos: int) -> int:
    """The size of an MQTT 3.1.1 PUBLISH packet."""
    body = 2 + len(topic.encode()) + (2 if qos else 0) + len(payload)
    return 1 + (body.bit_length() + 6) // 7 + body


def run_beds(port: int, bed_count: int, pipe: Connection) -> None:
    """Play the beds, and count their traffic between the two signals that come down the pipe."""
    from paho.mqtt.client import CallbackAPIVersion, Client

    from drivers.source import SourceOptions
    from monitor.analysis import prepare
    from monitor.live import Monitor
    from monitor.settings import Settings

    messages: Counter[str] = Counter()
    sizes: Counter[str] = Counter()

    def count(client: Client, userdata: object, message: Any) -> None:
        name = message.topic.rpartition("/")[2]
        messages[name] += 1
        sizes[name] += packet_bytes(message.topic, message.payload, message.qos)

    prepare()
    broker = BrokerSettings(url=f"mqtt://{LOOPBACK}:{port}")
    with ExitStack() as stack:
        for number in range(bed_count):
            options = SourceOptions(start_s=round(number * DEMO_CYCLE_S / bed_count))
            stack.enter_context(Monitor(None, options, Settings(bed=f"bed-{number + 1}"), broker=broker))
        counter = Client(CallbackAPIVersion.VERSION2)
        counter.on_message = count
        counter.connect(LOOPBACK, port)
        counter.subscribe("ecg/#", qos=1)
        counter.loop_start()
        pipe.send("playing")
        pipe.recv()
        messages.clear()
        sizes.clear()
        pipe.recv()
        counter.disconnect()
        counter.loop_stop()
        pipe.send((messages, sizes))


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


def watch_wall(port: int, bed_count: int, seconds: float, size: list[int], pipe: Connection) -> float:
    """Print the wall's figures, and return how long they were taken over."""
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
        pipe.send("count")
        began_s, cpu_before_s = time.monotonic(), time.process_time()
        run_for(seconds)
        elapsed_s, cpu_s = time.monotonic() - began_s, time.process_time() - cpu_before_s
        pipe.send("stop")
        wall.close()
    rates = [len(log) / elapsed_s for log in logs]
    gaps_ms = [1000 * (later - earlier) for log in logs for earlier, later in pairwise(log)]
    print(f"{bed_count} beds at {size[0]}x{size[1]} ({application.platformName()}), for {elapsed_s:.0f} s")
    print(f"Frames a second for each trace: median {np.median(rates):.1f}, slowest bed {min(rates):.1f}")
    print(f"Time between frames: 99th percentile {np.percentile(gaps_ms, 99):.0f} ms")
    print(f"The station's CPU: {cpu_s / elapsed_s:.0%} of a core")
    return elapsed_s


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--beds", type=int, default=32)
    parser.add_argument("--seconds", type=float, default=DEMO_CYCLE_S)
    parser.add_argument("--size", type=int, nargs=2, default=[1920, 1080], metavar=("WIDTH", "HEIGHT"))
    arguments = parser.parse_args()
    if not os.environ.get("DISPLAY"):
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    with tempfile.TemporaryDirectory() as folder, mosquitto(Path(folder)) as port:
        os.environ["XDG_STATE_HOME"] = folder  # for the beds' outboxes
        pipe, far_end = multiprocessing.Pipe()
        context = multiprocessing.get_context("spawn")
        beds = context.Process(target=run_beds, args=(port, arguments.beds, far_end), daemon=True)
        beds.start()
        far_end.close()
        pipe.recv()
        bed_seconds = arguments.beds * watch_wall(
            port, arguments.beds, arguments.seconds, arguments.size, pipe
        )
        messages, sizes = pipe.recv()
        beds.join(10)
    print(f"\n{'For each bed':<14}{'messages/s':>12}{'bytes/s':>10}")
    rows = [(name, messages[name], size) for name, size in sizes.most_common()]
    for name, count, size in [*rows, ("all", messages.total(), sizes.total())]:
        print(f"{name:<14}{count / bed_seconds:>12.2f}{size / bed_seconds:>10.0f}")


if __name__ == "__main__":
    main()
