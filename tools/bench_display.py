"""Measure the live monitor with its window: frames a second, and the whole process's CPU and memory.

    xvfb-run -s "-screen 0 1920x1080x24" python tools/bench_display.py [SOURCE] [--seconds 120]

MQTT is on, through the embedded broker on a free port. With --speed inf --hide, days of signal go
through a window that is hidden half of the time, which shows whether its memory is bounded.
"""

import argparse
import os
import socket
import tempfile
import time

import psutil
from bench_central import LOOPBACK, SETTLING_S, log_paints, run_for

from monitor.cli.kernels import load_kernels
from monitor.display.application import start_application
from monitor.display.bedside.window import BedsideWindow
from monitor.live import Monitor
from monitor.mqtt.settings import BrokerSettings

STAGES = 4


def measure(monitor: Monitor, size: list[int], seconds: float, hide: bool) -> None:
    window = BedsideWindow(monitor)
    window.sound.volume = 0
    window.resize(*size)
    window.show()
    paint_times_s = log_paints(window.sweep)
    run_for(SETTLING_S)
    print(f"{'window':<8}{'signal':>10}{'frames/s':>10}{'CPU':>8}{'memory':>10}")
    for stage in range(STAGES):
        window.setVisible(not (hide and stage % 2))
        paint_times_s.clear()
        began_s, cpu_before_s = time.monotonic(), time.process_time()
        run_for(seconds / STAGES)
        elapsed_s, cpu_s = time.monotonic() - began_s, time.process_time() - cpu_before_s
        print(
            f"{'shown' if window.isVisible() else 'hidden':<8}{monitor.snapshot().time_s / 3600:>8.2f} h"
            f"{len(paint_times_s) / elapsed_s:>10.1f}{cpu_s / elapsed_s:>8.1%}"
            f"{psutil.Process().memory_info().rss / 1e6:>7.0f} MB"
        )
    window.close()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("source", nargs="?", help="default: the demo patient")
    parser.add_argument("--seconds", type=float, default=120)
    parser.add_argument("--size", type=int, nargs=2, default=[1920, 1080], metavar=("WIDTH", "HEIGHT"))
    parser.add_argument("--speed", type=float, default=1)
    parser.add_argument("--hide", action="store_true", help="hide the window in every second stage")
    arguments = parser.parse_args()
    if not os.environ.get("DISPLAY"):
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    load_kernels()
    start_application()
    with socket.create_server((LOOPBACK, 0)) as probe:
        broker = BrokerSettings(embedded_port=probe.getsockname()[1])
    with tempfile.TemporaryDirectory() as outboxes:
        os.environ["XDG_STATE_HOME"] = outboxes
        with Monitor(arguments.source, speed=arguments.speed, loop=True, broker=broker) as monitor:
            measure(monitor, arguments.size, arguments.seconds, arguments.hide)


if __name__ == "__main__":
    main()
