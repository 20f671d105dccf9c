"""The alarm banner, in the colours of IEC 60601-1-8."""

from collections.abc import Sequence

from pyqtgraph.Qt import QtCore, QtGui

from monitor.common.events import ActiveAlarm
from monitor.display import theme
from monitor.display.state.face import Face, face_at
from monitor.display.widgets.icons import draw_icon
from monitor.display.widgets.painting import CENTRE, RIGHT, Painted, draw_box, draw_text, text_width


class Banner(Painted):
    def __init__(self, *, names_bed: bool = False) -> None:
        super().__init__()
        self.face: Face | None = None
        self.idle_text = ""
        self._names_bed = names_bed
        self._alarms: Sequence[ActiveAlarm] = ()

    def show_alarms(self, alarms: Sequence[ActiveAlarm], now_s: float) -> None:
        self._alarms = alarms
        self.advance(now_s)

    def advance(self, now_s: float) -> None:
        self.face = face_at(self._alarms, now_s, self._names_bed)
        self.repaint_if_changed((self.face, self.idle_text))

    def draw(self, painter: QtGui.QPainter, box: QtCore.QRectF, u: float) -> None:
        face = self.face
        if face is None:
            draw_box(painter, box, theme.PANEL, 4 * u)
            draw_text(painter, box.adjusted(4 * u, 0, -4 * u, 0), self.idle_text, 12 * u, theme.FAINT, CENTRE)
            return
        colour = theme.ALARM_COLOURS[face.priority]
        # The words stay readable through the dark half of a flash.
        ink = theme.ON_ALARM_COLOURS[face.priority] if face.lit else theme.ALARM_TEXT_COLOURS[face.priority]
        draw_box(painter, box, colour if face.lit else theme.PANEL, 4 * u, colour, 1.5 * u)
        box = box.adjusted(6 * u, 0, -6 * u, 0)
        if face.acknowledged:
            draw_icon(painter, "check", QtCore.QPointF(box.left() + 8 * u, box.center().y()), 16 * u, ink)
            box.adjust(20 * u, 0, 0, 0)
        if face.others:
            box.adjust(
                0, 0, -draw_text(painter, box, f"+{face.others}", 12 * u, ink, RIGHT, bold=True) - 4 * u, 0
            )
        height = box.height()
        title, detail = face.title, face.detail
        # Where the detail has no room, an alarm that is over must still differ from a present one.
        whole = f"{title} (latched)" if face.latched else title
        if self._names_bed and ": " in title and text_width(title, 0.4 * height, bold=True) > box.width():
            title, _, detail = whole.partition(": ")
        if detail and height >= 36 * u:
            upper, lower = (
                box.adjusted(0, 0.04 * height, 0, -0.38 * height),
                box.adjusted(0, 0.58 * height, 0, -2 * u),
            )
            draw_text(painter, upper, title, 0.43 * height, ink, CENTRE, bold=True, keep_end=self._names_bed)
            draw_text(painter, lower, detail, 0.26 * height, ink, CENTRE)
        else:
            draw_text(
                painter, box, whole, min(0.62 * height, 21 * u), ink, CENTRE, bold=True, keep_end=face.latched
            )
