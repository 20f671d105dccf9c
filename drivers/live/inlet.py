"""Where a live board's bytes come in: a serial port, a pipe or a topic."""

import threading
from abc import ABC, abstractmethod
from collections import deque

from drivers.protocols.base import Decoder

_MOST_BYTES_AT_ONCE = 1 << 16


class Inlet(ABC):
    """Read by one thread. Only a serial port has a baud rate and can be written to."""

    name: str  # never holds a password
    silence: str  # what to tell the user when it is up and nothing comes
    problem = ""  # why it is down
    baud: int | None = None
    openings = 1  # rises when what follows may come from a board that has restarted
    burst_s: float | None = None  # for a network, the wait between bursts to expect until it is measured
    has_ended = False
    decoder: Decoder | None = None  # if what it carries need not be recognised

    @property
    @abstractmethod
    def is_up(self) -> bool: ...

    @abstractmethod
    def read(self, wait_s: float) -> bytes:
        """All that has arrived, waiting up to `wait_s` for the first byte."""

    @abstractmethod
    def close(self) -> None: ...

    def write(self, data: bytes) -> None:  # noqa: B027
        """Send a command, if that is possible."""

    def set_baud(self, baud: int) -> None:  # noqa: B027
        """Try another speed, if there is such a thing."""


class ByteQueue:
    """Bytes on their way from the thread that receives them to the one that reads an inlet."""

    def __init__(self, most_bytes: int) -> None:
        self._most_bytes = most_bytes
        self._pieces: deque[bytes] = deque()
        self._size = 0
        self._change = threading.Condition()

    def __len__(self) -> int:
        return self._size

    def put(self, data: bytes, wait_s: float = 0.0) -> bool:
        """False if there is still no room after `wait_s`."""
        with self._change:
            if not self._change.wait_for(lambda: self._size < self._most_bytes, wait_s):
                return False
            self._pieces.append(data)
            self._size += len(data)
            self._change.notify_all()
        return True

    def take(self, wait_s: float) -> bytes:
        taken = bytearray()
        with self._change:
            self._change.wait_for(lambda: self._pieces, wait_s)
            while self._pieces and len(taken) < _MOST_BYTES_AT_ONCE:
                taken += self._pieces.popleft()
            self._size -= len(taken)
            self._change.notify_all()
        return bytes(taken)
