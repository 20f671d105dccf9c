"""A streaming change of sample rate, whose ratio may change on the way."""

import math

import numpy as np

from drivers.blocks import EMPTY, block_of, join
from drivers.source import Block

_TAPS = 4


class CubicResampler:
    """Cubic convolution (Keys, IEEE Trans ASSP 29:1153, 1981, with a = -1/2) over one lead.

    It has no anti-alias filter. Samples pass untouched and undelayed until a step other than 1 is used.
    """

    def __init__(self) -> None:
        self._history = EMPTY
        self._position = 0.0  # of the next output, in input samples from the start of the history
        self._interpolating = False

    def convert(self, block: Block, step: float) -> Block:
        """Give one sample for every `step` samples taken in."""
        if not len(block):
            return block
        self._interpolating |= step != 1
        if not self._interpolating and len(block) >= _TAPS:
            self._history, self._position = block, len(block)
            return block
        known = join([self._history, block])
        if self._interpolating:
            count = max(0, math.ceil((len(known) - 2 - self._position) / step))
            block = self._interpolate(known, count, step)
        self._history = known[-_TAPS:]
        self._position += len(block) * step - (len(known) - len(self._history))
        return block

    def _interpolate(self, known: Block, count: int, step: float) -> Block:
        positions = self._position + step * np.arange(count)
        whole = positions.astype(np.intp)
        x = positions - whole
        taps = np.clip(whole + np.arange(-1, _TAPS - 1)[:, np.newaxis], 0, len(known) - 1)
        values = known.samples[taps, 0].astype(np.float64)
        # Missing neighbours must not widen a gap, or a few lost frames would count several times over.
        nearest = np.where(x < 0.5, taps[1], taps[2])
        a, b, c, d = np.where(np.isnan(values), known.samples[nearest, 0], values)
        curve = b + 0.5 * x * (c - a + x * (2 * a - 5 * b + 4 * c - d + x * (3 * (b - c) + d - a)))
        return block_of(curve, known.states[nearest])
