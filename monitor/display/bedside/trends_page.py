"""The heart rate and the PVCs a minute over as much as a day, with the alarms. A click opens a strip."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from pyqtgraph.Qt import QtCore, QtGui, QtWidgets

from drivers.clock import Clock
from monitor.alarms.kinds import Priority
from monitor.display import theme, wording
from monitor.display.bedside.memory import Memory
from monitor.display.state.day import FLAGS, Seconds, blank_seconds
from monitor.display.state.method import Explained, fitting_range
from monitor.display.widgets.controls import Button, column, row
from monitor.display.widgets.lane import Lane
from monitor.display.widgets.painting import CENTRE, Caption, pen

# Each span that can be shown, with its name and the time between its ticks.
SPANS = {
    600: ("10 min", 120),
    3600: ("1 h", 600),
    14_400: ("4 h", 1800),
    43_200: ("12 h", 7200),
    86_400: ("24 h", 10_800),
}
_COLUMNS = 600
_SNAP_U = 6
_FLAG_COLOURS = {
    "mark": theme.MARK,
    **{priority.value: theme.ALARM_COLOURS[priority] for priority in Priority},
}


class _Trend(Lane):
    def __init__(
        self,
        explained: Explained,
        colour: str,
        on_click: Callable[[float, float], None],
        tick_every: float = 0,
    ) -> None:
        """`on_click` gets a time, and how far from it a finger may have meant."""
        super().__init__(explained, colour, tick_every)
        self.setCursor(QtCore.Qt.CursorShape.PointingHandCursor)
        _Trend.show_seconds(self, blank_seconds(np.arange(min(SPANS))), 0.0)
        self._on_click = on_click

    def show_seconds(self, seconds: Seconds, now_s: float) -> None:
        self.seconds, self.now_s, self.x_range = seconds, now_s, (seconds["t"][0], seconds["t"][-1] + 1)
        self.update()

    def mousePressEvent(self, event: QtGui.QMouseEvent) -> None:
        first_s, last_s = self.x_range
        s_per_px = (last_s - first_s) / (self.x_px(last_s) - self.x_px(first_s))
        at_s = first_s + (event.pos().x() - self.x_px(first_s)) * s_per_px
        self._on_click(min(max(at_s, first_s), last_s), _SNAP_U * theme.unit(self) * s_per_px)


class _RateTrend(_Trend):
    """The mean of each column, over a band from its lowest to its highest."""

    def __init__(
        self,
        field: str,
        least_span: float,
        explained: Explained,
        colour: str,
        on_click: Callable[[float, float], None],
    ) -> None:
        super().__init__(explained, colour, on_click)
        self._field, self._least_span = field, least_span

    def show_seconds(self, seconds: Seconds, now_s: float) -> None:
        self.y_range = fitting_range(seconds[self._field], self._least_span)
        super().show_seconds(seconds, now_s)

    def draw_plot(self, painter: QtGui.QPainter, plot: QtCore.QRectF, u: float) -> None:
        values, times_s = (self.seconds[field].reshape(_COLUMNS, -1) for field in (self._field, "t"))
        counts, middles_s = np.isfinite(values).sum(axis=1), times_s.mean(axis=1)
        lows, highs = (reduce.reduce(values, axis=1) for reduce in (np.fmin, np.fmax))
        band = QtGui.QColor(self.colour).darker(300).name()
        self.draw_curve(
            painter,
            middles_s.repeat(3),
            np.column_stack([lows, highs, lows * np.nan]).ravel(),
            band,
            plot.width() / _COLUMNS + 0.5,
        )
        self.draw_curve(
            painter, middles_s, np.nansum(values, axis=1) / np.where(counts, counts, np.nan), self.colour
        )
        painter.setPen(pen(theme.FAINT, u, dashed=True))
        painter.drawLine(
            QtCore.QLineF(self.x_px(self.now_s), plot.top(), self.x_px(self.now_s), plot.bottom())
        )


class _AlarmTrend(_Trend):
    def __init__(self, on_click: Callable[[float, float], None]) -> None:
        super().__init__(
            Explained("Marks and alarms", "Click anywhere to see the strip."), theme.TEXT, on_click, 1
        )
        self.clock: Clock | None = None
        self.shows_range = False

    def ticks(self) -> list[tuple[float, str]]:
        (first_s, last_s), clock = self.x_range, self.clock
        every_s = SPANS[round(last_s - first_s)][1]
        if not clock:
            return [
                (at_s, wording.duration_text(at_s))
                for at_s in range(math.ceil(first_s / every_s) * every_s, int(last_s), every_s)
            ]
        # A recording's clock jumps where the monitor was down, so each stretch has its own round times.
        ticks: list[tuple[float, str]] = []
        at_s = float(first_s)
        while True:
            moment = clock.at(at_s)
            at_s += -(3600 * moment.hour + 60 * moment.minute + moment.second) % every_s
            if at_s >= last_s:
                return ticks
            ticks.append((at_s, f"{clock.at(at_s):%H:%M}"))
            at_s += every_s / 2

    def draw_plot(self, painter: QtGui.QPainter, plot: QtCore.QRectF, u: float) -> None:
        flags, height = (
            np.bitwise_or.reduce(self.seconds["flags"].reshape(_COLUMNS, -1), axis=1),
            plot.height() / len(_FLAG_COLOURS),
        )
        painter.setPen(pen(theme.TEXT, u, dashed=True))
        for at_s, _ in self.clock.stops if self.clock else ():  # where the monitor was down
            painter.drawLine(QtCore.QLineF(self.x_px(at_s), plot.top(), self.x_px(at_s), plot.bottom()))
        for line, (name, colour) in enumerate(_FLAG_COLOURS.items()):
            for place in np.flatnonzero(flags & FLAGS[name]).tolist():
                left = plot.left() + place * plot.width() / _COLUMNS
                painter.fillRect(
                    QtCore.QRectF(left, plot.top() + line * height, 2.5 * u, height - u), QtGui.QColor(colour)
                )


class TrendsPage(QtWidgets.QWidget):
    def __init__(self, memory: Memory, review: Callable[[float], None], close: Callable[[], None]) -> None:
        super().__init__()
        self._memory, self._review = memory, review
        self._now_s, self.span_s = 0.0, min(SPANS)
        self._first_s: float | None = None  # None while it follows the present
        self.rate = _RateTrend(
            "hr_bpm", 40, Explained("Heart rate", "Beats a minute."), theme.ECG, self._click
        )
        self.pvcs = _RateTrend(
            "pvc_per_min", 10, Explained("PVCs", "In the last minute."), theme.BEAT_COLOURS["V"], self._click
        )
        self.alarms = _AlarmTrend(self._click)
        self.span_buttons = {
            span_s: Button(name, partial(self.show_span, span_s), key=str(number), width_u=56)
            for number, (span_s, (name, _)) in enumerate(SPANS.items(), 1)
        }
        self.earlier = Button(
            "", lambda: self._scroll(-1), icon="left", key="Left", hint="Earlier", width_u=46
        )
        self.later = Button("", lambda: self._scroll(1), icon="right", key="Right", hint="Later", width_u=46)
        self.zone = Caption(size_u=11, align=CENTRE)
        back = Button("Back", close, icon="close", key="Esc", width_u=80)
        lanes = column(self.rate, self.pvcs, self.alarms, stretch=(5, 3, 3))
        lanes.setSpacing(0)
        tools = row(
            *self.span_buttons.values(),
            self.earlier,
            self.later,
            self.zone,
            back,
            stretch=[0] * (len(SPANS) + 2) + [1],
        )
        self.setLayout(column(lanes, tools, stretch=(1, 0)))

    def open(self, now_s: float) -> None:
        """On the shortest span that holds all there is."""
        first_s, last_s = self._memory.span_s
        self._now_s, self._first_s = now_s, None
        self.show_span(next((span_s for span_s in SPANS if span_s >= last_s - first_s), max(SPANS)))

    def show_span(self, span_s: int) -> None:
        if self._first_s is not None:
            self._first_s += (self.span_s - span_s) / 2
        self.span_s = span_s
        for each_s, button in self.span_buttons.items():
            button.show_state(lit=each_s == span_s)
        self.refresh(self._now_s)

    def refresh(self, now_s: float) -> None:
        self._now_s, (known_from_s, known_to_s) = now_s, self._memory.span_s
        wanted_s = now_s - self.span_s / 2 if self._first_s is None else self._first_s
        latest_s = max(known_from_s, known_to_s + 1 - self.span_s)
        first_s = math.floor(min(max(wanted_s, known_from_s), latest_s))
        seconds = self._memory.seconds(first_s, first_s + self.span_s)
        self.alarms.clock = clock = self._memory.clock
        for lane in (self.rate, self.pvcs, self.alarms):
            lane.show_seconds(seconds, now_s)
        self.earlier.setEnabled(first_s > known_from_s)
        self.later.setEnabled(first_s + 1 < latest_s)
        self.zone.set_text(f"Time: {clock.zone(first_s)}" if clock else "Time from the start")

    def _scroll(self, halves: int) -> None:
        self._first_s = self.rate.x_range[0] + halves * self.span_s / 2
        self.refresh(self._now_s)

    def _click(self, at_s: float, reach_s: float) -> None:
        """A pixel can be minutes wide, so the gravest alarm or mark near the finger is what was meant."""
        seconds = self.rate.seconds
        near = seconds[np.abs(seconds["t"] - at_s) <= reach_s]
        for name in ("high", "mark", "medium"):
            if len(times_s := near["t"][near["flags"] & FLAGS[name] > 0]):
                at_s = float(times_s[np.abs(times_s - at_s).argmin()])
                break
        self._review(min(at_s, self._memory.span_s[1]))
