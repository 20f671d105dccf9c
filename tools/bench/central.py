"""The central station with many beds, and what each bed costs the network.

All that a real monitor publishes in the demo patient's two minutes is captured. Another process plays that
as each of the beds, out of step with one another, since so many monitors would need machines of their own.
"""

import json
import multiprocessing
import time
from collections.abc import Iterator
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np
import psutil
from paho.mqtt.client import CallbackAPIVersion, Client, MQTTMessage

from monitor.mqtt.broker_settings import BrokerSettings
from replay.demo import CYCLE_S as DEMO_CYCLE_S
from tools.bench.figures import Setup, Table
from tools.bench.timing import in_own_process
from tools.rig.qt import log_paints, run_for
from tools.rig.services import LOOPBACK, SCREEN_PX, Mosquitto, virtual_screen

BED_COUNT = 32
SETTLING_S = 5
CAPTURED_BED = "bed-10"
CAPTURE_SPEED = 10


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
    from monitor.analysis.analysis import prepare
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


def play_beds(port: int, captured: list[Captured]) -> None:
    """Runs until its process is ended. The station reads a message's bed from the topic."""
    schedule = sorted(
        ((each.at_s - number * (DEMO_CYCLE_S / BED_COUNT + 0.01)) % DEMO_CYCLE_S, number, place)
        for number in range(BED_COUNT)
        for place, each in enumerate(captured)
    )
    client, began_s = connected_client(port), time.monotonic()
    for cycle in count():
        for due_s, number, place in schedule:
            time.sleep(max(0, began_s + cycle * DEMO_CYCLE_S + due_s - time.monotonic()))
            message = captured[place]
            client.publish(f"ecg/bed-{number + 1}/{message.name}", message.payload, message.qos)


def traffic(captured: list[Captured]) -> Iterator[tuple[str, ...]]:
    for name in ("wave", "vitals", "beat", "active", "alarm", "all"):
        sizes = [each.packet_bytes for each in captured if name in (each.name, "all")]
        yield name, f"{len(sizes) / DEMO_CYCLE_S:.2f}", f"{sum(sizes) / DEMO_CYCLE_S:.0f}"


def watch_wall(port: int, broker_pid: int) -> list[tuple[str, str]]:
    from monitor.display.application import start_application
    from monitor.display.central.wall import TOPICS, Wall
    from monitor.display.sound.speaker import Speaker
    from monitor.mqtt import Subscriber

    start_application()
    with Subscriber(BrokerSettings(url=f"mqtt://{LOOPBACK}:{port}"), topics=TOPICS) as subscriber:
        wall = Wall(subscriber, f"{LOOPBACK}:{port}", Speaker())
        wall.sound.volume = 0
        wall.set_fullscreen(True)
        run_for(SETTLING_S)
        if len(wall.grid.tiles) != BED_COUNT:
            raise SystemExit(f"Only {len(wall.grid.tiles)} of the {BED_COUNT} beds are on the wall.")
        logs = [log_paints(tile.sweep) for tile in wall.grid.tiles.values()]
        station, broker = psutil.Process(), psutil.Process(broker_pid)
        began_s = time.monotonic()
        for process in (station, broker):
            process.cpu_percent()
        run_for(DEMO_CYCLE_S)
        elapsed_s, percents = time.monotonic() - began_s, (station.cpu_percent(), broker.cpu_percent())
        wall.close()
    rates = [len(log) / elapsed_s for log in logs]
    gaps_ms = [1000 * (later - earlier) for log in logs for earlier, later in pairwise(log)]
    return [
        ("Frames a second for each trace", f"Median {np.median(rates):.1f}, slowest bed {min(rates):.1f}"),
        ("Time between frames, 99th percentile", f"{np.percentile(gaps_ms, 99):.0f} ms"),
        ("The station's CPU", f"{percents[0]:.0f}% of a core"),
        ("Mosquitto's CPU", f"{percents[1]:.1f}% of a core"),
    ]


def tables(setup: Setup) -> Iterator[Table]:
    with Mosquitto(setup.folder) as broker, virtual_screen():
        captured = in_own_process(capture_a_bed, broker.port)
        context = multiprocessing.get_context("spawn")
        beds = context.Process(target=play_beds, args=(broker.port, captured), daemon=True)
        beds.start()
        try:
            figures = in_own_process(watch_wall, broker.port, broker.process.pid)
        finally:
            beds.terminate()
    yield Table((f"{BED_COUNT} beds at {SCREEN_PX[0]}×{SCREEN_PX[1]}", "Result"), figures)
    yield Table(("For each bed", "Messages a second", "Bytes a second"), traffic(captured))
