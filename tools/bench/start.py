"""The first start, and later ones: to the first trace in the window, and to the end of `--help`."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

from tools.bench.earlier import RELEASE, earlier_release
from tools.bench.figures import Figure, Setup
from tools.bench.timing import run_ecgmon
from tools.rig.services import free_port, virtual_screen
from tools.rig.signals import recordings, write_212

MOST_TRACE_S, MOST_HELP_S = 3.0, 0.3
ROUNDS, _FIRST_STARTS = 5, 3
# The real command. The window is looked into only once the command has imported it.
_UNTIL_FIRST_TRACE = """
import os, time
import monitor.display

def show_and_watch(*arguments, show=monitor.display.show_monitor, **options):
    from monitor.display.widgets.sweep import Sweep

    def paint_and_look(sweep, event, paint=Sweep.paintEvent):
        paint(sweep, event)
        if sweep.store.end_s > 0.2:  # by when the sweep, which lags, has drawn some
            print(time.monotonic(), flush=True)
            os._exit(0)

    Sweep.paintEvent = paint_and_look
    show(*arguments, **options)

monitor.display.show_monitor = show_and_watch
from monitor.cli import main
main()
"""


def first_trace_s() -> float:
    command = [sys.executable, "-c", _UNTIL_FIRST_TRACE, "run", "--embedded-port", str(free_port())]
    started_s = time.monotonic()
    result = subprocess.run(command, capture_output=True, text=True, check=True, timeout=60)
    return float(result.stdout.split()[-1]) - started_s


def first_start_s(setup: Setup, of: Path | None) -> float:
    header = write_212(setup.folder, "brief", recordings(setup.data, 0.01), 1)
    with tempfile.TemporaryDirectory() as empty, mock.patch.dict(os.environ, NUMBA_CACHE_DIR=empty):
        return run_ecgmon("analyze", header, "--out", setup.folder, of=of).wall_s


def measure(setup: Setup) -> Iterator[Figure]:
    rounds = [
        [first_start_s(setup, of) for of in (None, earlier_release(setup))] for _ in range(_FIRST_STARTS)
    ]
    ours_s, theirs_s = map(statistics.median, zip(*rounds, strict=True))
    beside = f"{ours_s / theirs_s:.2f} of {RELEASE}'s {theirs_s:.0f} s"
    yield Figure(
        "The first start, with nothing compiled",
        f"{ours_s:.0f} s",
        beside,
        "At most 0.5",
        ours_s <= theirs_s / 2,
    )
    with virtual_screen():
        traces_s = [first_trace_s() for _ in range(ROUNDS)]
    helps_s = [run_ecgmon("--help").wall_s for _ in range(ROUNDS)]
    for name, times_s, most_s in (
        ("From `ecgmon run` to the first trace, kernels cached", traces_s, MOST_TRACE_S),
        ("`ecgmon --help`", helps_s, MOST_HELP_S),
    ):
        median_s = statistics.median(times_s)
        slowest = f"The slowest of {ROUNDS} took {max(times_s):.2f} s"
        yield Figure(name, f"{median_s:.2f} s", slowest, f"Under {most_s:g} s", median_s < most_s)
