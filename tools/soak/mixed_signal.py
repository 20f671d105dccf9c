"""Days of signal: half-hour recordings, with VT, VF, asystole, noise and outages between them."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from drivers.source import Block, Origin, SampleState, Source, SourceInfo
from tools.rig.signals import FS_HZ, read_mv, recordings

# So that the live window's measures, which look back five minutes, have something to measure.
_CALM_ENDING_S = 400


class MixedSignal(Source):
    def __init__(self, data: Path, duration_s: int) -> None:
        self.sample_count = duration_s * FS_HZ
        self.info = SourceInfo(
            name="soak", origin=Origin.REPLAY, fs_hz=FS_HZ, leads=("II", "V1"), calibrated=True, summary=""
        )
        self.ending = Block.of(next(recordings(data, 1))[: _CALM_ENDING_S * FS_HZ])
        self._blocks = self._until_ending(_mixture(data, duration_s / 3600))

    def read(self) -> Block | None:
        return next(self._blocks, None)

    def _until_ending(self, blocks: Iterator[Block]) -> Iterator[Block]:
        left = self.sample_count - len(self.ending)
        while left:
            block = next(blocks)[:left]
            left -= len(block)
            yield block
        yield self.ending


def _mixture(data: Path, hours: float) -> Iterator[Block]:
    random, demo = np.random.default_rng(7), Block.of(read_mv(None, 120))
    for piece in recordings(data, hours):
        yield demo
        yield Block.of(random.normal(0, 0.005, (15 * FS_HZ, 2)))
        yield Block.gap(20 * FS_HZ, 2, SampleState.LEAD_OFF)
        yield Block.of(piece)
        yield Block.of(random.normal(0, 1, (20 * FS_HZ, 2)))
        yield Block.gap(10 * FS_HZ, 2, SampleState.NO_DATA)
