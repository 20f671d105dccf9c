"""A still strip on screen, with calipers that a finger, the mouse or the keys can set."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from pyqtgraph.Qt import QtCore, QtGui, QtWidgets

from monitor.display import theme
from monitor.display.review.strip_sheet import SCREEN_INK, StripSheet
from monitor.display.trace_store import TRACE_FS_HZ
from monitor.display.widgets.controls import add_key
from monitor.display.widgets.painting import painting, pen

_GRAB_U = 14
_CALIPER_HINT = "Drag across the trace to measure"
_LEG_KEYS = {"Ctrl+Left": (0, -1), "Ctrl+Right": (0, 1), "Shift+Left": (1, -1), "Shift+Right": (1, 1)}


class StripView(QtWidgets.QWidget):
    def __init__(
        self, lay_out: Callable[[QtCore.QRectF, float], StripSheet], on_change: Callable[[], None]
    ) -> None:
        """lay_out makes the sheet for a box and a text size. on_change follows every change."""
        super().__init__()
        self.setSizePolicy(QtWidgets.QSizePolicy.Policy.Ignored, QtWidgets.QSizePolicy.Policy.Ignored)
        self.setCursor(QtCore.Qt.CursorShape.CrossCursor)
        self.marks: Sequence[tuple[float, str]] = ()
        self.legs_s: list[float] = []
        self._lay_out, self._on_change = lay_out, on_change
        self._sheet: StripSheet | None = None
        self._picture: QtGui.QPixmap | None = None
        self._held_leg = 1
        for key, move in _LEG_KEYS.items():
            add_key(self, key, partial(self._nudge, *move))

    @property
    def sheet(self) -> StripSheet:
        if self._sheet is None:
            u = theme.unit(self)
            self._sheet = self._lay_out(QtCore.QRectF(self.rect()).adjusted(0, 0, -4 * u, 0), 11 * u)
        return self._sheet

    @property
    def measurement(self) -> str:
        if not self.legs_s or self.legs_s[0] == self.legs_s[1]:
            return _CALIPER_HINT
        strip = self.sheet.strip
        first, second = sorted(round((leg_s - strip.start_s) * TRACE_FS_HZ) for leg_s in self.legs_s)
        interval_s = (second - first) / TRACE_FS_HZ
        parts = [f"{1000 * interval_s:.0f} ms"]
        if 0.15 <= interval_s <= 6:
            parts.append(f"{60 / interval_s:.0f}/min")
        if first >= 0 and second < len(strip.samples):
            lead = self.sheet.leads[0]
            rise = strip.samples[second, lead] - strip.samples[first, lead]
            if np.isfinite(rise):
                parts.append(f"{rise:+.2f} mV" if strip.calibrated else f"{rise:+.0f} counts")
        return "  ·  ".join(parts)

    def redraw(self) -> None:
        self._sheet = self._picture = None
        self.update()
        self._on_change()

    def resizeEvent(self, event: QtGui.QResizeEvent) -> None:
        self.redraw()

    def mousePressEvent(self, event: QtGui.QMouseEvent) -> None:
        time_s = self.sheet.time_at(QtCore.QPointF(event.pos()))
        grab_s = _GRAB_U * theme.unit(self) / self.sheet.px_per_mm / self.sheet.speed_mm_per_s
        distances_s = [abs(leg_s - time_s) for leg_s in self.legs_s]
        if distances_s and min(distances_s) <= grab_s:
            self._held_leg = distances_s.index(min(distances_s))
        else:
            self.legs_s, self._held_leg = [self._on_a_sample(time_s)] * 2, 1
        self._move_leg(self._held_leg, time_s)

    def mouseMoveEvent(self, event: QtGui.QMouseEvent) -> None:
        if self.legs_s:
            self._move_leg(self._held_leg, self.sheet.time_at(QtCore.QPointF(event.pos())))

    def paintEvent(self, event: QtGui.QPaintEvent) -> None:
        if self._picture is None:
            ratio = self.devicePixelRatioF()
            self._picture = QtGui.QPixmap(self.size() * ratio)
            self._picture.setDevicePixelRatio(ratio)
            self._picture.fill(QtGui.QColor(theme.SCREEN))
            with painting(self._picture) as painter:
                self.sheet.draw(painter, SCREEN_INK, self.marks)
        with painting(self) as painter:
            painter.drawPixmap(0, 0, self._picture)
            self._draw_calipers(painter, theme.unit(self))

    def _draw_calipers(self, painter: QtGui.QPainter, u: float) -> None:
        lines = [line for line in map(self.sheet.line_at, self.legs_s) if line is not None]
        if len(lines) == 2 and lines[0].y1() == lines[1].y1():
            shade = QtGui.QColor(theme.ACCENT)
            shade.setAlpha(40)
            painter.fillRect(QtCore.QRectF(lines[0].p1(), lines[1].p2()).normalized(), shade)
        painter.setPen(pen(theme.ACCENT, 1.3 * u))
        painter.setBrush(QtGui.QColor(theme.ACCENT))
        for line in lines:
            painter.drawLine(line)
            painter.drawEllipse(line.p2() - QtCore.QPointF(0, 6 * u), 5 * u, 5 * u)

    def _nudge(self, leg: int, samples: int) -> None:
        if not self.legs_s:
            middle_s = self._on_a_sample(self.sheet.start_s + self.sheet.row_s / 2)
            self.legs_s = [middle_s - 0.4, middle_s + 0.4]
        self._move_leg(leg, self.legs_s[leg] + samples / TRACE_FS_HZ)

    def _move_leg(self, leg: int, time_s: float) -> None:
        self.legs_s[leg] = self._on_a_sample(time_s)
        self.update()
        self._on_change()

    @staticmethod
    def _on_a_sample(time_s: float) -> float:
        return round(time_s * TRACE_FS_HZ) / TRACE_FS_HZ
