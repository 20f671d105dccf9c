"""Finds out whether a window can open, without letting Qt abort the process."""

import ctypes
import importlib.util
import os
import subprocess
import sys

_BINDINGS = ("PyQt6", "PySide6", "PyQt5", "PySide2")  # in the order that pyqtgraph tries them
_PROBE_TIMEOUT_S = 20

# What Qt's wheels expect of the system, and the Debian or Ubuntu package that holds it.
SYSTEM_LIBRARIES = {
    "libGL.so.1": "libgl1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libfontconfig.so.1": "libfontconfig1",
    "libdbus-1.so.3": "libdbus-1-3",
    "libX11-xcb.so.1": "libx11-xcb1",
    "libXext.so.6": "libxext6",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-image.so.0": "libxcb-image0",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-render-util.so.0": "libxcb-render-util0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-sync.so.1": "libxcb-sync1",
    "libxcb-xfixes.so.0": "libxcb-xfixes0",
    "libxcb-xinerama.so.0": "libxcb-xinerama0",
}

# Qt reports a platform that will not start by aborting; leaving first spares a core dump.
_PROBE = """
import os, sys
from {binding} import QtCore, QtWidgets
def report(kind, context, text):
    print(text, file=sys.stderr, flush=True)
    if kind == QtCore.QtMsgType.QtFatalMsg:
        os._exit(1)
QtCore.qInstallMessageHandler(report)
application = QtWidgets.QApplication(["ecgmon"])
os._exit(0)
"""


def screen_problem() -> str | None:
    """Why no window can open, with the cure, or None if one can."""
    is_linux = sys.platform == "linux"
    if is_linux and not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))):
        return "There is no screen (neither DISPLAY nor WAYLAND_DISPLAY is set)."
    binding = _installed_binding()
    if binding is None:
        return (
            "Qt is not installed: run 'pip install PyQt5', or on a Raspberry Pi 'apt install python3-pyqt5'."
        )
    complaint = _start_qt_elsewhere(binding)
    if complaint is None:
        return None
    if is_linux and (packages := _missing_packages()):
        return f"Qt lacks system libraries: on Debian or Ubuntu, run 'apt install {' '.join(packages)}'."
    return f"There is no screen that Qt can open ({complaint})."


def _installed_binding() -> str | None:
    chosen = os.environ.get("PYQTGRAPH_QT_LIB")
    candidates = (chosen,) if chosen in _BINDINGS else _BINDINGS
    return next((name for name in candidates if importlib.util.find_spec(name)), None)


def _start_qt_elsewhere(binding: str) -> str | None:
    """Start Qt in a child process, and return its complaint if it fails."""
    try:
        probe = subprocess.run(
            [sys.executable, "-P", "-c", _PROBE.format(binding=binding)],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_PROBE_TIMEOUT_S,
        )
    except subprocess.TimeoutExpired:
        return f"it did not answer in {_PROBE_TIMEOUT_S} s"
    except OSError as error:
        return str(error)
    if probe.returncode == 0:
        return None
    lines = [line for line in probe.stderr.splitlines() if line and "XDG_RUNTIME_DIR" not in line]
    if not lines:
        return f"it ended with status {probe.returncode}"
    return (lines[-1] if lines[0].startswith("Traceback") else lines[0]).strip(" .")


def _missing_packages() -> list[str]:
    missing = []
    for library, package in SYSTEM_LIBRARIES.items():
        try:
            ctypes.CDLL(library)
        except OSError:
            missing.append(package)
    return missing
