"""Drives real Qt windows as a user would, on Qt's offscreen platform."""

import numpy as np
from pyqtgraph.Qt import QtCore, QtGui, QtTest

from tools.rig.qt import run_until

LEFT_BUTTON = QtCore.Qt.MouseButton.LeftButton


def run_frames(window, count=7):
    goal = window.frame_count + count
    run_until(lambda: window.frame_count >= goal)


def present(window, size=(800, 480)):
    window.resize(*size)
    window.show()
    window.activateWindow()
    run_until(window.isActiveWindow)
    return window


def tap(widget, point=None):
    assert widget.isVisible()
    assert widget.isEnabled()
    QtTest.QTest.mouseClick(widget, LEFT_BUTTON, pos=point or widget.rect().center())


def drag(widget, start, stop):
    QtTest.QTest.mousePress(widget, LEFT_BUTTON, pos=start)
    no_keys = QtCore.Qt.KeyboardModifier.NoModifier
    move = QtGui.QMouseEvent(
        QtCore.QEvent.Type.MouseMove, QtCore.QPointF(stop), LEFT_BUTTON, LEFT_BUTTON, no_keys
    )
    QtCore.QCoreApplication.sendEvent(widget, move)
    QtTest.QTest.mouseRelease(widget, LEFT_BUTTON, pos=stop)


def press(window, keys):
    QtTest.QTest.keySequence(window.focusWidget() or window, QtGui.QKeySequence(keys))


def pixels(picture):
    """A pixmap or image as (row, column, red green blue)."""
    image = picture.toImage() if isinstance(picture, QtGui.QPixmap) else picture
    image = image.convertToFormat(QtGui.QImage.Format.Format_RGBX8888)
    data = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8)
    return data.reshape(image.height(), image.width(), 4)[..., :3].astype(int)


def share_of(widget, colour):
    """How much of the widget has this colour."""
    wanted = QtGui.QColor(colour).getRgb()[:3]
    return (np.abs(pixels(widget.grab()) - wanted).max(axis=2) < 24).mean()
