"""OpenBCI Cyton: A0, a counter, eight signed 24-bit channels, six auxiliary bytes, Cx."""

import numpy as np
from numpy.typing import NDArray

from drivers.blocks import block_of, part
from drivers.protocols.base import (
    Dialogue,
    Protocol,
    Started,
    Step,
    ZeroRunWatch,
    choose_lead,
    keeps_streaming,
)
from drivers.protocols.framing import FrameDecoder, Frames, numbered_channels
from drivers.source import Block, SampleState, SourceOptions

FS_HZ = 250.0
FULL_SCALE = 2**23 - 1
COUNTS_PER_MV = FULL_SCALE * 24 / 4500  # at gain 24, which the dialogue sets


class CytonDecoder(FrameDecoder):
    title = "OpenBCI Cyton"
    usual_fs_hz = FS_HZ
    counts_per_mv = COUNTS_PER_MV
    frame_sizes = (33,)
    first_lock_frames = 16
    relock_frames = 4  # the one sync byte is common inside data

    def __init__(self, lead: str | None = None) -> None:
        super().__init__(lead)
        self._switched_off = ZeroRunWatch(longest_run=200)
        self._daisy_parity: int | None = None

    def _well_formed(self, frames: Frames) -> NDArray[np.bool_]:
        return (frames[:, 0] == 0xA0) & (frames[:, 32] >> 4 == 0xC)

    def _counters(self, frames: Frames) -> NDArray[np.uint8]:
        return frames[:, 1]

    def _learn_layout(self, frames: Frames) -> None:
        has_daisy = self._alternates(frames)
        channel = self._choose_lead(numbered_channels(16 if has_daisy else 8))
        self._channel = channel % 8
        if has_daisy:
            self.title = "OpenBCI Cyton with Daisy"
            self.usual_fs_hz = FS_HZ / 2
            self.counter_span = self.counter_modulus // 2
            self._daisy_parity = 1 if channel < 8 else 0

    def _alternates(self, frames: Frames) -> bool:
        """Whether odd and even frames hold different inputs, as their electrode offsets betray."""
        frames = frames[1:]  # a Daisy's first frame is invalid
        values = np.column_stack([_channel_counts(frames, channel) for channel in range(8)])
        is_odd = frames[:, 1] % 2 == 1
        odd, even = values[is_odd], values[~is_odd]
        if min(len(odd), len(even)) < 4:
            return False
        spread = odd.std(axis=0) + even.std(axis=0)
        return bool(np.abs(odd.mean(axis=0) - even.mean(axis=0)).sum() > 3 * spread.sum())

    def _counts(self, frames: Frames) -> NDArray[np.integer]:
        return _channel_counts(frames, self._channel)

    def _decode(self, frames: Frames) -> Block:
        is_first = self._last_counter is None
        block = super()._decode(frames)
        if self._daisy_parity is not None:
            counters = int(frames[-1, 1]) - np.arange(len(block))[::-1]
            wanted = counters % 2 == self._daisy_parity
            wanted[0] &= not is_first
            block = part(block, wanted)
        railed = np.abs(block.samples[:, 0]) >= FULL_SCALE  # where an open input sits
        if railed.any():
            block = block_of(block.samples, np.where(railed, SampleState.LEAD_OFF, block.states))
        return self._switched_off.mark(block)


def _channel_counts(frames: Frames, channel: int) -> NDArray[np.int32]:
    high, middle, low = frames[:, 2 + 3 * channel : 5 + 3 * channel].astype(np.int32).T
    return ((high ^ 0x80) - 0x80) << 16 | middle << 8 | low


def start_cyton(options: SourceOptions) -> Dialogue:
    channel = choose_lead(options.lead, numbered_channels(8), default=0) + 1
    # The dongle's driver can hold half a second of frames.
    if (yield from keeps_streaming(b"s", settle_s=0.6)):
        return Started()
    banner = yield Step(b"v", 3.0, until=rb"\$\$\$")
    if b"Failure" in banner or b"$$$" not in banner:
        return Started(problem="no Cyton answers: switch the board to PC and the dongle to GPIO 6")
    yield Step(b"c", 0.2, until=rb"\$\$\$")  # without a Daisy, which would halve the rate
    # Gain 24 between the channel's own two pins. Old firmware needs a pause after each character.
    for character in f"x{channel}060100X":
        yield Step(character.encode(), 0.015)
    yield Step(b"", 0.2, until=rb"\$\$\$")
    return Started(start=b"b", stop=b"s", fs_hz=FS_HZ)


CYTON = Protocol(name="cyton", decoder=CytonDecoder, bauds=(115200,), dialogue=start_cyton)
