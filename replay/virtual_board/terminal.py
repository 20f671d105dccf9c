"""The board's end of a pseudo-terminal."""

import contextlib
import os
import select
import sys
import time
from typing import Self

from drivers.source import SourceError


class PseudoTerminal:
    """Like a UART it never waits for its reader: what does not fit is lost."""

    def __init__(self) -> None:
        if sys.platform == "win32":
            raise SourceError("Windows has no pseudo-terminals: replay the file with `ecgmon run` instead.")
        import tty

        self._master, slave = os.openpty()
        tty.setraw(slave)
        self.path = os.ttyname(slave)
        os.close(slave)  # so that reading tells whether anyone else has it open
        os.set_blocking(self._master, False)

    def read(self, wait_s: float) -> bytes | None:
        """What the host sends within `wait_s`, or None while no program has the port open."""
        select.select([self._master], [], [], wait_s)
        try:
            if data := os.read(self._master, 4096):
                return data
        except BlockingIOError:
            return b""
        except OSError:
            pass
        time.sleep(wait_s)
        return None

    def write(self, data: bytes) -> None:
        if data:
            with contextlib.suppress(OSError):
                os.write(self._master, data)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        os.close(self._master)
