"""Acknowledging without a window, from this machine alone: SIGUSR1, or Enter where the alarms are printed."""

import os
import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from monitor.sources.kinds import kind_of

_STDIN, _STDOUT = 0, 1
_RETRY_S = 0.5


class AcknowledgeSignal:
    """A plain flag, since a signal handler must take no lock. Left unhandled, SIGUSR1 ends a process."""

    def __init__(self) -> None:
        self._received = False
        if hasattr(signal, "SIGUSR1"):
            signal.signal(signal.SIGUSR1, self._receive)

    def take(self) -> bool:
        """Whether the signal has come since the last call."""
        if received := self._received:
            self._received = False
        return received

    def _receive(self, *_: object) -> None:
        self._received = True


def listen_for_enter(source_name: str | None, acknowledge: Callable[[], None]) -> bool:
    """Returns whether it listens. Call it from the main thread."""
    if not _keyboard_is_ours(source_name):
        return False
    if hasattr(signal, "SIGTTIN"):  # which would suspend a monitor that is put in the background
        signal.signal(signal.SIGTTIN, signal.SIG_IGN)
    threading.Thread(target=_read_keyboard, args=[acknowledge], name="keyboard", daemon=True).start()
    return True


def _keyboard_is_ours(source_name: str | None) -> bool:
    """With the output piped, the keys may be meant for a pager, a password prompt or a parent program."""
    if kind_of(source_name).is_pipe or not (os.isatty(_STDIN) and os.isatty(_STDOUT)):
        return False
    with suppress(OSError, ValueError):  # most sources are no path
        if source_name and os.path.samestat(Path(source_name).stat(), os.fstat(_STDIN)):
            return False
    return os.path.sameopenfile(_STDIN, _STDOUT) or os.name == "nt"


def _read_keyboard(acknowledge: Callable[[], None]) -> None:
    while True:
        try:
            typed = os.read(_STDIN, 1024)
        except OSError:  # in the background, for now
            typed = b""
        if b"\n" in typed:
            acknowledge()
        elif not typed:
            time.sleep(_RETRY_S)
