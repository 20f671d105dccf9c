"""Drives real Qt windows as a user would, on Qt's offscreen platform."""

import queue
import time

import numpy as np
from pyqtgraph.Qt import QtCore, QtGui, QtTest

from drivers.source import Block, Origin, SampleState, Source, SourceInfo, SourceOptions
from monitor.alarms.kinds import Priority
from monitor.display.sound.speaker import Speaker
from monitor.display.sound.tones import alarm_burst
from replay import open_source

PATIENCE_S = 60
LEFT_BUTTON = QtCore.Qt.MouseButton.LeftButton


def run_until(condition):
    """Run the event loop until the condition gives a true value, and return that."""
    deadline = time.monotonic() + PATIENCE_S
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still false after {PATIENCE_S} s"
        QtTest.QTest.qWait(5)
    return value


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


class ListeningSpeaker(Speaker):
    """Keeps what would have been played."""

    def __init__(self):
        super().__init__()
        self.sounds, self.stops = [], 0

    def check(self):
        pass

    def play(self, samples):
        self.sounds.append(samples)

    def stop(self):
        self.stops += 1

    @property
    def bursts(self):
        priorities = {len(alarm_burst(priority)): priority for priority in Priority}
        return [priorities[len(sound)] for sound in self.sounds if len(sound) in priorities]


class HandFedBoard(Source):
    """A live source that gives only what the test feeds it, so signal time stands still between steps."""

    def __init__(self, name="board", lead="II"):
        self.info = SourceInfo(
            name=name, origin=Origin.LIVE, fs_hz=360, leads=(lead, "V1"), calibrated=True, summary=name
        )
        self.time_s = 0.0
        self.is_stuck = False
        self._blocks = queue.SimpleQueue()

    def feed_demo(self, start_s, stop_s):
        with open_source(None, SourceOptions(start_s=start_s, duration_s=stop_s - start_s)) as demo:
            while (block := demo.read()) is not None:
                self._put(block)

    def feed_flat_line(self, seconds):
        self._put(Block.of(np.random.default_rng(1).normal(0, 0.005, (round(360 * seconds), 2))))

    def feed_lead_off(self, seconds):
        self._put(Block.gap(round(360 * seconds), 2, SampleState.LEAD_OFF))

    def read(self):
        while self.is_stuck:
            time.sleep(0.02)
        try:
            return self._blocks.get(timeout=0.02)
        except queue.Empty:
            return Block.gap(0, 2, SampleState.OK)

    def _put(self, block):
        self.time_s += len(block) / self.info.fs_hz
        self._blocks.put(block)
