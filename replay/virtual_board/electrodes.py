"""A recording as the voltage at a board's input, at whatever rate the board samples."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from drivers.blocks import EMPTY, block_of, join
from drivers.resample import CubicResampler
from drivers.source import Block

_UNCALIBRATED_SPAN_MV = 1.5
_CUTOFF = 0.4  # of the board's rate


class Electrodes:
    """The first lead in mV about zero, as an amplifier with a high-pass filter would give it."""

    def __init__(self, blocks: Iterator[Block], fs_hz: float, *, calibrated: bool) -> None:
        self._blocks = blocks
        self._fs_hz = fs_hz
        self._calibrated = calibrated
        self._offset_and_scale: tuple[float, float] | None = None
        self._last_mv = 0.0
        self._resampler = CubicResampler()
        self._filter_input = np.zeros(0)
        self._board_fs_hz = fs_hz
        self._unconverted = EMPTY
        self._converted = EMPTY

    def take(self, count: int, board_fs_hz: float) -> Block | None:
        """The next `count` samples, fewer at the end, and then None."""
        if board_fs_hz != self._board_fs_hz:
            self._board_fs_hz, self._converted = board_fs_hz, EMPTY
        piece = round(self._fs_hz / 4)  # little at a time, since the host may change the rate
        while len(self._converted) < count:
            if not len(self._unconverted):
                if (block := next(self._blocks, None)) is None:
                    if not len(self._converted):
                        return None
                    break
                self._unconverted = self._in_millivolts(block)
            self._converted = join([self._converted, self._convert(self._unconverted[:piece])])
            self._unconverted = self._unconverted[piece:]
        taken, self._converted = (
            self._converted[:count],
            self._converted[count:],
        )
        return taken

    def _in_millivolts(self, block: Block) -> Block:
        values = block.samples[:, 0].astype(np.float64)
        known = np.isfinite(values)
        if self._offset_and_scale is None and known.any():
            span = float(np.ptp(np.quantile(values[known], [0.001, 0.999])))
            scale = 1.0 if self._calibrated or not span else _UNCALIBRATED_SPAN_MV / span
            self._offset_and_scale = float(np.median(values[known])), scale
        offset, scale = self._offset_and_scale or (0.0, 1.0)
        # A converter has no NaN: where the recording has none, the last value stands.
        held = np.append(self._last_mv, (values - offset) * scale)
        held = held[np.maximum.accumulate(np.where(known, np.arange(1, len(held)), 0))]
        self._last_mv = held[-1] if len(held) else self._last_mv
        return Block(held.astype(np.float32)[:, np.newaxis], block.states)

    def _convert(self, block: Block) -> Block:
        step = self._fs_hz / self._board_fs_hz
        if step > 1 and len(block):
            block = block_of(self._low_pass(block.samples[:, 0], step), block.states)
        return self._resampler.convert(block, step)

    def _low_pass(self, values: NDArray[np.float32], step: float) -> NDArray[np.float64]:
        """A windowed sinc against aliasing."""
        half = round(4 * step)
        taps = np.sinc(2 * _CUTOFF / step * np.arange(-half, half + 1)) * np.hamming(2 * half + 1)
        earlier = np.append(np.zeros(2 * half), self._filter_input)[-2 * half :]
        self._filter_input = np.append(earlier, values)
        return np.convolve(self._filter_input, taps / taps.sum(), "valid")
