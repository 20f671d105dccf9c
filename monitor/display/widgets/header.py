"""The small signs along the top and bottom of a window: bed, sound, clock and connections."""

import time
from collections.abc import Sequence

from pyqtgraph.Qt import QtCore, QtGui

from monitor.display import theme, wording
from monitor.display.state.status import Status
from monitor.display.widgets.icons import draw_icon
from monitor.display.widgets.painting import CENTRE, RIGHT, Painted, draw_box, draw_text, text_width

_HEALTH_SIGNS = {True: ("check", theme.ECG), False: ("close", theme.WARNING), None: ("minus", theme.FAINT)}


class BedSign(Painted):
    """The bed's id, with DEMO or REPLAY where the signal is no patient's."""

    def __init__(self, width_u: float = 0, height_u: float = 0) -> None:
        super().__init__(width_u, height_u)
        self.bed, self.mark = "", ""

    def show_bed(self, bed: str, origin: str) -> None:
        self.bed, self.mark = bed, wording.ORIGIN_MARKS.get(origin, "")
        self.repaint_if_changed((self.bed, self.mark))

    def draw(self, painter: QtGui.QPainter, box: QtCore.QRectF, u: float) -> None:
        box = box.adjusted(4 * u, 0, -2 * u, 0)
        is_tall = box.height() >= 36 * u
        if self.mark:
            size_px = (11 if is_tall else 8) * u
            badge = QtCore.QRectF(0, 0, text_width(self.mark, size_px, bold=True) + size_px, 1.5 * size_px)
            if is_tall:
                badge.moveBottomLeft(box.bottomLeft() - QtCore.QPointF(0, 2 * u))
                box.setBottom(badge.top())
            else:
                name_px = min(
                    text_width(self.bed, 13 * u, bold=True) + 1, box.width() - badge.width() - 4 * u
                )
                badge.moveCenter(box.center())
                box.setWidth(name_px)
                badge.moveLeft(box.right() + 4 * u)
            draw_box(painter, badge, theme.MARK, 3 * u)
            draw_text(painter, badge, self.mark, size_px, theme.SCREEN, CENTRE, bold=True)
        draw_text(painter, box, self.bed, (17 if is_tall else 13) * u, bold=True, keep_end=True)


class SoundSign(Painted):
    """Whether an alarm would be heard."""

    def __init__(self) -> None:
        super().__init__(width_u=62)
        self.icon_name, self.text = "bell", "Sound on"

    def show_sound(self, pause_left_s: float, mute: bool) -> None:
        if pause_left_s > 0:
            self.icon_name, self.text = (
                "mute" if mute else "bell_off",
                wording.duration_text(pause_left_s + 0.999),
            )
        else:
            self.icon_name, self.text = ("mute", "MUTE") if mute else ("bell", "Sound on")
        self.repaint_if_changed((self.icon_name, self.text))

    def draw(self, painter: QtGui.QPainter, box: QtCore.QRectF, u: float) -> None:
        is_silent = self.icon_name != "bell"
        colour = theme.TEXT if is_silent else theme.MUTED
        draw_box(painter, box, theme.CONTROL_DOWN if is_silent else theme.PANEL, 4 * u)
        draw_icon(painter, self.icon_name, box.center() - QtCore.QPointF(0, 8 * u), 19 * u, colour)
        below = QtCore.QRectF(2 * u, box.center().y() + 3 * u, box.width() - 4 * u, 16 * u)
        draw_text(painter, below, self.text, (13 if is_silent else 10) * u, colour, CENTRE, bold=is_silent)


class Clock(Painted):
    """Its seconds also show that the screen is alive."""

    def __init__(self) -> None:
        super().__init__(width_u=80)
        self._time = self._date = ""
        self._colour = theme.TEXT

    def advance(self, replayed: str | None = None) -> None:
        """`replayed` is a recording's time of day, after any date. It has the colour of REPLAY."""
        self._date, _, self._time = (replayed or time.strftime("%Y-%m-%d %H:%M:%S")).rpartition(" ")
        self._colour = theme.MARK if replayed else theme.TEXT
        self.repaint_if_changed((self._time, self._colour))

    def draw(self, painter: QtGui.QPainter, box: QtCore.QRectF, u: float) -> None:
        height = box.height()
        draw_text(
            painter, box.adjusted(0, 0, -2 * u, -0.36 * height), self._time, 17 * u, self._colour, RIGHT
        )
        draw_text(painter, box.adjusted(0, 0.52 * height, -2 * u, 0), self._date, 11 * u, theme.MUTED, RIGHT)


class StatusLine(Painted):
    """The state of each connection. A notice takes their place for a few seconds."""

    _NOTICE_S = 8.0

    def __init__(self) -> None:
        super().__init__(height_u=17)
        self.statuses: tuple[Status, ...] = ()
        self.notice = ""
        self._notice_until_s = 0.0

    def notify(self, text: str) -> None:
        self.notice, self._notice_until_s = text, time.monotonic() + self._NOTICE_S

    def show_statuses(self, statuses: Sequence[Status], now_s: float) -> None:
        self.statuses = tuple(statuses)
        if now_s > self._notice_until_s:
            self.notice = ""
        self.repaint_if_changed((self.statuses, self.notice))

    def draw(self, painter: QtGui.QPainter, box: QtCore.QRectF, u: float) -> None:
        box = box.adjusted(4 * u, 0, -4 * u, 0)
        if self.notice:
            draw_text(painter, box, self.notice, 12 * u, theme.TEXT, bold=True)
            return
        for text, healthy in self.statuses:
            icon, colour = _HEALTH_SIGNS[healthy]
            draw_icon(painter, icon, QtCore.QPointF(box.left() + 5 * u, box.center().y()), 11 * u, colour)
            ink = theme.WARNING if healthy is False else theme.MUTED
            box.adjust(draw_text(painter, box.adjusted(14 * u, 0, 0, 0), text, 11 * u, ink) + 28 * u, 0, 0, 0)
        draw_text(painter, box, wording.DISCLAIMER, 10 * u, theme.MUTED, RIGHT)
