"""A plot with a title and a sentence above it. It is painted by hand, as several scroll at once."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from pyqtgraph.Qt import QtCore, QtGui

from monitor.display import theme, wording
from monitor.display.state.method import Explained
from monitor.display.widgets.painting import CENTRE, RIGHT, Painted, draw_text, painting, pen
from monitor.display.widgets.paper import draw_line

Values = NDArray[np.floating]
Reach = tuple[float, float]  # from the centre to the side, and to the top
Drawing = Callable[[QtGui.QPainter, QtCore.QPointF, str, float], None]
_HEADING_U, _GUTTER_U, _AXIS_U = 13, 36, 11


class Lane(Painted):
    def __init__(self, explained: Explained, colour: str, tick_every: float = 0) -> None:
        """With `tick_every`, it has a time axis beneath it."""
        super().__init__()
        self.setAttribute(QtCore.Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setAccessibleName(explained.title)
        self.explained, self.colour, self.reading = explained, colour, ""
        self.x_range = self.y_range = (0.0, 1.0)
        self.shows_range = True
        self._tick_every = tick_every
        self._plot, self._frame = QtCore.QRectF(), QtGui.QPixmap()
        self._frame_looks: object = None

    def draw(self, painter: QtGui.QPainter, box: QtCore.QRectF, u: float) -> None:
        if self._frame_looks != (looks := (box, u, self.y_range, self.reading)):
            below = _AXIS_U if self._tick_every else 1
            self._plot = self.fit(box.adjusted(_GUTTER_U * u, (_HEADING_U + 2) * u, -6 * u, -below * u), u)
            self._frame, self._frame_looks = self._draw_frame(box, u), looks
        painter.drawPixmap(0, 0, self._frame)
        for x, text in self.ticks():
            centre_px = min(self.x_px(x), box.right() - 14 * u)
            centre = QtCore.QPointF(centre_px, self._plot.bottom() + _AXIS_U * u / 2)
            self.stamp(painter, centre, (25 * u, _AXIS_U * u / 2), _draw_tick, text, u)
        painter.setClipRect(self._plot.adjusted(0, -3 * u, 2 * u, u))
        self.draw_plot(painter, self._plot, u)

    def fit(self, room: QtCore.QRectF, u: float) -> QtCore.QRectF:
        return room

    def ticks(self) -> list[tuple[float, str]]:
        every, (low, high) = self._tick_every, self.x_range
        times_s = np.arange(np.ceil(max(low, 0) / every) * every, high, every).tolist() if every else []
        return [(at_s, wording.duration_text(at_s)) for at_s in times_s]

    def draw_plot(self, painter: QtGui.QPainter, plot: QtCore.QRectF, u: float) -> None:
        raise NotImplementedError

    def draw_key(self, painter: QtGui.QPainter, heading: QtCore.QRectF, u: float) -> float:
        """At the right of the heading. Returns its width."""
        return draw_text(painter, heading, self.reading, 11 * u, self.colour, RIGHT, bold=True)

    def x_px(self, x: Any) -> Any:
        low, high = self.x_range
        return self._plot.left() + (x - low) * self._plot.width() / (high - low)

    def y_px(self, y: Any) -> Any:
        low, high = self.y_range
        return self._plot.bottom() - (np.clip(y, low, high) - low) * self._plot.height() / (high - low)

    def draw_curve(
        self, painter: QtGui.QPainter, xs: Values, ys: Values, colour: str, width_px: float = 0
    ) -> None:
        """Qt draws a hairline, whose width is 0, many times faster than any other."""
        if (is_known := np.isfinite(ys)).all():
            draw_line(painter, self.x_px(xs), self.y_px(ys), pen(colour, width_px))
        elif is_known.any():
            painter.setPen(pen(colour, width_px))
            painter.drawPath(pg.arrayToQPath(self.x_px(xs), self.y_px(ys), connect="finite"))

    def stamp(
        self,
        painter: QtGui.QPainter,
        centre: QtCore.QPointF,
        reach_px: Reach,
        draw: Drawing,
        name: str,
        u: float,
    ) -> None:
        """Like draw(painter, centre, name, u), but from a kept picture, which is several times faster."""
        picture = _picture(reach_px, draw, name, u, self.devicePixelRatioF())
        painter.drawImage(centre - QtCore.QPointF(*reach_px), picture)

    def _draw_frame(self, box: QtCore.QRectF, u: float) -> QtGui.QPixmap:
        frame = QtGui.QPixmap(self.size() * self.devicePixelRatioF())
        frame.setDevicePixelRatio(self.devicePixelRatioF())
        frame.fill(QtGui.QColor(theme.PANEL))
        heading = QtCore.QRectF(4 * u, u, box.width() - 10 * u, _HEADING_U * u)
        with painting(frame) as painter:
            heading.adjust(0, 0, -self.draw_key(painter, heading, u) - 6 * u, 0)
            title, sentence = self.explained
            heading.adjust(
                draw_text(painter, heading, title, 11 * u, self.colour, bold=True) + 7 * u, 0, 0, 0
            )
            draw_text(painter, heading, sentence, 10.5 * u, theme.MUTED)
            painter.fillRect(self._plot, QtGui.QColor(theme.SCREEN))
            for value, top in zip(self.y_range, (self._plot.bottom() - 9 * u, self._plot.top()), strict=True):
                if not self.shows_range:
                    break
                place = QtCore.QRectF(self._plot.left() - _GUTTER_U * u, top, (_GUTTER_U - 3) * u, 9 * u)
                draw_text(painter, place, f"{value:.4g}", 9 * u, theme.MUTED, RIGHT)
        return frame


@lru_cache(maxsize=64)
def _picture(reach_px: Reach, draw: Drawing, name: str, u: float, ratio: float) -> QtGui.QImage:
    width, height = (int(2 * reach * ratio) + 1 for reach in reach_px)
    picture = QtGui.QImage(width, height, QtGui.QImage.Format.Format_ARGB32_Premultiplied)
    picture.setDevicePixelRatio(ratio)
    picture.fill(0)
    with painting(picture) as painter:
        draw(painter, QtCore.QPointF(*reach_px), name, u)
    return picture


def _draw_tick(painter: QtGui.QPainter, centre: QtCore.QPointF, text: str, u: float) -> None:
    place = QtCore.QRectF(0, 0, 50 * u, _AXIS_U * u)
    place.moveCenter(centre)
    draw_text(painter, place, text, 9 * u, theme.MUTED, CENTRE)


def draw_cross(painter: QtGui.QPainter, centre: QtCore.QPointF, reach_px: float) -> None:
    for corner in (QtCore.QPointF(reach_px, reach_px), QtCore.QPointF(reach_px, -reach_px)):
        painter.drawLine(centre - corner, centre + corner)
