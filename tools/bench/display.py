"""The live monitor with its window, hosting the broker. The X server's own work is not counted."""

import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from pyqtgraph.Qt import QtWidgets

from drivers.source import SourceOptions
from monitor.cli.kernels import load_kernels
from monitor.display.application import start_application
from monitor.display.bedside.window import FRAMES_PER_S, BedsideWindow
from monitor.live import Monitor
from monitor.mqtt.broker_settings import BrokerSettings
from tools.bench.figures import Figure, Setup
from tools.bench.timing import in_own_process, peak_mb
from tools.rig.qt import log_paints, run_for
from tools.rig.services import SCREEN_PX, free_port, virtual_screen

# The sheet of the Method page that is open, what to call the row, and the most of a core that it may take.
VIEWS = (
    (None, f"Live with the display at {SCREEN_PX[0]}×{SCREEN_PX[1]}, two leads, hosting the broker", 0.2),
    ("stages_sheet", "The same, on the Method page's Pan–Tompkins sheet", 0.25),
    ("window_sheet", "The same, on its Window sheet", 0.25),
)
# Of the demo patient: bigeminy, VT and VF, under a flashing banner.
START_S, SETTLING_S, DURATION_S = 35, 5, 50


def watch_window(sheet: str | None) -> tuple[float, float, float]:
    """The share of a core, the frames a second, and the peak memory in MB."""
    load_kernels()
    start_application()
    broker = BrokerSettings(embedded_port=free_port())
    with Monitor(None, SourceOptions(start_s=START_S), broker=broker) as monitor:
        window = BedsideWindow(monitor)
        window.sound.volume = 0
        window.set_fullscreen(True)
        moving: QtWidgets.QWidget = window.sweep
        if sheet:
            window.buttons["method"].click()
            window.method.show_sheet(getattr(window.method, sheet))
            moving = (
                window.method.window_sheet.trace
                if sheet == "window_sheet"
                else window.method.stages_sheet.lanes[-1]
            )
        run_for(SETTLING_S)
        paints_s, started_s, before_s = log_paints(moving), time.monotonic(), time.process_time()
        run_for(DURATION_S)
        elapsed_s, used_s = time.monotonic() - started_s, time.process_time() - before_s
        window.close()
    return used_s / elapsed_s, len(paints_s) / elapsed_s, peak_mb(Path("/proc/self/status").read_text())


def measure(setup: Setup) -> Iterator[Figure]:
    for sheet, name, most_share in VIEWS:
        with virtual_screen():
            share, frames_per_s, memory_mb = in_own_process(partial(watch_window, sheet))
        yield Figure(
            name,
            f"{share:.1%} of a core, {memory_mb:.0f} MB",
            f"{frames_per_s:.1f} frames a second",
            f"Under {most_share:.0%} at {FRAMES_PER_S} frames a second",
            share < most_share and frames_per_s > 0.95 * FRAMES_PER_S,
        )
