"""The 24 hours that several benchmarks share, and SleepECG's time for them."""

import functools

import numpy as np
from sleepecg import detect_heartbeats

from tools.bench.figures import Setup
from tools.bench.timing import Cost, cpu_s, run_ecgmon
from tools.rig.signals import FS_HZ, Samples, recordings, write_212

DAY_H = 24
ROUNDS = 3
_LARGE_BLOCK_BYTES = 31_000_000


def sleepecg_s(lead_mv: Samples) -> float:
    """It gets the type that it works in, so that no conversion counts against it."""
    # Once a large block has been freed, the allocator keeps its memory. Until then SleepECG spends a third of
    # its time in having its arrays mapped afresh.
    np.empty(_LARGE_BLOCK_BYTES, np.uint8)
    return cpu_s(functools.partial(detect_heartbeats, backend="c"), lead_mv.astype(np.float64), FS_HZ)


@functools.cache
def sleepecg_day_s(setup: Setup, only: str = "") -> float:
    """Half an hour at a time, which suits it better than the whole day at once."""
    return sum(
        min(sleepecg_s(piece[:, 0]) for _ in range(ROUNDS))
        for piece in recordings(setup.data, DAY_H, only=only)
    )


@functools.cache
def analyze_cost(setup: Setup, hours: float, lead_count: int, only: str = "") -> Cost:
    """Part of a day takes as much from each record, so that its beats and alarms are as dense."""
    each_s = max(10, round(1800 * hours / DAY_H))
    header = write_212(setup.folder, "day", recordings(setup.data, hours, each_s, only), lead_count)
    return min(run_ecgmon("analyze", header, "--out", setup.folder) for _ in range(ROUNDS))
