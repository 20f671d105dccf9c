"""For a source whose own library has decoded its samples. They reach the timekeeper as float32."""

import numpy as np

from drivers.blocks import block_of
from drivers.protocols.base import Decoder
from drivers.source import Block, SampleState


class Decoded(Decoder):
    """Its inlet says what it knows of the stream by setting attributes. NaN is a sample that was lost."""

    fs_hz: float | None = None

    def __init__(self, title: str) -> None:
        super().__init__()
        self.title = title

    def feed(self, data: bytes) -> Block:
        values = np.frombuffer(data, np.float32)
        return block_of(values, np.where(np.isfinite(values), SampleState.OK, SampleState.LOST))

    def stated_fs_hz(self) -> float | None:
        return self.fs_hz
