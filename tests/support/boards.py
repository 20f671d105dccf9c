"""Boards on pseudo-terminals, for tests of the serial link."""

import contextlib
import os
import subprocess
import sys
import threading
import time

import pytest

from drivers.blocks import join
from replay.virtual_board.terminal import PseudoTerminal

needs_pty = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminals")


class Bench:
    """A socket that a board is plugged into. Its path is a link that outlives the board."""

    def __init__(self, folder):
        self._link = folder / "port"
        self.path = str(self._link)
        self.heard = b""
        self._thread = None

    def plug(self, frame_at=None, fs_hz=250.0):
        """Once the port is opened, send `frame_at(index)` for each sample in real time."""
        self._unplugged = threading.Event()
        self._terminal = PseudoTerminal()
        self._link.symlink_to(self._terminal.path)
        self._thread = threading.Thread(target=self._send, args=(frame_at or (lambda index: b""), fs_hz))
        self._thread.start()

    def unplug(self):
        if self._thread:
            self._link.unlink()  # first, since another test may get the same number
            self._unplugged.set()
            self._thread.join()
            self._thread = None

    def baud_constant(self):
        import termios

        return termios.tcgetattr(self._terminal._master)[4]

    def _send(self, frame_at, fs_hz):
        with self._terminal as terminal:
            while terminal.read(0.01) is None:
                if self._unplugged.is_set():
                    return
            start_s, sent = time.monotonic() + 0.3, 0
            while not self._unplugged.is_set():
                self.heard += terminal.read(0.005) or b""
                due = max(sent, int((time.monotonic() - start_s) * fs_hz))
                terminal.write(b"".join(map(frame_at, range(sent, due))))
                sent = due

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.unplug()


def ends_with(state, count):
    return lambda block: len(block) >= count and (block.states[-count:] == state).all()


def read_until(source, condition, timeout_s=30):
    """Read until `condition(all that was read)` holds, and return it all."""
    blocks, deadline_s = [], time.monotonic() + timeout_s
    while not (len(join(blocks)) and condition(join(blocks))):
        assert time.monotonic() < deadline_s, f"gave up; faults: {source.faults()}"
        blocks = [join(blocks), source.read()]
    return join(blocks)


@contextlib.contextmanager
def ecgmon(*arguments):
    """The command as a process, which is stopped afterwards."""
    command = [sys.executable, "-m", "monitor", *map(str, arguments)]
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, env=environment, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()
