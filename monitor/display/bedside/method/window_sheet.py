"""The 10 s window on the trace, the trends of its measures, and its Poincaré plot."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from pyqtgraph.Qt import QtCore, QtGui, QtWidgets

from monitor.common.events import AlarmEvent, VitalsEvent
from monitor.display import theme, wording
from monitor.display.state.method import (
    MEASURES,
    POINCARE,
    WINDOW,
    WINDOW_S,
    fitting_range,
    interval_pairs,
    round_up,
)
from monitor.display.trace_store import TRACE_FS_HZ, Beat, Strip
from monitor.display.widgets.controls import column, row
from monitor.display.widgets.lane import Lane, draw_cross
from monitor.display.widgets.painting import CENTRE, draw_text, pen

TRACE_S, TREND_S = 22, 60
_WINDOW_SHADE = "#16263a"
_SD1_COLOUR, _SD2_COLOUR = theme.MEASURE_COLOURS["sd1_ms"], theme.MEASURE_COLOURS["sd2_ms"]
# For each trend: its decimals, and the least span of its axis.
_LOOKS = {"fd": (3, 0.02), "local_fd": (3, 0.02), "sampen": (2, 0.5)}


class Course(NamedTuple):
    """The last minute."""

    now_s: float
    vitals: Sequence[VitalsEvent]
    latest: VitalsEvent | None  # None if it would be stale
    beats: Sequence[Beat]
    alarms: Sequence[AlarmEvent]


class TraceLane(Lane):
    def __init__(self) -> None:
        super().__init__(WINDOW, theme.ECG, tick_every=5)
        self.strip: Strip | None = None
        self.window_end_s: float | None = None

    def show_strip(self, strip: Strip, window_end_s: float | None) -> None:
        self.strip, self.window_end_s = strip, window_end_s
        top = round_up(float(np.nanmax(np.abs(strip.samples[:, 0]), initial=0.5)))
        self.y_range = -top, top
        self.update()

    def draw_plot(self, painter: QtGui.QPainter, plot: QtCore.QRectF, u: float) -> None:
        if not (strip := self.strip):
            return
        if self.window_end_s is not None:
            left, right = (self.x_px(self.window_end_s - ago_s) for ago_s in (WINDOW_S, 0))
            painter.fillRect(
                QtCore.QRectF(left, plot.top(), right - left, plot.height()), QtGui.QColor(_WINDOW_SHADE)
            )
        times_s = strip.start_s + np.arange(len(strip.samples)) / TRACE_FS_HZ
        self.draw_curve(painter, times_s, strip.samples[:, 0], self.colour)
        for beat in strip.beats:
            if beat.label == "V":
                place = QtCore.QRectF(self.x_px(beat.at_s) + 2 * u, plot.top(), 10 * u, 10 * u)
                draw_text(painter, place, "V", 9 * u, theme.BEAT_COLOURS["V"], CENTRE, bold=True)


class TrendLane(Lane):
    def __init__(self, field: str, tick_every: float = 0, names_alarms: bool = False) -> None:
        super().__init__(MEASURES[field], theme.MEASURE_COLOURS[field], tick_every)
        self.field, self._names_alarms = field, names_alarms
        self.times_s = self.values = np.empty(0)
        self.course = Course(0.0, (), None, (), ())

    def show_course(self, course: Course) -> None:
        decimals, least_span = _LOOKS[self.field]
        self.course, self.times_s = course, np.array([each["t"] for each in course.vitals], dtype=float)
        self.values = np.array([each.get(self.field) for each in course.vitals], dtype=float)
        self.x_range, self.y_range = (
            (course.now_s - TREND_S, course.now_s),
            fitting_range(self.values, least_span),
        )
        self.reading = wording.figure(course.latest and course.latest.get(self.field), decimals)
        self.update()

    def draw_plot(self, painter: QtGui.QPainter, plot: QtCore.QRectF, u: float) -> None:
        painter.setPen(pen(theme.BEAT_COLOURS["V"], u))
        for x in (self.x_px(beat.at_s) for beat in self.course.beats if beat.label == "V"):
            painter.drawLine(QtCore.QLineF(x, plot.bottom() - 3 * u, x, plot.bottom()))
        named: list[QtCore.QRectF] = []
        for alarm in sorted(self.course.alarms, key=wording.gravest_first):
            x, colour = self.x_px(alarm["t"]), theme.ALARM_TEXT_COLOURS[wording.alarm_priority(alarm)]
            painter.setPen(pen(colour, u, dashed=True))
            painter.drawLine(QtCore.QLineF(x, plot.top(), x, plot.bottom()))
            place = QtCore.QRectF(min(x + 2 * u, plot.right() - 24 * u), plot.top(), 0, 10 * u)
            place.setWidth(6 * u * len(alarm["kind"]) + 4 * u)
            if self._names_alarms and not any(map(place.intersects, named)):
                draw_text(painter, place, alarm["kind"], 9 * u, colour, bold=True)
                named.append(place)
        self.draw_curve(painter, self.times_s, self.values, self.colour, 1.4 * u)


class PoincareLane(Lane):
    """The window's points are bright, and those of the minute before are dim. Crosses touch a PVC."""

    def __init__(self) -> None:
        super().__init__(POINCARE, theme.ECG, tick_every=1)
        self.show_course(Course(0.0, (), None, (), ()))

    def show_course(self, course: Course) -> None:
        self.points_ms, self._near_pvc, ends_s = interval_pairs(course.beats)
        self._in_window = ends_s > course.now_s - WINDOW_S
        latest = course.latest
        self.spreads_ms = (latest.get("sd1_ms"), latest.get("sd2_ms")) if latest else (None, None)
        low, high = fitting_range(self.points_ms if len(self.points_ms) else np.array([600.0, 1000.0]), 200)
        self.x_range = self.y_range = (max(0, low - 50), high + 50)
        self.update()

    def fit(self, room: QtCore.QRectF, u: float) -> QtCore.QRectF:
        side = min(room.width(), room.height())
        return QtCore.QRectF(room.left(), room.top(), side, side)

    def ticks(self) -> list[tuple[float, str]]:
        low, high = self.x_range
        return [(low, f"{low:g}"), ((low + high) / 2, "ms"), (high, f"{high:g}")]

    def draw_plot(self, painter: QtGui.QPainter, plot: QtCore.QRectF, u: float) -> None:
        painter.setPen(pen(theme.OUTLINE))
        painter.drawLine(plot.bottomLeft(), plot.topRight())
        for (x, y), near_pvc, in_window in zip(self.points_ms, self._near_pvc, self._in_window, strict=True):
            centre = QtCore.QPointF(self.x_px(x), self.y_px(y))
            colour = theme.FAINT if not in_window else theme.BEAT_COLOURS["V"] if near_pvc else theme.ECG
            painter.setPen(pen(colour, (1.2 if near_pvc else 4) * u))
            draw_cross(painter, centre, 2.5 * u) if near_pvc else painter.drawPoint(centre)
        sd1_ms, sd2_ms = self.spreads_ms
        for line, (name, value, colour) in enumerate(
            (("SD1", sd1_ms, _SD1_COLOUR), ("SD2", sd2_ms, _SD2_COLOUR))
        ):
            place = QtCore.QRectF(plot.left() + 3 * u, plot.top() + (1 + 12 * line) * u, plot.width(), 12 * u)
            draw_text(painter, place, f"{name} {wording.figure(value)} ms", 10 * u, colour, bold=True)
        if sd1_ms is not None and sd2_ms is not None and self._in_window.any():
            x, y = self.points_ms[self._in_window].mean(axis=0)
            across, along = (self.x_px(value) - self.x_px(0) for value in (sd1_ms, sd2_ms))
            painter.translate(self.x_px(x), self.y_px(y))
            painter.rotate(-45)
            painter.setPen(pen(_SD2_COLOUR, u))
            painter.drawEllipse(QtCore.QPointF(), along, across)
            painter.drawLine(QtCore.QLineF(0, 0, along, 0))
            painter.setPen(pen(_SD1_COLOUR, u))
            painter.drawLine(QtCore.QLineF(0, 0, 0, -across))


class WindowSheet(QtWidgets.QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.trace, self.poincare = TraceLane(), PoincareLane()
        self.trends = [TrendLane("fd", names_alarms=True), TrendLane("local_fd"), TrendLane("sampen", 10)]
        left = column(self.trace, *self.trends, stretch=(11, 10, 10, 11))
        left.setSpacing(0)
        self.setLayout(row(left, self.poincare, stretch=(66, 34)))

    def show_course(self, course: Course) -> None:
        for lane in (*self.trends, self.poincare):
            lane.show_course(course)
