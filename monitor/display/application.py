"""Runs a window: the Qt application, the frame timer, and the ways of stopping."""

import os
import sys
from collections.abc import Callable
from types import TracebackType

from pyqtgraph.Qt import QtCore, QtGui, QtWidgets

from monitor.display import theme
from monitor.display.widgets.controls import add_key

_STOP_POLL_MS = 100
_LARGEST_START_PX = (1600, 900)


class LiveWindow(QtWidgets.QWidget):
    """A top-level window that scales with its size and calls `advance` once a frame, seen or not."""

    def __init__(self, frames_per_s: float) -> None:
        super().__init__()
        self.setMinimumSize(640, 400)
        palette = self.palette()
        palette.setColor(QtGui.QPalette.ColorRole.Window, QtGui.QColor(theme.SCREEN))
        self.setPalette(palette)
        self.setFocusPolicy(QtCore.Qt.FocusPolicy.ClickFocus)
        self.frame_count = 0
        self._frames = QtCore.QTimer(self)
        self._frames.setTimerType(QtCore.Qt.TimerType.PreciseTimer)
        self._frames.timeout.connect(self._next_frame)
        self._frames.start(int(1000 / frames_per_s))
        add_key(self, "F11", lambda: self.set_fullscreen(not self.isFullScreen()))
        add_key(self, "Ctrl+Q", self.close)

    def advance(self) -> None:
        raise NotImplementedError

    def set_fullscreen(self, on: bool) -> None:
        if on:
            # A kiosk may have no window manager to do the resizing.
            self.setGeometry(self.screen().geometry())
            self.showFullScreen()
        else:
            self.showNormal()

    def resizeEvent(self, event: QtGui.QResizeEvent) -> None:
        theme.fit_unit_to(self)

    def closeEvent(self, event: QtGui.QCloseEvent) -> None:
        self._frames.stop()

    def _next_frame(self) -> None:
        self.frame_count += 1
        self.advance()


_application: QtWidgets.QApplication | None = None


def start_application() -> QtWidgets.QApplication:
    """The process's one Qt application."""
    global _application
    if _application is None:
        if "QT_LOGGING_RULES" not in os.environ:
            QtCore.qInstallMessageHandler(_report_grave_messages)
        _application = QtWidgets.QApplication.instance() or QtWidgets.QApplication(["ecgmon"])
        _apply_theme(_application)
    return _application


def run_window(build: Callable[[], LiveWindow], *, fullscreen: bool, should_stop: Callable[[], bool]) -> None:
    """Return once the window closes. An exception inside it closes it, and is raised here.

    Left to itself Qt would print the exception and carry on, behind a picture that no longer moves.
    """
    application = start_application()
    failures: list[BaseException] = []

    def fail(kind: type[BaseException], error: BaseException, traceback: TracebackType | None) -> None:
        failures.append(error)
        application.exit()

    window = build()
    _place(window, fullscreen)
    # Python runs signal handlers only while it has control, which this timer gives it.
    poll = QtCore.QTimer()
    poll.timeout.connect(lambda: application.exit() if should_stop() else None)
    poll.start(_STOP_POLL_MS)
    previous_hook, sys.excepthook = sys.excepthook, fail
    try:
        application.exec()
    finally:
        poll.stop()
        window.close()
        # Destroyed here and now, or the garbage collector might do it on another thread.
        window.deleteLater()
        application.sendPostedEvents(None, QtCore.QEvent.Type.DeferredDelete)
        sys.excepthook = previous_hook
    if failures:
        raise failures[0]


def _place(window: LiveWindow, fullscreen: bool) -> None:
    room = window.screen().availableGeometry()
    size = (room.size() * 0.9).boundedTo(QtCore.QSize(*_LARGEST_START_PX))
    window.resize(size.expandedTo(QtCore.QSize(*theme.SMALLEST_WINDOW_PX)).boundedTo(room.size()))
    window.move(room.center() - window.rect().center())
    window.set_fullscreen(fullscreen)
    window.activateWindow()


def _report_grave_messages(kind: QtCore.QtMsgType, context: object, text: str) -> None:
    """Qt's warnings (no sound server, no runtime folder) would only bury the alarms in the terminal."""
    if kind in (QtCore.QtMsgType.QtCriticalMsg, QtCore.QtMsgType.QtFatalMsg):
        print(text, file=sys.stderr)


def _apply_theme(application: QtWidgets.QApplication) -> None:
    application.setStyle("Fusion")
    role = QtGui.QPalette.ColorRole
    palette = QtGui.QPalette(QtGui.QColor(theme.CONTROL), QtGui.QColor(theme.PANEL))
    for roles, colour in (
        ((role.Base, role.ToolTipBase), theme.PANEL),
        ((role.WindowText, role.Text, role.ButtonText, role.ToolTipText, role.HighlightedText), theme.TEXT),
        ((role.Highlight,), theme.CONTROL_DOWN),
    ):
        for each in roles:
            palette.setColor(each, QtGui.QColor(colour))
    application.setPalette(palette)
    QtWidgets.QToolTip.setPalette(palette)
