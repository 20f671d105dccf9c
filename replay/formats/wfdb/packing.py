"""Unpacks the fixed-width WFDB storage formats into integers."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Counts = NDArray[np.signedinteger]


class Packing(NamedTuple):
    """A format stores `group_samples` samples in every `group_bytes` bytes."""

    group_bytes: int
    group_samples: int
    invalid: int | None  # the value that stands for a missing sample
    unpack: Callable[[bytes], Counts]  # takes whole groups


def _words(data: bytes, dtype: str, offset: int, stride: int) -> NDArray[np.uint16]:
    """Copy out the 16-bit word at `offset` of each group."""
    return np.ndarray(len(data) // stride, dtype, data, offset, (stride,)).astype(np.uint16)


def _interleave(bits: int, *left_aligned: NDArray[np.integer]) -> Counts:
    """Merge samples held in the top bits of their words; shifting them down extends the sign."""
    merged = np.empty((len(left_aligned[0]), len(left_aligned)), np.int16)
    for place, words in enumerate(left_aligned):
        merged[:, place] = words.view(np.int16)
    merged >>= 16 - bits
    return merged.ravel()


def _unpack_212(data: bytes) -> Counts:
    first, second = _words(data, "<u2", 0, 3), _words(data, ">u2", 1, 3)
    return _interleave(12, first << 4, (second & 0xF000) | ((second & 0xFF) << 4))


def _unpack_310(data: bytes) -> Counts:
    low, high = _words(data, "<u2", 0, 4), _words(data, "<u2", 2, 4)
    return _interleave(10, low << 5, high << 5, (high & 0xF800) | ((low >> 11) << 6))


def _unpack_311(data: bytes) -> Counts:
    low, high = _words(data, "<u2", 0, 4), _words(data, "<u2", 2, 4)
    return _interleave(10, low << 6, (high << 12) | ((low >> 10) << 6), high << 2)


def unpack_24(data: bytes) -> Counts:
    padded = np.zeros((len(data) // 3, 4), np.uint8)
    padded[:, 1:] = np.frombuffer(data, np.uint8).reshape(-1, 3)
    return padded.view("<i4").ravel() >> 8


DIFFERENCE_FORMAT = 8
PACKINGS = {
    DIFFERENCE_FORMAT: Packing(1, 1, None, lambda data: np.frombuffer(data, np.int8)),
    16: Packing(2, 1, -(2**15), lambda data: np.frombuffer(data, "<i2")),
    24: Packing(3, 1, -(2**23), unpack_24),
    32: Packing(4, 1, -(2**31), lambda data: np.frombuffer(data, "<i4")),
    61: Packing(2, 1, -(2**15), lambda data: np.frombuffer(data, ">i2")),
    80: Packing(1, 1, -(2**7), lambda data: (np.frombuffer(data, np.uint8) ^ 0x80).view(np.int8)),
    160: Packing(2, 1, -(2**15), lambda data: (np.frombuffer(data, "<u2") ^ 0x8000).view(np.int16)),
    212: Packing(3, 2, -(2**11), _unpack_212),
    310: Packing(4, 3, -(2**9), _unpack_310),
    311: Packing(4, 3, -(2**9), _unpack_311),
}
