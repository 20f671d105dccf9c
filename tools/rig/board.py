"""A text board on a pseudo-terminal, which can note when it sent each sample."""

import itertools
import threading
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Self

from replay.virtual_board.terminal import PseudoTerminal
from tools.rig.signals import COUNTS_PER_MV, FS_HZ, Samples, to_counts

LEAD_OFF_LINE = b"!\r\n"
_BOOT_S = 0.3  # a host empties its input just after opening a port


def text_lines(samples_mv: Samples) -> list[bytes]:
    return [b"%d\r\n" % (count + 1024) for count in to_counts(samples_mv[:, 0]).tolist()]


class Board:
    """Sends its lines over and over, each by itself when it is due. Its path survives unplugging."""

    def __init__(self, path: Path, lines: Sequence[bytes], *, timed: bool = False) -> None:
        self.path = path
        self.arguments = [str(path), "--fs", str(FS_HZ), "--gain", str(COUNTS_PER_MV)]
        self.sent_at_s: list[float] = []  # only if timed, since it grows
        self._timed = timed
        self._lines = itertools.cycle(lines)
        self._thread: threading.Thread | None = None

    def plug(self) -> None:
        terminal = PseudoTerminal()
        self.path.symlink_to(terminal.path)
        self._unplugged = threading.Event()
        self._thread = threading.Thread(target=self._send, args=(terminal,), daemon=True)
        self._thread.start()

    def unplug(self) -> None:
        if self._thread:
            self.path.unlink()
            self._unplugged.set()
            self._thread.join()
            self._thread = None

    def _send(self, terminal: PseudoTerminal) -> None:
        with terminal:
            while terminal.read(0.01) is None and not self._unplugged.is_set():
                pass
            due_s = time.monotonic() + _BOOT_S
            while not self._unplugged.is_set():
                time.sleep(max(0.0, due_s - time.monotonic()))
                if self._timed:
                    self.sent_at_s.append(time.monotonic())
                terminal.write(next(self._lines))
                due_s += 1 / FS_HZ

    def __enter__(self) -> Self:
        self.plug()
        return self

    def __exit__(self, *exception: object) -> None:
        self.unplug()
