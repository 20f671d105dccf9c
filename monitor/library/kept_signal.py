"""The samples behind a result, which only its plots need."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from drivers.source import Source

MOST_KEPT_BYTES = 32_000_000


class KeptSignal:
    """A long signal is let go, if its source can be opened again when it is wanted."""

    def __init__(self, reopen: Callable[[], Source] | None) -> None:
        self.count = 0
        self._reopen = reopen
        self._pieces: list[NDArray[np.float32]] = []
        self._size_bytes = 0

    def add(self, samples: NDArray[np.float32]) -> None:
        self.count += len(samples)
        self._size_bytes += samples.nbytes
        self._pieces.append(samples)
        if self._reopen and self._size_bytes > MOST_KEPT_BYTES:
            self._pieces.clear()

    def whole(self) -> NDArray[np.float32]:
        if self._reopen and not self._pieces:
            self._pieces = [self._read_again(self._reopen)]
        if len(self._pieces) > 1:
            self._pieces = [np.concatenate(self._pieces)]
        return self._pieces[0]

    def _read_again(self, reopen: Callable[[], Source]) -> NDArray[np.float32]:
        with reopen() as source:
            signal = np.empty((self.count, len(source.info.leads)), np.float32)
            rest = signal
            while len(rest):  # a recording may have grown since
                if (block := source.read()) is None:
                    raise ValueError(
                        f"{source.info.name} has changed since it was analysed; analyse it again."
                    )
                rest[: len(block)] = block.samples[: len(rest)]
                rest = rest[len(block) :]
        return signal
