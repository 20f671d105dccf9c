"""Making and joining blocks."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from drivers.source import Block, SampleState

EMPTY = Block.gap(0, 1, SampleState.OK)
_LEAD_OFF = bytes([SampleState.LEAD_OFF])
_NO_DATA = bytes([SampleState.NO_DATA])


def block_of(values: ArrayLike, states: ArrayLike) -> Block:
    """A block with NaN wherever the state is not OK."""
    state_array = np.array(states, np.uint8)
    samples = np.array(values, np.float32).reshape(-1, 1)
    if np.count_nonzero(state_array):
        samples[state_array != 0] = np.nan
    return Block(samples, state_array)


def join(blocks: Sequence[Block]) -> Block:
    if len(blocks) == 1:
        return blocks[0]
    filled = [block for block in blocks if len(block)]
    if len(filled) <= 1:
        return (filled or blocks or [EMPTY])[0]
    return Block(
        np.concatenate([block.samples for block in filled]),
        np.concatenate([block.states for block in filled]),
    )


def has_pause(block: Block) -> bool:
    """Whether the board sent something else in place of samples, and so perhaps at another pace."""
    states = block.states.tobytes()  # several times cheaper than numpy on a short block
    return _LEAD_OFF in states or _NO_DATA in states


def ends_in_pause(block: Block) -> bool:
    return block.states.tobytes().endswith((_LEAD_OFF, _NO_DATA))


def in_millivolts(block: Block, counts_per_mv: float | None) -> Block:
    """Scale a block, or leave it in counts if the scale is unknown."""
    if counts_per_mv is None:
        return block
    return Block(block.samples / np.float32(counts_per_mv), block.states)
