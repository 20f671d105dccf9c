"""A night in two runs, with the monitor down between them."""

from datetime import UTC, datetime, timedelta

import numpy as np

from drivers.source import Block, SourceOptions
from monitor.analysis.actions import Action
from replay import open_source
from tools.rig.recordings import record_run

BEGAN = datetime(2026, 3, 4, 22, 30, tzinfo=UTC)
FIRST_S, DOWN_S, SECOND_S, MARK_S = 100, 180, 60, 50


def demo(start_s, stop_s):
    """The demo patient has bigeminy at 50 s, and VF from 72 s."""
    with open_source(None, SourceOptions(start_s=start_s, duration_s=stop_s - start_s)) as source:
        samples = np.concatenate([block.samples for block in iter(source.read, None)])
    return [Block.of(samples[first : first + 3600]) for first in range(0, len(samples), 3600)]


def record_night(folder, began=BEGAN):
    """The first run has a mark, and each has a VF. The second ends in it."""
    record_run(folder, began, [*demo(0, MARK_S), Action("mark"), *demo(MARK_S, FIRST_S)], segment_s=30)
    record_run(folder, began + timedelta(seconds=FIRST_S + DOWN_S), demo(20, 20 + SECOND_S))
    return folder
