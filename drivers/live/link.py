"""A serial port that reads without spinning, explains its failures and can be plugged back in."""

import contextlib
import errno
import os
import select
import sys
import threading
import time
from pathlib import Path

import serial

from drivers.live.inlet import Inlet
from drivers.ports import list_ports
from drivers.source import SourceError

if sys.platform == "win32":
    _PORT_ERRORS: tuple[type[Exception], ...] = (OSError, ValueError)
else:
    import termios

    _PORT_ERRORS = (OSError, ValueError, termios.error)

_READ_BYTES = 4096
_MOST_BYTES_AT_ONCE = 65536
_REOPEN_INTERVAL_S = 0.2


class Link(Inlet):
    """An open port. When it fails it is closed, and opened again as soon as it is back."""

    silence = "the board is silent: check its power and cable"
    baud: int

    def __init__(self, name: str, baud: int) -> None:
        self.name = name
        self.baud = baud
        self._port: serial.Serial | None = _open(name, baud)
        self._usb_identity = next(
            ((port.usb_id, port.serial_number) for port in list_ports() if port.device == name), None
        )
        self._closed = threading.Event()
        self._handover = threading.Lock()

    @property
    def is_up(self) -> bool:
        return self._port is not None

    def read(self, wait_s: float) -> bytes:
        port, data = self._port, b""
        if port is None:
            time.sleep(wait_s)
            return data
        try:
            if 0 < len(data := _read_at_once(port)) < _READ_BYTES // 2:
                return data
            if not (data := data or port.read(_READ_BYTES)):
                _wait_for_input(port, wait_s)
                data = port.read(_READ_BYTES)
            while 0 < len(data) < _MOST_BYTES_AT_ONCE and port.in_waiting:
                data += port.read(_READ_BYTES)
        except _PORT_ERRORS:
            self._drop(port)
        return data

    def write(self, data: bytes) -> None:
        if data and (port := self._port):
            try:
                port.write(data)
            except _PORT_ERRORS:
                self._drop(port)

    def set_baud(self, baud: int) -> None:
        if baud != self.baud and (port := self._port):
            # Not every adapter can do every rate; one that is gone shows at the next read.
            with contextlib.suppress(*_PORT_ERRORS, NotImplementedError):
                port.baudrate = baud
        self.baud = baud

    def close(self) -> None:
        with self._handover:
            self._closed.set()
            port, self._port = self._port, None
        if port:
            _close(port)

    def _drop(self, port: serial.Serial) -> None:
        self._port = None
        self.problem = "the port is gone: plug the board back in"
        # Opening a Bluetooth or network port can block for seconds, and the monitor must go on alarming.
        threading.Thread(target=self._reopen, args=(port,), name="serial-reopen", daemon=True).start()

    def _reopen(self, failed: serial.Serial) -> None:
        _close(failed)  # at once, or the system gives the board another name when it returns
        while not self._closed.wait(_REOPEN_INTERVAL_S):
            name = self._present_name()
            if _is_login_terminal(name):
                continue
            try:
                port = _open(name, self.baud)
            except SourceError:
                continue
            with self._handover:
                if self._closed.is_set():
                    _close(port)
                else:
                    self.openings += 1
                    self._port = port
            return

    def _present_name(self) -> str:
        """Follow a USB board to a new name, but only by its serial number: the next may be another bed's."""
        if self._usb_identity and self._usb_identity[1]:
            names = [port.device for port in list_ports() if port[2:] == self._usb_identity]
            if len(names) == 1:
                return names[0]
        return self.name


def _open(name: str, baud: int) -> serial.Serial:
    write_limit_s = None if name.lower().startswith("rfc2217:") else 0.5  # it supports none
    try:
        # DTR and RTS stay raised: native USB boards wait for DTR, and an ESP32 runs while the two agree.
        return serial.serial_for_url(
            name, baudrate=baud, timeout=0, exclusive=True, write_timeout=write_limit_s
        )
    except (*_PORT_ERRORS, OverflowError, NotImplementedError) as error:
        raise SourceError(explain_open_error(name, baud, error)) from error


def _close(port: serial.Serial) -> None:
    with contextlib.suppress(*_PORT_ERRORS):
        port.close()


def _read_at_once(port: serial.Serial) -> bytes:
    """One system call where pyserial makes three. Nothing may also mean a fault, which pyserial can tell."""
    if sys.platform == "win32" or type(port) is not serial.Serial:
        return b""
    try:
        return os.read(port.fileno(), _READ_BYTES)
    except BlockingIOError:
        return b""


def _wait_for_input(port: serial.Serial, wait_s: float) -> None:
    try:
        descriptor = port.fileno()
    except (OSError, AttributeError):  # Windows and some URLs have nothing to select on
        if not port.in_waiting:
            time.sleep(min(wait_s, 0.01))
    else:
        select.select([descriptor], [], [], wait_s)


def _is_login_terminal(name: str) -> bool:
    """Linux reuses a virtual board's number for the next terminal window, whose keys are not ours to read."""
    path = Path(name).resolve()
    if sys.platform != "linux" or path.parent != Path("/dev/pts") or not path.exists():
        return False
    for status in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError, IndexError):
            if int(status.read_bytes().rpartition(b")")[2].split()[4]) == path.stat().st_rdev:
                return True
    return False


def explain_open_error(name: str, baud: int, error: Exception) -> str:
    """One sentence with the cause and the cure. On Windows pyserial gives only the text of the cause."""
    code, text = getattr(error, "errno", None), str(error)
    if code in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in text:
        return f"{name} is busy: close the program that has it open, such as a serial monitor or ecgmon."
    if code in (errno.EACCES, errno.EPERM):
        return (
            f"No permission to open {name}: join the port's group "
            f"(sudo usermod -aG {_owning_group(name)} $USER) and log in again."
        )
    if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError" in text:
        return f"There is no port {name}: plug the board in and find its name with `ecgmon ports`."
    if isinstance(error, OverflowError | NotImplementedError) or "baud" in text.lower():
        return f"{name} cannot run at {baud} baud: give the board's rate with --baud."
    if "Could not configure port" in text:
        return f"{name} is not a working serial port: find the board's with `ecgmon ports`."
    return f"Cannot open {name} ({text.rpartition(': ')[2]}): check the name and the connection."


def _owning_group(name: str) -> str:
    with contextlib.suppress(OSError, KeyError, NotImplementedError):
        if (group := Path(name).group()) != "root":
            return group
    return "dialout"
