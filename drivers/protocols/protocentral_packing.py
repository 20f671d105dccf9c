"""The three ways in which ProtoCentral's breakout libraries put a sample into 32 bits.

The frames are alike in type and length, so only the bits that never change tell them apart.
"""

from collections.abc import Callable
from itertools import pairwise

_ENOUGH_CHANGES = 24
_LONGEST_WAIT = 64  # words, half a second: a flat line shows no packing, and must still be seen
_MAJORITY = 0.75  # there is no checksum, so a damaged word must not decide


def _split_code(word: int) -> int:
    """The MAX30003 library before 2025: the top 16 bits of the code in bits 31-16, the rest in bits 1-0."""
    return (word >> 16) * 4 + word % 4


def _tagged_code(word: int) -> int:
    """The MAX30003 library of 2025: the chip's FIFO word, with six bits of tags below the code."""
    return word >> 6


def _plain_code(word: int) -> int:
    """The MAX30001 and ADS1293 sketches."""
    return word


class Unpacker:
    """Learns the packing from the first words that differ, and then keeps to it."""

    def __init__(self) -> None:
        self._changes: list[int] = []
        self._held: list[int] | None = []  # None once codes are flowing
        self._code: Callable[[int], int] = _split_code

    def unpack(self, word: int) -> list[int]:
        """The codes that this word settles: none while the packing is in doubt, then all that waited."""
        # 0 to 3 fit every packing.
        if len(self._changes) < _ENOUGH_CHANGES and not 0 <= word < 4 and [word] != self._changes[-1:]:
            self._changes.append(word)
            self._code = _likeliest(self._changes)
        if self._held is None:
            return [self._code(word)]
        self._held.append(word)
        # Fourteen zero bits are hardly ever chance, while three like ones often are.
        enough = 1 if self._code is _split_code else _ENOUGH_CHANGES
        if len(self._changes) < enough and len(self._held) < _LONGEST_WAIT:
            return []
        held, self._held = self._held, None
        return list(map(self._code, held))


def _likeliest(words: list[int]) -> Callable[[int], int]:
    if sum(not word & 0xFFFC for word in words) >= _MAJORITY * len(words):
        return _split_code
    same_pace_tag = sum(not (a ^ b) & 7 and abs(b) <= 1 << 23 for a, b in pairwise(words))
    return _tagged_code if same_pace_tag > _MAJORITY * (len(words) - 1) else _plain_code
