"""The reader thread, which moves a source's samples into the ring buffer."""

import math
import threading
from collections.abc import Callable

import numpy as np

from drivers.source import Block, Origin, SampleState, Source, WrappingSource
from dsp.ring import RingBuffer
from replay import PacedSource

RING_S = 120.0
_SHORT_BLOCK_S = 0.5
_POLL_S = 0.02
_RETRY_S = 0.5
_DECISION_S = 0.01  # the longest that a board waits to hear when the next one is due


class _Sliced(WrappingSource):
    """Hands a source's large blocks out in smaller ones."""

    def __init__(self, source: Source, longest: int) -> None:
        self.info = source.info
        self.longest = longest
        self._source = source
        self._rest: Block | None = None

    def read(self) -> Block | None:
        block = self._rest or self._source.read()
        if block is None:
            return None
        longest = self.longest
        self._rest = block[longest:]
        return block[:longest]


class SourceReader:
    """One source on its way to the analysis.

    A board cannot wait, so it overwrites what the analysis has not taken, and the loss is reported.
    A replay waits for room in the ring, and at full speed also while `consumers_need_time`.
    """

    def __init__(
        self,
        source: Source,
        *,
        speed: float,
        wake: Callable[[], None],
        consumers_need_time: Callable[[], bool],
        on_error: Callable[[Exception], None],
    ) -> None:
        self.info = source.info
        self.faults: dict[str, str] = {}
        self.progress = 0  # moves for as long as the thread is alive and not stuck
        self.error: Exception | None = None  # why a replay ended early
        self._wake = wake
        self._consumers_need_time = consumers_need_time
        self._on_error = on_error
        self._ring = RingBuffer(round(RING_S * self.info.fs_hz), len(self.info.leads) + 1)
        self._cursor = self._ring.cursor()
        self._speed = speed
        self._hurrying = False
        self._sliced = _Sliced(source, self._longest_block())
        self._paced = None if self.info.origin is Origin.LIVE else PacedSource(self._sliced, speed)
        self._source = self._paced or source
        self._taken = threading.Event()
        self._written_count = self._taken_count = self._deciding_count = 0
        self._decided = threading.Event()
        self._stopping = threading.Event()
        self._done = False
        self._thread = threading.Thread(target=self._run, name="reader", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        if self._thread.ident is None:
            self._source.close()

    def join(self, timeout_s: float) -> None:
        if self._thread.is_alive():
            self._thread.join(timeout_s)

    @property
    def reading(self) -> bool:
        return self._thread.ident is not None and not self._done

    @property
    def exhausted(self) -> bool:
        return self._done and not self._cursor.unread

    def take(self) -> tuple[Block, int]:
        """The samples that have arrived, and how many of them an overrun has turned into a gap."""
        lost, rows = self._cursor.read()
        if lost:
            gap = np.full((lost, rows.shape[1]), np.nan, np.float32)
            gap[:, -1] = SampleState.LOST
            rows = np.concatenate((gap, rows))
        self._taken_count += len(rows)
        if self._paced is not None:
            self._taken.set()
        return Block(rows[:, :-1].copy(), rows[:, -1].astype(np.uint8)), lost

    def expect_decision(self, sample_count: int) -> None:
        """The analysis decides nothing until it has taken this many more samples."""
        if self._deciding_count != (count := self._taken_count + sample_count):
            self._deciding_count = count
            self._decided.set()

    def set_pace(self, *, speed: float, paused: bool, hurrying: bool) -> None:
        """To hurry is to go at full speed in steps so short that the replay can stop at an alarm."""
        if self._paced is None:
            return
        self._speed, self._hurrying = speed, hurrying
        self._sliced.longest = self._longest_block()
        self._paced.speed = math.inf if hurrying else speed
        self._paced.paused = paused

    def _longest_block(self) -> int:
        if math.isinf(self._speed) and not self._hurrying:
            return self._ring.capacity // 2
        return round(_SHORT_BLOCK_S * self.info.fs_hz)

    def _run(self) -> None:
        try:
            while not self._stopping.is_set() and self._move_block():
                self.progress += 1
        finally:
            self._done = True
            self._wake()
            self._source.close()

    def _move_block(self) -> bool:
        try:
            if self._paced is None:
                self._pass_on_decision()
            block = self._source.read()
            self.faults = self._source.faults()
            if block:
                self._write(block)
        except Exception as error:
            if self._paced is not None:
                self.error = error  # reading on could skip part of the file unnoticed
                return False
            self._on_error(error)
            self._stopping.wait(_RETRY_S)
            return True
        return block is not None

    def _pass_on_decision(self) -> None:
        # The decision after the one being made may be only a sample away.
        self._decided.clear()
        if self._deciding_count <= self._written_count:
            self._decided.wait(_DECISION_S)
        if (sample_count := self._deciding_count - self._written_count) > 0:
            self._source.expect_decision(sample_count)

    def _write(self, block: Block) -> None:
        rows = np.empty((len(block), len(self.info.leads) + 1), np.float32)
        rows[:, :-1], rows[:, -1] = block.samples, block.states
        if self._paced is None or self._wait_for_room(len(rows)):
            self._ring.write(rows)
            self._written_count += len(rows)
            self._wake()

    def _wait_for_room(self, row_count: int) -> bool:
        while not self._stopping.is_set():
            self._taken.clear()
            flat_out = self._hurrying or math.isinf(self._speed)
            allowed = 0 if self._hurrying else self._ring.capacity - row_count
            if self._cursor.unread <= allowed and not (flat_out and self._consumers_need_time()):
                return True
            self.progress += 1
            self._taken.wait(_POLL_S)
        return False
