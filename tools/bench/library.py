"""`import ecgmon`, and `ecgmon.analyze` of a day beside the command."""

import statistics
import subprocess
import sys
import time
from collections.abc import Iterator

from tools.bench.day import DAY_H, ROUNDS
from tools.bench.figures import Figure, Setup
from tools.bench.timing import run_ecgmon
from tools.rig.signals import recordings, write_212

MOST_IMPORT_S, MOST_SLOWER = 0.3, 0.03
_ANALYSE = "import ecgmon, sys; ecgmon.analyze(sys.argv[1])"


def python_s(script: str, *arguments: object) -> float:
    """A whole process, as the command's time is."""
    started_s = time.monotonic()
    subprocess.run([sys.executable, "-c", script, *map(str, arguments)], check=True)
    return time.monotonic() - started_s


def measure(setup: Setup) -> Iterator[Figure]:
    import_s, bare_s = (min(python_s(script) for _ in range(ROUNDS)) for script in ("import ecgmon", "pass"))
    yield Figure(
        "`import ecgmon`, with Python's start",
        f"{import_s:.2f} s",
        f"Python alone: {bare_s:.2f} s",
        f"Under {MOST_IMPORT_S:g} s",
        import_s < MOST_IMPORT_S,
    )
    header = write_212(setup.folder, "day", recordings(setup.data, DAY_H), 1)
    # In turns, so that a busy spell counts against both.
    rounds = [
        (python_s(_ANALYSE, header), run_ecgmon("analyze", header, "--out", setup.folder).wall_s)
        for _ in range(3 * ROUNDS)
    ]
    ours_s, command_s = map(statistics.median, zip(*rounds, strict=True))
    yield Figure(
        "`ecgmon.analyze` of the day, one lead, with Python's start",
        f"{ours_s:.2f} s",
        f"The command: {command_s:.2f} s ({ours_s / command_s - 1:+.0%})",
        f"Within {MOST_SLOWER:.0%}",
        ours_s <= (1 + MOST_SLOWER) * command_s,
    )
