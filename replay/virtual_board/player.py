"""Runs a firmware imitation in real time."""

import time
from collections.abc import Callable

from replay.virtual_board.electrodes import Electrodes
from replay.virtual_board.firmware import Firmware
from replay.virtual_board.terminal import PseudoTerminal

_TICK_S = 0.01
_BOOT_S = 0.2  # hosts empty their input just after opening a port
_LINGER_S = 0.5  # closing discards whatever the host has not read


def play(
    electrodes: Electrodes,
    firmware: Firmware,
    terminal: PseudoTerminal,
    should_stop: Callable[[], bool] = lambda: False,
) -> None:
    """Play to the end of the recording.

    It begins when a host opens the port, or starts the board. From then on it follows the clock,
    whether or not anyone listens, as a patient would.
    """
    played_to_s: float | None = None
    unopened_s = time.monotonic()
    while not should_stop():
        commands = terminal.read(_TICK_S)
        now_s = time.monotonic()
        if commands is None:
            unopened_s = now_s
        elif commands:
            terminal.write(firmware.receive(commands))
        if played_to_s is None:
            if firmware.streaming and now_s - unopened_s > _BOOT_S:
                played_to_s = now_s
            continue
        count = int((now_s - played_to_s) * firmware.fs_hz)
        played_to_s += count / firmware.fs_hz
        block = electrodes.take(count, firmware.fs_hz)
        if block is None:
            time.sleep(_LINGER_S)
            return
        if firmware.streaming:
            frames = firmware.send(block)
            terminal.write(frames if commands is not None else b"")
