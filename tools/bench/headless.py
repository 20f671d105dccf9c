"""The headless monitor on a board, hosting the broker, with a subscriber to every topic."""

import time
from collections.abc import Iterator
from pathlib import Path

from tools.bench.figures import Figure, Setup
from tools.bench.timing import peak_mb, running_ecgmon, share_of_core
from tools.rig.board import Board, text_lines
from tools.rig.services import free_port, subscriber
from tools.rig.signals import read_mv

MOST_SHARE, MOST_MB = 0.03, 300
SETTLING_S, DURATION_S = 5, 30


def measure(setup: Setup) -> Iterator[Figure]:
    port, heard = free_port(), []
    with (
        Board(setup.folder / "port", text_lines(read_mv(None, 120))) as board,
        running_ecgmon(*board.arguments, "--headless", "--embedded-port", port) as process,
        subscriber(port, "ecg/#", heard.append),
    ):
        time.sleep(SETTLING_S)
        heard.clear()
        share = share_of_core(process.pid, DURATION_S)
        memory_mb = peak_mb(Path(f"/proc/{process.pid}/status").read_text())
    yield Figure(
        "Live on a board, headless, hosting the broker",
        f"{share:.1%} of a core, {memory_mb:.0f} MB",
        f"Its subscriber heard {len(heard) / DURATION_S:.1f} messages a second",
        f"Under {MOST_SHARE:.0%} and {MOST_MB} MB",
        share < MOST_SHARE and memory_mb < MOST_MB,
    )
