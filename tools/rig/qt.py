"""Watching a window at work."""

import time

from pyqtgraph.Qt import QtCore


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
