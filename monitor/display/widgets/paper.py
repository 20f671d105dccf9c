"""ECG paper: its speeds and gains, grid, calibration mark, trace and beat labels."""

import itertools
import math
from functools import lru_cache

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from pyqtgraph.Qt import QtCore, QtGui

from monitor.display.widgets.painting import CENTRE, draw_text, font, pen

SPEEDS_MM_PER_S = (6.25, 12.5, 25.0, 50.0)
GAINS_MM_PER_MV = (1.25, 2.5, 5.0, 10.0, 20.0, 40.0)
STANDARD_SPEED_MM_PER_S = 25.0
STANDARD_GAIN_MM_PER_MV = 10.0

# R waves mostly point up, so the baseline lies below the middle of its lane.
BASELINE_SHARE = 0.56
_SMALLEST_FINE_GRID_PX = 3.5


def fitting_gain(samples: NDArray[np.float32], lane_mm: float, calibrated: bool) -> float | None:
    """The largest gain at which one lead fits its lane, in mm per mV or per count; None if it is flat."""
    known = samples[np.isfinite(samples)]
    if not known.size:
        return None
    needed = max(float(known.max()) / BASELINE_SHARE, -float(known.min()) / (1 - BASELINE_SHARE))
    if needed <= 0:
        return None
    if not calibrated:
        return 2 ** (math.floor(2 * math.log2(lane_mm / needed)) / 2)
    return max((gain for gain in GAINS_MM_PER_MV if gain * needed <= lane_mm), default=GAINS_MM_PER_MV[0])


def gain_text(gain: float, calibrated: bool) -> str:
    return f"{gain:g} mm/mV" if calibrated else "not calibrated"


def draw_grid(painter: QtGui.QPainter, box: QtCore.QRectF, px_per_mm: float, fine: str, bold: str) -> None:
    for colour, pitch_px in ((fine, px_per_mm), (bold, 5 * px_per_mm)):
        if pitch_px < _SMALLEST_FINE_GRID_PX:
            continue
        painter.setPen(pen(colour, max(1.0, px_per_mm / 10)))
        for x in np.arange(box.left(), box.right() + 0.5, pitch_px):
            painter.drawLine(QtCore.QLineF(int(x) + 0.5, box.top(), int(x) + 0.5, box.bottom()))
        for y in np.arange(box.top(), box.bottom() + 0.5, pitch_px):
            painter.drawLine(QtCore.QLineF(box.left(), int(y) + 0.5, box.right(), int(y) + 0.5))


def baseline_y(lane: QtCore.QRectF) -> float:
    return lane.top() + lane.height() * BASELINE_SHARE


def draw_calibration(
    painter: QtGui.QPainter, gutter: QtCore.QRectF, px_per_mv: float, text_px: float, colour: str
) -> None:
    """The 1 mV step beside a lane, or a stated part of it where a whole one would not fit."""
    base = baseline_y(gutter)
    size_mv = next((mv for mv in (1, 0.5, 0.2) if mv * px_per_mv <= base - gutter.top()), 0.1)
    top = base - size_mv * px_per_mv
    xs = [gutter.left() + gutter.width() * share for share in (0.15, 0.33, 0.33, 0.67, 0.67, 0.85)]
    corners = [QtCore.QPointF(x, y) for x, y in zip(xs, (base, base, top, top, base, base), strict=True)]
    painter.setPen(pen(colour, max(1.0, text_px / 9)))
    painter.drawPolyline(QtGui.QPolygonF(corners))
    below = QtCore.QRectF(gutter.left(), base + 0.2 * text_px, gutter.width(), 1.3 * text_px)
    draw_text(painter, below, f"{size_mv:g} mV", text_px, colour, CENTRE)


@lru_cache(maxsize=32)
def trace_pen(colour: str, width_px: float) -> QtGui.QPen:
    line = QtGui.QPen(pen(colour, width_px))
    line.setJoinStyle(QtCore.Qt.PenJoinStyle.BevelJoin)  # looks the same as a round one, and costs less
    return line


def draw_trace(
    painter: QtGui.QPainter,
    xs: NDArray[np.floating],
    values: NDArray[np.float32],
    lane: QtCore.QRectF,
    px_per_value: float,
    line: QtGui.QPen,
    sheet: QtCore.QRectF,
) -> None:
    """Draw one lead. It may cross other lanes but not the sheet's edge. Dots stand for missing samples."""
    base, inset = baseline_y(lane), line.widthF()
    ys = np.minimum(np.maximum(base - values * px_per_value, sheet.top() + inset), sheet.bottom() - inset)
    missing = np.isnan(ys)
    if not missing.any():
        draw_line(painter, xs, ys, line)
        return
    edges = [0, *(np.flatnonzero(missing[1:] != missing[:-1]) + 1), len(ys)]
    for start, stop in itertools.pairwise(edges):
        if missing[start]:
            _draw_dots(painter, xs[start], xs[stop - 1], base, line.widthF())
        else:
            draw_line(painter, xs[start:stop], ys[start:stop], line)


def draw_line(
    painter: QtGui.QPainter, xs: NDArray[np.floating], ys: NDArray[np.floating], line: QtGui.QPen
) -> None:
    points = pg.functions.create_qpolygonf(len(xs))
    coordinates = pg.functions.ndarray_from_qpolygonf(points)
    coordinates[:, 0], coordinates[:, 1] = xs, ys
    painter.setPen(line)
    painter.drawPolyline(points)


def _draw_dots(painter: QtGui.QPainter, left: float, right: float, y: float, width_px: float) -> None:
    """Grey and broken, so that no signal is never taken for a flat one."""
    pitch = 7 * width_px
    painter.setPen(pen("#7a8694", 1.4 * width_px))
    for step in range(math.ceil(left / pitch), math.floor(right / pitch) + 1):
        painter.drawPoint(QtCore.QPointF(step * pitch, y))


def draw_beat_label(painter: QtGui.QPainter, x: float, band: QtCore.QRectF, label: str, colour: str) -> None:
    """A beat that is not normal is told apart by its letter and weight as well as its colour."""
    height = band.height()
    painter.setFont(font(round(height * (0.72 if label == "N" else 0.9)), label != "N"))
    painter.setPen(QtGui.QColor(colour))
    painter.drawText(QtCore.QRectF(x - height / 2, band.top(), height, height), int(CENTRE), label[:1])
