"""Runs a scenario in a network namespace that has only loopback, so that its broadcasts stay here.

python -m tests.support.loopback_only MODULE FUNCTION is the part inside.
"""

import fcntl
import importlib
import socket
import struct
import subprocess
import sys
from pathlib import Path

import pytest

_UNSHARE = ["unshare", "--net", "--map-root-user"]
_SET_FLAGS, _UP_AND_MULTICAST = 0x8914, 0x1001


def run_apart(scenario):
    try:
        subprocess.run([*_UNSHARE, "true"], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("this machine gives no network namespace, and LSL would broadcast without one")
    command = [*_UNSHARE, sys.executable, "-m", __name__, scenario.__module__, scenario.__name__]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-4000:]


if __name__ == "__main__":
    assert "eth0" not in dict(socket.if_nameindex()).values()
    with socket.socket() as any_socket:
        fcntl.ioctl(any_socket, _SET_FLAGS, struct.pack("16sH22x", b"lo", _UP_AND_MULTICAST))
    getattr(importlib.import_module(sys.argv[1]), sys.argv[2])()
