"""Finding and following fixed-size frames that carry a counter."""

from abc import abstractmethod

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from drivers.blocks import block_of, join
from drivers.protocols.base import Decoder
from drivers.source import Block, SampleState

Frames = NDArray[np.uint8]  # (frame, byte)

# Work in slices, so that a large input with many breaks does not take quadratic time.
_SEARCH_BYTES = 4096
_FOLLOW_FRAMES = 2048


class FrameDecoder(Decoder):
    """Trusts a position only after several well-formed frames in a row with a rising counter.

    Any break in form or count needs that proof again. The counter then says how many frames were lost.
    """

    frame_sizes: tuple[int, ...]  # the first lock picks one for good
    counter_modulus = 256
    first_lock_frames = 8
    relock_frames = 3
    largest_step = 32  # of the counter within a proof, so that a lossy link still locks
    largest_step_back = 16  # stale frames repeat; they do not mean that nearly 256 were lost
    counter_can_stick = False

    def __init__(self, lead: str | None = None) -> None:
        super().__init__(lead)
        self.counter_span = self.counter_modulus
        self._unread = np.empty(0, np.uint8)
        self._last_counter: int | None = None
        self._locked = False
        self._counting = (np.arange(256 + _FOLLOW_FRAMES) % self.counter_modulus).astype(np.uint8)

    @abstractmethod
    def _well_formed(self, frames: Frames) -> NDArray[np.bool_]: ...

    @abstractmethod
    def _counters(self, frames: Frames) -> NDArray[np.uint8]: ...

    @abstractmethod
    def _learn_layout(self, frames: Frames) -> None:
        """Look at the frames of the first lock, and choose the lead."""

    @abstractmethod
    def _counts(self, frames: Frames) -> NDArray[np.integer]:
        """The chosen lead's value in each frame."""

    def feed(self, data: bytes) -> Block:
        self._unread = np.concatenate([self._unread, np.frombuffer(data, np.uint8)])
        blocks: list[Block] = []
        while (frames := self._follow() if self._locked else self._search()) is not None:
            if len(frames):
                blocks.append(self._decode(frames))
        return join(blocks)

    def _follow(self) -> Frames | None:
        """Take the frames that continue the count. None means that more bytes are needed."""
        size = self.frame_sizes[0]
        count = min(len(self._unread) // size, _FOLLOW_FRAMES)
        if not count:
            return None
        frames = self._unread[: count * size].reshape(count, size)
        in_order = self._well_formed(frames) & (self._counters(frames) == self._next_counters(count))
        if np.count_nonzero(in_order) < count:
            count = int(in_order.argmin())
            self._locked = False
        self._unread = self._unread[count * size :]
        return frames[:count]

    def _search(self) -> Frames | None:
        """Take the first run of frames that proves a lock. None means that more bytes are needed."""
        count = self.first_lock_frames if self._last_counter is None else self.relock_frames
        while True:
            window = self._unread[:_SEARCH_BYTES]
            ends = [(end, size) for size in self.frame_sizes if (end := self._proof_end(window, size, count))]
            if ends:
                break
            exhausted = len(window) == len(self._unread)
            self._unread = self._unread[max(0, len(window) - count * max(self.frame_sizes)) :]
            if exhausted:
                return None
        end, size = min(ends)
        frames = window[end - count * size : end].reshape(count, size)
        if self._last_counter is None:
            self._learn_layout(frames)
            self.frame_sizes = (size,)
        elif self._steps(frames)[0] not in (1, 2) and self._steps(frames[1:])[0] == 2:
            frames = frames[1:]  # its counter was damaged: the next frame carries on the old count
        self._unread = self._unread[end:]
        self._locked = True
        return frames

    def _proof_end(self, window: NDArray[np.uint8], size: int, count: int) -> int | None:
        """Where the first `count` frames in a row end, trying every alignment at once."""
        starts = len(window) - count * size + 1
        if starts < 1:
            return None
        candidates = sliding_window_view(window, size)
        formed = self._well_formed(candidates)
        if np.count_nonzero(formed) < count:
            return None
        counters = self._counters(candidates)
        steps = (counters[size:] - counters[:-size]) & (self.counter_modulus - 1)
        smallest_step = 0 if self.counter_can_stick and self._last_counter is not None else 1
        linked = formed[:-size] & formed[size:] & (steps >= smallest_step) & (steps <= self.largest_step)
        links = [slice(offset, offset + starts) for offset in range(0, (count - 1) * size, size)]
        proven = np.all([linked[link] for link in links], axis=0)
        if len(self.frame_sizes) > 1:
            # Two short frames can pass for one long one, but then the counter never steps by 1.
            proven &= np.any([steps[link] == 1 for link in links], axis=0)
        return int(proven.argmax()) + count * size if proven.any() else None

    def _next_counters(self, count: int) -> NDArray[np.uint8]:
        first = (self._last_counter or 0) + 1
        return self._counting[first : first + count]

    def _steps(self, frames: Frames) -> NDArray[np.intp]:
        counters = self._counters(frames).astype(np.intp)
        steps = counters.copy()
        steps[1:] -= counters[:-1]
        steps[0] = 1 if self._last_counter is None else counters[0] - self._last_counter
        return steps % self.counter_modulus

    def _decode(self, frames: Frames) -> Block:
        counters = self._counters(frames)
        in_order = counters.tobytes() == self._next_counters(len(frames)).tobytes()
        steps = None if in_order else self._steps(frames)
        self._last_counter = int(counters[-1])
        if steps is None:
            return Block.of(self._counts(frames))
        stuck = (steps == 0) & self.counter_can_stick
        steps[(steps == 0) | (steps >= self.counter_modulus - self.largest_step_back)] = 1
        if len(frames) > 1 and stuck[1]:
            steps[0], stuck[0] = 1, True  # the board restarted, so the jump counts nothing
        places = np.cumsum(steps) - 1
        values = np.zeros(places[-1] + 1)
        states = np.full(len(values), SampleState.LOST)
        values[places] = self._counts(frames)
        states[places] = np.where(stuck, SampleState.NO_DATA, SampleState.OK)
        return block_of(values, states)


def numbered_channels(count: int) -> list[str]:
    return [f"ch{number}" for number in range(1, count + 1)]


def big_endian_16(frames: Frames, offset: int) -> NDArray[np.int32]:
    return frames[:, offset].astype(np.int32) << 8 | frames[:, offset + 1]
