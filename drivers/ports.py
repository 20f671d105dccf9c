"""Telling serial ports from files, and listing them."""

import re
import stat
from pathlib import Path
from typing import NamedTuple

_PORT_NAME = re.compile(
    r"(\\\\\.\\)?COM\d+:?$"
    r"|/dev/(tty|cu\.|pts/|serial|rfcomm)"
    r"|(socket|rfc2217|loop|spy|hwgrep|alt|cp2110)://"
    # Only a well-formed topic, so that a name for which this holds may be shown: it has no password.
    r"|mqtts?://([^:/@]+@)?(\[[^]/@]+\]|[^:/@]+)(:\d+)?/",
    re.IGNORECASE,
)


class Port(NamedTuple):
    device: str
    description: str
    usb_id: str | None  # vendor:product
    serial_number: str | None


def is_port(text: str) -> bool:
    """Whether this names a live board: a serial port, plugged in or not, a pyserial URL or a topic."""
    if _PORT_NAME.match(text):
        return True
    try:
        return stat.S_ISCHR(Path(text).stat().st_mode)
    except (OSError, ValueError):
        return False


def list_ports() -> list[Port]:
    """This computer's serial ports, those on USB first."""
    from serial.tools.list_ports import comports

    return [
        Port(
            port.device,
            "" if port.description == "n/a" else port.description,
            None if port.vid is None else f"{port.vid:04x}:{port.pid:04x}",
            port.serial_number,
        )
        for port in sorted(comports(), key=lambda port: (port.vid is None, port))
    ]
