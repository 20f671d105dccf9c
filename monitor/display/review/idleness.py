"""Tells when a page of the past has been left open with nobody at it."""

import time

from pyqtgraph.Qt import QtCore

LEFT_AFTER_S = 60.0
_Type = QtCore.QEvent.Type
_TOUCHES = frozenset(
    {_Type.MouseButtonPress, _Type.MouseMove, _Type.Wheel, _Type.TouchBegin, _Type.KeyPress, _Type.KeyRelease}
)


class Idleness(QtCore.QObject):
    """It hears every event of the application, which is slow, so it listens only while it is asked to."""

    def __init__(self, parent: QtCore.QObject) -> None:
        super().__init__(parent)
        self._touched_s: float | None = None

    def watch(self, on: bool) -> None:
        self._touched_s = time.monotonic() if on else None
        application = QtCore.QCoreApplication.instance()
        (application.installEventFilter if on else application.removeEventFilter)(self)

    def is_left(self, now_s: float) -> bool:
        return self._touched_s is not None and now_s - self._touched_s >= LEFT_AFTER_S

    def eventFilter(self, watched: QtCore.QObject, event: QtCore.QEvent) -> bool:
        if event.type() in _TOUCHES:
            self._touched_s = time.monotonic()
        return False
