"""The live Poincaré plot and the trends of the nonlinear measures."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from pyqtgraph.Qt import QtCore, QtGui, QtWidgets

from monitor.common.events import VitalsEvent
from monitor.display import theme, wording
from monitor.display.bedside.inbox import TREND_S
from monitor.display.state.method import interval_pairs
from monitor.display.trace_store import Beat
from monitor.display.widgets.controls import column
from monitor.display.widgets.painting import RIGHT, Painted, draw_box, draw_text, font, painting

POINCARE_S = 60


class Heading(Painted):
    """A card's title, with its present values at the right."""

    def __init__(self, title: str) -> None:
        super().__init__(height_u=19)
        self._title = title
        self.values: tuple[tuple[str, str], ...] = ()

    def show_values(self, values: Sequence[tuple[str, str]]) -> None:
        """Each is a text and its colour."""
        self.values = tuple(values)
        self.repaint_if_changed(self.values)

    def draw(self, painter: QtGui.QPainter, box: QtCore.QRectF, u: float) -> None:
        box = box.adjusted(5 * u, 0, -5 * u, 0)
        for text, colour in reversed(self.values):
            box.adjust(0, 0, -draw_text(painter, box, text, 12 * u, colour, RIGHT, bold=True) - 6 * u, 0)
        draw_text(painter, box, self._title, 11 * u, theme.MUTED)


class Card(QtWidgets.QWidget):
    def __init__(self, title: str, body: QtWidgets.QWidget) -> None:
        super().__init__()
        self.heading = Heading(title)
        layout = column(self.heading, body, stretch=(0, 1))
        layout.setContentsMargins(2, 2, 2, 3)
        layout.setSpacing(0)
        self.setLayout(layout)
        self.setSizePolicy(QtWidgets.QSizePolicy.Policy.Ignored, QtWidgets.QSizePolicy.Policy.Ignored)

    def paintEvent(self, event: QtGui.QPaintEvent) -> None:
        with painting(self) as painter:
            draw_box(painter, QtCore.QRectF(self.rect()), theme.PANEL, 4 * theme.unit(self))


