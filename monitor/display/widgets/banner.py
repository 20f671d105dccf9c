"""The alarm banner, in the colours and flash rates of IEC 60601-1-8."""

from collections.abc import Sequence
from typing import NamedTuple

from pyqtgraph.Qt import QtCore, QtGui

from monitor.alarms.kinds import Priority
from monitor.common.events import Event
from monitor.display import theme, wording
from monitor.display.widgets.icons import draw_icon
from monitor.display.widgets.painting import CENTRE, RIGHT, Painted, draw_box, draw_text, text_width

FLASH_HZ = {Priority.HIGH: 2.0, Priority.MEDIUM: 0.6}
LIT_SHARE = 0.5
TURN_S = 2.0


class Face(NamedTuple):
    """What the banner shows at one moment."""

    priority: Priority
    title: str
    detail: str
    lit: bool
    acknowledged: bool
    others: int
    latched: bool


def is_lit(priority: Priority, now_s: float) -> bool:
    """Every flash follows the one clock, so that several beds flash together."""
    return priority not in FLASH_HZ or (now_s * FLASH_HZ[priority]) % 1 < LIT_SHARE


def face_at(alarms: Sequence[Event], now_s: float, names_bed: bool = False) -> Face | None:
    """Alarms take turns, but a high one gives way to nothing less, and a present one to no past one."""
    announced = [alarm for alarm in alarms if alarm.get("announced") is not False]
    if not announced:
        return None
    high = [alarm for alarm in announced if wording.alarm_priority(alarm) is Priority.HIGH]
    turns = [alarm for alarm in high if not alarm.get("latched")] or high or announced
    alarm = turns[int(now_s / TURN_S) % len(turns)]
    priority, acknowledged = wording.alarm_priority(alarm), bool(alarm.get("acknowledged"))
    detail = wording.alarm_detail(alarm)
    if alarm.get("latched"):
        detail = f"At {wording.event_time_text(alarm)}, latched: acknowledge to remove"
    bed = f"{alarm['bed']}: " if names_bed and alarm.get("bed") else ""
    title = f"{wording.PRIORITY_MARKS[priority]} {bed}{wording.alarm_title(alarm)}"
    lit = acknowledged or is_lit(priority, now_s)
    return Face(priority, title, detail, lit, acknowledged, len(announced) - 1, bool(alarm.get("latched")))


class Banner(Painted):
    def __init__(self, *, names_bed: bool = False) -> None:
        super().__init__()
        self.face: Face | None = None
        self.idle_text = ""
        self._names_bed = names_bed
        self._alarms: Sequence[Event] = ()

    def show_alarms(self, alarms: Sequence[Event], now_s: float) -> None:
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
