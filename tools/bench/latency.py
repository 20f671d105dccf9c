"""From the deciding sample's arrival at the serial port to the alarm at a subscriber.

One bed raises too few alarms for a 99th percentile, so several run at once. Two play the demo patient's
way into VF. The others are in bigeminy, with a lead that keeps coming off, so their alarms come in bursts.
"""

import json
import multiprocessing
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack

import numpy as np

from tools.bench.figures import Figure, Setup
from tools.bench.timing import running_ecgmon
from tools.rig.board import LEAD_OFF_LINE, Board, text_lines
from tools.rig.services import free_port, subscriber, wait_until
from tools.rig.signals import FS_HZ, read_mv

MOST_MS, LEAST_EVENTS = 10, 1000
_LONGEST_S = 900
_BIGEMINY_FROM_S = 34
_LOOSE_BEDS = 6
_INTO_VF_FROM_S = (18, 24)
_SETTLING_S = 3


def scripts() -> list[list[bytes]]:
    lines, random = text_lines(read_mv(None, 120)), np.random.default_rng(0)
    loose: list[list[bytes]] = [[] for _ in range(_LOOSE_BEDS)]
    for script in loose:
        while len(script) < _LONGEST_S * FS_HZ:
            script += lines[_BIGEMINY_FROM_S * FS_HZ :][: round(random.uniform(11.0, 11.6) * FS_HZ)]
            script += [LEAD_OFF_LINE] * round(random.uniform(2.2, 2.6) * FS_HZ)
    return loose + [lines[start_s * FS_HZ :] for start_s in _INTO_VF_FROM_S]


def _listen(port: int) -> list[tuple[float, bytes]]:
    """Each alarm, with the time at which it came."""
    heard = []
    with subscriber(port, "ecg/+/alarm", lambda message: heard.append((time.monotonic(), message.payload))):
        wait_until(lambda: len(heard) >= LEAST_EVENTS, "enough alarms", timeout_s=_LONGEST_S)
    return heard


def measure(setup: Setup) -> Iterator[Figure]:
    port, boards = free_port(), {}
    with ExitStack() as stack:
        for number, script in enumerate(scripts()):
            bed = f"bed-{number}"
            board = boards[bed] = stack.enter_context(Board(setup.folder / bed, script, timed=True))
            flags = ("--headless", "--bed", bed, "--embedded-port", port)
            stack.enter_context(running_ecgmon(*board.arguments, *flags))
            wait_until(lambda board=board: board.sent_at_s, "a monitor to open its port")
        time.sleep(_SETTLING_S)
        # In this process it would queue for the interpreter behind the boards, as no real subscriber does.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as other:
            heard = other.submit(_listen, port).result()
    delays_ms = []
    for heard_s, payload in heard:
        alarm = json.loads(payload)
        deciding_sample = round(alarm["t"] * FS_HZ) - 1
        delays_ms.append(1000 * (heard_s - boards[alarm["bed"]].sent_at_s[deciding_sample]))
        if alarm["kind"] in ("no_data", "data_loss") or delays_ms[-1] < 0:
            raise SystemExit(
                "A board fell behind, so its samples cannot be matched: try on a quieter machine."
            )
    median_ms, p99_ms = np.percentile(delays_ms, [50, 99])
    yield Figure(
        "From the deciding sample at the port to the alarm at a subscriber, 99th percentile",
        f"{p99_ms:.1f} ms",
        f"Median {median_ms:.1f} ms and longest {max(delays_ms):.0f} ms, of {len(delays_ms)} alarm events",
        f"Under {MOST_MS} ms",
        p99_ms < MOST_MS,
    )
