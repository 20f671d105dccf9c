"""From `ecgmon run night` on a day's recording to the night's alarms in the window."""

import subprocess
import sys
import time
from collections.abc import Iterator
from datetime import UTC, datetime

from drivers.source import Block
from tools.bench.day import DAY_H, ROUNDS
from tools.bench.figures import Figure, Setup
from tools.rig.recordings import record_run
from tools.rig.services import virtual_screen
from tools.rig.signals import recordings

LONGEST_S = 5.0
_PIECE_SAMPLES = 21_600
# The command itself, which leaves as soon as its seek bar has the alarms on it.
_PROGRAM = """
import os, sys
from monitor.cli import main, run

def show(*arguments, show=run._show):
    from monitor.display.bedside.replay_bar import SeekBar
    draw = SeekBar.draw
    SeekBar.draw = lambda bar, *rest: os._exit(7) if bar.ticks else draw(bar, *rest)
    show(*arguments)

run._show = show
main()
"""


def measure(setup: Setup) -> Iterator[Figure]:
    night, times_s = setup.folder / "night", []
    pieces = (
        each[at : at + _PIECE_SAMPLES]
        for each in recordings(setup.data, DAY_H)
        for at in range(0, len(each), _PIECE_SAMPLES)
    )
    record_run(night, datetime.now(UTC), map(Block.of, pieces))
    with virtual_screen():
        for _ in range(ROUNDS):
            began_s = time.monotonic()
            command = [sys.executable, "-c", _PROGRAM, "run", str(night), "--mqtt", "off"]
            if (ended := subprocess.run(command, capture_output=True, timeout=60)).returncode != 7:
                raise RuntimeError(f"The window never showed the alarms: {ended.stderr.decode()}")
            times_s.append(time.monotonic() - began_s)
    yield Figure(
        "A day's recording, from the command to its alarms on the seek bar",
        f"{min(times_s):.1f} s",
        target=f"Under {LONGEST_S:g} s",
        met=min(times_s) < LONGEST_S,
    )
