"""`ecgmon web` with many beds and viewers, and the time from the broker to the page."""

import json
import multiprocessing
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from urllib.parse import urlsplit

import psutil

from tools.bench.central import BED_COUNT, capture_a_bed, connected_client, play_beds
from tools.bench.figures import Figure, Setup
from tools.bench.timing import in_own_process
from tools.rig.browser import PHONE_PX, browser, web_server
from tools.rig.services import LOOPBACK, Mosquitto

VIEWER_COUNT, ALARM_COUNT = 10, 40
LONGEST_S, MOST_SHARE, MOST_GROWTH_MB = 0.3, 0.25, 2
# The history of strips is full after the first.
SETTLING_S, DURATION_S = 150, 90
# Notes when each alarm of the bed called "timed" is first in the page.
_WATCH = """window.seen = {};
new MutationObserver(() => {
  const found = document.getElementById("beds").textContent.match(/Timed (\\d+)/);
  if (found) seen[found[1]] ??= Date.now() / 1000;
}).observe(document.getElementById("beds"), {childList: true, subtree: true});"""


def view(port: int, stack: ExitStack) -> threading.Thread:
    def read() -> None:
        with suppress(OSError):
            while connection.recv(1 << 16):
                pass

    connection = stack.enter_context(socket.create_connection((LOOPBACK, port)))
    connection.sendall(b"GET /events HTTP/1.1\r\nHost: localhost\r\n\r\n")
    (thread := threading.Thread(target=read, daemon=True)).start()
    return thread


def delays_s(link: str, broker_port: int) -> list[float]:
    client, sent_s = connected_client(broker_port), []
    with browser() as chromium:
        page = chromium.new_page(viewport=PHONE_PX)
        page.goto(link)
        page.wait_for_selector(".bed")
        page.evaluate(_WATCH)
        for number in range(ALARM_COUNT):
            alarm = {"kind": "vf", "priority": "high", "episode": number + 1, "message": f"Timed {number}"}
            sent_s.append(time.time())
            client.publish("ecg/timed/active", json.dumps({"v": 1, "alarms": [alarm]}), qos=1)
            time.sleep(0.413)
        seen_s = page.evaluate("seen")
    return [seen_s.get(str(number), float("inf")) - at_s for number, at_s in enumerate(sent_s)]


def measure(setup: Setup) -> Iterator[Figure]:
    with (
        Mosquitto(setup.folder) as broker,
        web_server("--mqtt", broker.url) as (server, link),
        ExitStack() as stack,
    ):
        captured = in_own_process(capture_a_bed, broker.port)
        beds = multiprocessing.get_context("spawn").Process(
            target=play_beds, args=(broker.port, captured), daemon=True
        )
        beds.start()
        stack.callback(beds.terminate)
        viewers, process = (
            [view(urlsplit(link).port, stack) for _ in range(VIEWER_COUNT)],
            psutil.Process(server.pid),
        )
        time.sleep(SETTLING_S)
        before_mb = process.memory_info().rss / 1e6
        share = process.cpu_percent(DURATION_S) / 100
        after_mb = process.memory_info().rss / 1e6
        if not all(viewer.is_alive() for viewer in viewers):
            raise SystemExit("A viewer was dropped.")
        yield Figure(
            f"`ecgmon web`, {BED_COUNT} beds to {VIEWER_COUNT} viewers",
            f"{share:.1%} of a core, {after_mb:.0f} MB",
            f"{before_mb:.0f} MB {DURATION_S} s before",
            f"Under {MOST_SHARE:.0%}, with flat memory",
            share < MOST_SHARE and after_mb - before_mb < MOST_GROWTH_MB,
        )
        delays = sorted(delays_s(link, broker.port))
        yield Figure(
            f"Meanwhile, from the broker to the page in Chromium, slowest of {ALARM_COUNT} alarms",
            f"{delays[-1]:.2f} s",
            f"Median {delays[len(delays) // 2]:.2f} s",
            f"Under {LONGEST_S} s",
            delays[-1] < LONGEST_S,
        )
