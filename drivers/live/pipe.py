"""Standard input as an inlet, so that any program can feed the monitor."""

import os
import threading
import time
from contextlib import suppress
from typing import IO

from drivers.live.inlet import ByteQueue, Inlet

_READ_BYTES = 1 << 16


class PipeInlet(Inlet):
    """A thread does the reading, since Windows cannot wait for a pipe with a time limit."""

    name = "stdin"
    silence = "nothing comes on standard input: check the program that feeds it, and that it flushes"
    problem = "standard input has ended: start the program that feeds it again, and the monitor with it"
    burst_s = 0.5

    def __init__(self, descriptor: int) -> None:
        self._queue = ByteQueue(most_bytes=1 << 20)
        self._backlog: IO[bytes] | None = None
        self._closed = False
        self._receiver = threading.Thread(target=self._receive, args=(descriptor,), name="stdin", daemon=True)
        self._receiver.start()

    @property
    def is_up(self) -> bool:
        return not self.has_ended

    def read_again(self, backlog: IO[bytes]) -> None:
        """Give out this file first, and then close it."""
        self._backlog = backlog

    def read(self, wait_s: float) -> bytes:
        if self._backlog:
            if data := self._backlog.read(_READ_BYTES):
                return data
            self._backlog.close()
            self._backlog = None
        if not self.has_ended and not self._receiver.is_alive() and not self._queue:
            self.has_ended = True
            return b""
        return self._queue.take(wait_s)

    def close(self) -> None:
        self._closed = True
        if self._backlog:
            self._backlog.close()

    def _receive(self, descriptor: int) -> None:
        with suppress(OSError):  # as good as an end
            while not self._closed and (data := _read_waiting(descriptor)):
                while not (self._closed or self._queue.put(data, wait_s=0.2)):
                    pass


def _read_waiting(descriptor: int) -> bytes:
    while True:
        try:
            return os.read(descriptor, _READ_BYTES)
        except BlockingIOError:  # Node and some shells leave a pipe non-blocking
            time.sleep(0.004)
