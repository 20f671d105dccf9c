"""Watching a window at work."""

import time
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from pyqtgraph.Qt import QtCore, QtTest

from monitor.alarms.kinds import Priority
from monitor.display.sound.speaker import Speaker
from monitor.display.sound.tones import alarm_burst
from tools.rig.services import Result, wait_until


class ListeningSpeaker(Speaker):
    """Keeps what would have been played."""

    def __init__(self) -> None:
        super().__init__()
        self.sounds: list[NDArray[np.int16]] = []
        self.stops = 0

    def check(self) -> None:
        pass

    def play(self, samples: NDArray[np.int16]) -> None:
        self.sounds.append(samples)

    def stop(self) -> None:
        self.stops += 1

    @property
    def bursts(self) -> list[Priority]:
        priorities = {len(alarm_burst(priority)): priority for priority in Priority}
        return [priorities[len(sound)] for sound in self.sounds if len(sound) in priorities]


def run_until(condition: Callable[[], Result]) -> Result:
    """Run the event loop until the condition gives a true value, and return that."""
    return wait_until(condition, "the window", pause=lambda _: QtTest.QTest.qWait(5))


def log_paints(widget: QtCore.QObject) -> list[float]:
    """A list that gains the time of each of the widget's repaints."""
    times_s = []

    class Log(QtCore.QObject):
        def eventFilter(self, watched: QtCore.QObject, event: QtCore.QEvent) -> bool:
            if event.type() == QtCore.QEvent.Type.Paint:
                times_s.append(time.monotonic())
            return False

    widget.installEventFilter(Log(widget))
    return times_s


def run_for(duration_s: float) -> None:
    loop = QtCore.QEventLoop()
    QtCore.QTimer.singleShot(round(1000 * duration_s), QtCore.Qt.TimerType.PreciseTimer, loop.quit)
    loop.exec()