class _PlotCard(Card):
    clicked = QtCore.Signal()

    def __init__(self, title: str) -> None:
        # A bare view box and two axes, since a PlotWidget's menus would slow the start.
        view = pg.GraphicsView(background=theme.PANEL)
        super().__init__(title, view)
        view.setEnabled(False)
        view.setAttribute(QtCore.Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.setCursor(QtCore.Qt.CursorShape.PointingHandCursor)
        self.box = pg.ViewBox(enableMouse=False, enableMenu=False)
        self.box.disableAutoRange()
        self.axes = [pg.AxisItem(side, linkView=self.box, maxTickLength=0) for side in ("left", "bottom")]
        self._frame = pg.GraphicsLayout()
        self._frame.setSpacing(0)
        self._frame.addItem(self.axes[0], 0, 0)
        self._frame.addItem(self.box, 0, 1)
        self._frame.addItem(self.axes[1], 1, 1)
        view.setCentralItem(self._frame)
        for axis in self.axes:
            axis.setPen(theme.OUTLINE)
            axis.setTextPen(theme.MUTED)
        self._y_range: tuple[float, float] | None = None

    def mousePressEvent(self, event: QtGui.QMouseEvent) -> None:
        self.clicked.emit()

    def resizeEvent(self, event: QtGui.QResizeEvent) -> None:
        u = theme.unit(self)
        self._frame.setContentsMargins(0, 6 * u, 13 * u, 0)
        self.axes[0].setWidth(29 * u)
        self.axes[1].setHeight(14 * u)
        for axis in self.axes:
            axis.setStyle(
                tickFont=font(round(9 * u)), tickTextOffset=round(2 * u), hideOverlappingLabels=round(30 * u)
            )

    def set_y_range(self, low: float, high: float) -> bool:
        """Returns whether it changed. Ranges move in steps, since a new one costs a full repaint."""
        if self._y_range == (low, high):
            return False
        self._y_range = (low, high)
        self.box.setYRange(low, high, padding=0.02)
        self.axes[0].setTicks([[(value, f"{value:g}") for value in (low, high)]])
        return True


class PoincarePlot(_PlotCard):
    """Each RR interval against the one before. Pairs that involve a PVC are crosses."""

    _STEP_MS = 200

    def __init__(self) -> None:
        super().__init__("Poincaré, RR ms")
        self._identity = pg.PlotCurveItem(pen=pg.mkPen(theme.OUTLINE))
        self.ordinary = pg.ScatterPlotItem(pen=None, brush=theme.ECG, symbol="o")
        self.ectopic = pg.ScatterPlotItem(pen=None, brush=theme.BEAT_COLOURS["V"], symbol="x")
        for item in (self._identity, self.ordinary, self.ectopic):
            self.box.addItem(item, ignoreBounds=True)
        self.show_beats([])

    def show_beats(self, beats: Sequence[Beat]) -> None:
        points, near_pvc, _ = interval_pairs(beats)
        u = theme.unit(self)
        for item, chosen, size_u in ((self.ordinary, ~near_pvc, 3.5), (self.ectopic, near_pvc, 6)):
            item.setData(*points[chosen].T, size=round(size_u * u))
        shortest, longest = (points.min(), points.max()) if len(points) else (700, 900)
        low = max(0, self._STEP_MS * math.floor((shortest - 50) / self._STEP_MS))
        high = self._STEP_MS * math.ceil((longest + 50) / self._STEP_MS)
        if self.set_y_range(low, high):
            self.box.setXRange(low, high, padding=0.02)
            self.axes[1].setTicks([[(value, f"{value:g}") for value in (low, high)]])
            self._identity.setData([low, high], [low, high])


class TrendPlot(_PlotCard):
    def __init__(self, title: str, fields: Sequence[str], decimals: int, floor: float, step: float) -> None:
        """The scale starts at `floor`, and grows by doubling `step`. A second field is dotted."""
        super().__init__(title)
        self._fields, self._decimals, self._floor, self._step = fields, decimals, floor, step
        self.curves = [pg.PlotCurveItem(antialias=True, connect="finite") for _ in fields]
        styles = QtCore.Qt.PenStyle.SolidLine, QtCore.Qt.PenStyle.DotLine
        for curve, field, style in zip(self.curves, fields, styles, strict=False):
            curve.setPen(pg.mkPen(theme.MEASURE_COLOURS[field], style=style))
            self.box.addItem(curve, ignoreBounds=True)
        self._minutes = 0
        self._show_minutes(1)
        self.set_y_range(floor, floor + step)

    def show_trend(self, vitals: deque[VitalsEvent], latest: VitalsEvent | None) -> None:
        times_s = np.array([each["t"] for each in vitals], dtype=float)
        self._show_minutes(min(len(vitals) // 60 + 1, TREND_S // 60))
        span = self._step
        for curve, field in zip(self.curves, self._fields, strict=True):
            values = np.array([each.get(field) for each in vitals], dtype=float)
            curve.setData(times_s - times_s[-1:], values)
            while self._floor + span < values[np.isfinite(values)].max(initial=0):
                span *= 2
        self.set_y_range(self._floor, self._floor + span)
        self.heading.show_values(
            [
                (wording.figure(latest and latest.get(field), self._decimals), theme.MEASURE_COLOURS[field])
                for field in self._fields
            ]
        )

    def _show_minutes(self, minutes: int) -> None:
        if minutes != self._minutes:
            self._minutes = minutes
            self.box.setXRange(-60 * minutes, 0, padding=0)
            self.axes[1].setTicks([[(-60 * minutes, f"-{minutes} min"), (0, "now")]])


def trend_plots() -> list[TrendPlot]:
    return [
        TrendPlot("FD", ["fd"], decimals=2, floor=1, step=0.5),
        TrendPlot("Local-FD", ["local_fd"], decimals=2, floor=0, step=0.05),
        TrendPlot("SD1, SD2 ms", ["sd1_ms", "sd2_ms"], decimals=0, floor=0, step=50),
        TrendPlot("SampEn", ["sampen"], decimals=2, floor=0, step=1.5),
    ]
