"""OpenBCI Cyton: A0, a counter, eight signed 24-bit channels, six auxiliary bytes, Cx."""

import numpy as np
from numpy.typing import NDArray

from drivers.blocks import block_of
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
_NOISE_COUNTS = 0.005 * COUNTS_PER_MV
_UNLIKE_SPREADS = 8.0
_WATCHED_FRAMES = 128
_DAISY_PROBLEM = "two inputs take turns in the frames, so a Daisy is fitted: start again with --board cyton"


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
        self._watched = np.empty((0, 2))  # the latest values, and their counters

    def _well_formed(self, frames: Frames) -> NDArray[np.bool_]:
        return (frames[:, 0] == 0xA0) & (frames[:, 32] >> 4 == 0xC)

    def _counters(self, frames: Frames) -> NDArray[np.uint8]:
        return frames[:, 1]

    def _learn_layout(self, frames: Frames) -> None:
        frames = frames[1:]  # a Daisy's first frame is invalid
        is_odd = frames[:, 1] % 2 == 1
        has_daisy = any(_take_turns(_channel_counts(frames, channel), is_odd) for channel in range(8))
        channel = self._choose_lead(numbered_channels(16 if has_daisy else 8))
        self._channel = channel % 8
        if has_daisy:
            self.title = "OpenBCI Cyton with Daisy"
            self.usual_fs_hz = FS_HZ / 2
            self.counter_span = self.counter_modulus // 2
            self._daisy_parity = 1 if channel < 8 else 0
        else:
            self.title = "OpenBCI Cyton (no Daisy seen)"

    def _counts(self, frames: Frames) -> NDArray[np.integer]:
        return _channel_counts(frames, self._channel)

    def _decode(self, frames: Frames) -> Block:
        is_first = self._last_counter is None
        block = super()._decode(frames)
        counters = int(frames[-1, 1]) - np.arange(len(block))[::-1]
        if self._daisy_parity is None:
            block = self._watch_for_daisy(block, counters)
        else:
            wanted = counters % 2 == self._daisy_parity
            wanted[0] &= not is_first
            block = block[wanted]
        railed = np.abs(block.samples[:, 0]) >= FULL_SCALE  # where an open input sits
        if railed.any():
            block = block_of(block.samples, np.where(railed, SampleState.LEAD_OFF, block.states))
        return self._switched_off.mark(block)

    def _watch_for_daisy(self, block: Block, counters: NDArray[np.int64]) -> Block:
        """Open inputs all look alike, so a Daisy may show only once the electrodes are on."""
        states, start = block.states.copy(), 0
        while start < len(block):
            piece = slice(start, start + _WATCHED_FRAMES - len(self._watched))
            if self.problem:
                states[piece] = SampleState.NO_DATA
            self._watched = np.r_[self._watched, np.c_[block.samples[piece, 0], counters[piece]]]
            if len(self._watched) == _WATCHED_FRAMES:
                values, numbers = self._watched[np.isfinite(self._watched[:, 0])].T
                self.problem = _DAISY_PROBLEM if _take_turns(values, numbers % 2 == 1) else ""
                self._watched = self._watched[:0]
            start = piece.stop
        return block_of(block.samples, states)


def _take_turns(values: NDArray[np.number], is_odd: NDArray[np.bool_]) -> bool:
    """Whether odd and even frames hold different inputs, as their electrode offsets or their hum betray."""
    sides = values[is_odd], values[~is_odd]
    if min(map(len, sides)) < 4:
        return False
    spreads = [np.ptp(np.quantile(side, [0.15, 0.85])) + _NOISE_COUNTS for side in sides]
    apart = abs(np.median(sides[0]) - np.median(sides[1]))
    return bool(apart > 1.5 * sum(spreads) or max(spreads) > _UNLIKE_SPREADS * min(spreads))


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
    # A digit alone switches that channel off, which also takes its open input out of the bias drive.
    unused = "".join(str(other) for other in range(1, 9) if other != channel)
    for character in f"{unused}x{channel}060100X":
        yield Step(character.encode(), 0.015)
    yield Step(b"", 0.2, until=rb"\$\$\$")
    return Started(start=b"b", stop=b"s", fs_hz=FS_HZ)


CYTON = Protocol(name="cyton", decoder=CytonDecoder, bauds=(115200,), dialogue=start_cyton)
