"""The heart rate, with its limits, the rhythm, PR, QRS, QT and ST, PVCs a minute and signal quality."""

from collections.abc import Sequence
from typing import NamedTuple, cast

from pyqtgraph.Qt import QtCore, QtGui

from monitor.alarms.kinds import KINDS, Priority
from monitor.alarms.limits import AlarmLimits
from monitor.common.events import ActiveAlarm, VitalsEvent
from monitor.display import theme, wording
from monitor.display.widgets.icons import draw_icon
from monitor.display.widgets.painting import CENTRE, LEFT, RIGHT, Painted, draw_box, draw_text, text_width

_RATE_KINDS = {"hr_high", "hr_low"} | {name for name, kind in KINDS.items() if kind.priority is Priority.HIGH}
_QUALITY_BARS = 5
_HEART_LIT_S = 0.18
_WAVE_ALARMS = {"qtc_high": "QTc", "st_shift": "ST"}
_WAVE_SHARES = (0.18, 0.19, 0.18, 0.19, 0.26)  # of the row's width
_WAVES_U = 33


class Readings(NamedTuple):
    rate: str = wording.DASHES
    rhythm: str = wording.DASHES
    pvcs: str = wording.DASHES
    quality: float | None = None
    limits: tuple[str, ...] = ()  # high, then low
    alarm: Priority | None = None  # of an alarm about the rate itself
    waves: tuple[tuple[str, str], ...] = tuple(wording.wave_figures(None).items())
    alarming_waves: frozenset[str] = frozenset()


class VitalsPanel(Painted):
    """Arranges itself for a tall box, a wide one or a very small one."""

    clicked = QtCore.Signal()

    def __init__(self) -> None:
        super().__init__()
        self.readings = Readings()
        self._heart_box = QtCore.QRect()
        self._heart_until_s = 0.0
        self._heart_lit = False

    def show_vitals(
        self, vitals: VitalsEvent | None, alarms: Sequence[ActiveAlarm], limits: AlarmLimits | None
    ) -> None:
        """With no vitals, every value shows dashes."""
        is_standby = wording.in_standby(alarms)
        if vitals is None or is_standby or wording.predates_loss_of_sight(vitals, alarms):
            vitals = cast(VitalsEvent, {})
        about_rate = (each for each in alarms if each["kind"] in _RATE_KINDS and not each.get("latched"))
        quality = wording.number(vitals.get("quality"))
        self.readings = Readings(
            rate=wording.figure(vitals.get("hr_bpm")),
            rhythm="Standby" if is_standby else wording.rhythm_name(vitals.get("rhythm")),
            pvcs=wording.figure(vitals.get("pvc_per_min")),
            quality=None if quality is None else round(quality, 2),
            limits=_limit_texts(limits) if limits else (),
            alarm=next(map(wording.alarm_priority, about_rate), None),
            waves=tuple(wording.wave_figures(vitals).items()),
            alarming_waves=frozenset(_WAVE_ALARMS.get(each["kind"], "") for each in alarms),
        )
        self.repaint_if_changed(self.readings)

    def mousePressEvent(self, event: QtGui.QMouseEvent) -> None:
        self.clicked.emit()
        event.ignore()  # a tile of the central station has its own use for it

    def show_beat(self, now_s: float) -> None:
        self._heart_until_s = now_s + _HEART_LIT_S

    def advance(self, now_s: float) -> None:
        if self._heart_lit != (now_s < self._heart_until_s):
            self._heart_lit = not self._heart_lit
            self.update(self._heart_box)

    def draw(self, painter: QtGui.QPainter, box: QtCore.QRectF, u: float) -> None:
        alarm = self.readings.alarm
        draw_box(painter, box, theme.PANEL, 4 * u, theme.ALARM_COLOURS[alarm] if alarm else None, 2 * u)
        self._heart_box = QtCore.QRect()
        if box.height() >= 150 * u:
            self._draw_tall(painter, box.adjusted(10 * u, 6 * u, -10 * u, -6 * u), u)
        elif box.width() >= 170 * u:
            self._draw_wide(painter, box.adjusted(10 * u, 4 * u, -8 * u, -4 * u), u)
        else:
            self._draw_small(painter, box.adjusted(3 * u, 2 * u, -3 * u, -2 * u), u)

    def _draw_tall(self, painter: QtGui.QPainter, box: QtCore.QRectF, u: float) -> None:
        left, width, readings = box.left(), box.width(), self.readings
        top_row = QtCore.QRectF(left, box.top(), width, 32 * u)
        self._draw_title(painter, top_row.adjusted(0, 0, 0, -10 * u), u)
        self._draw_limits(painter, top_row, u, RIGHT)
        foot = QtCore.QRectF(left, box.bottom() - 42 * u, width, 42 * u)
        waves_px = _WAVES_U * u if box.height() >= 170 * u else 0
        if waves_px:
            self._draw_waves(painter, QtCore.QRectF(left, foot.top() - waves_px, width, waves_px), u)
        rhythm = QtCore.QRectF(left, foot.top() - waves_px - 31 * u, width, 28 * u)
        self._draw_rate(
            painter, QtCore.QRectF(left, top_row.bottom(), width, rhythm.top() - top_row.bottom())
        )
        draw_text(painter, rhythm, readings.rhythm, 21 * u, self._colour, CENTRE, bold=True)
        painter.fillRect(QtCore.QRectF(left, round(foot.top()), width, 1), QtGui.QColor(theme.OUTLINE))
        names, values = foot.adjusted(0, 3 * u, 0, -25 * u), foot.adjusted(0, 18 * u, 0, 0)
        draw_text(painter, names, "PVC/min", 11 * u, theme.MUTED)
        pvc_colour = theme.MUTED if readings.pvcs == wording.DASHES else theme.ECG
        draw_text(painter, values, readings.pvcs, 22 * u, pvc_colour, bold=True)
        draw_text(painter, names, "Signal quality", 11 * u, theme.MUTED, RIGHT)
        self._draw_quality(painter, values, u)

    def _draw_wide(self, painter: QtGui.QPainter, box: QtCore.QRectF, u: float) -> None:
        side = QtCore.QRectF(box.left(), box.top(), 76 * u, 20 * u)
        self._draw_title(painter, side, u)
        self._draw_limits(painter, QtCore.QRectF(box.left(), side.bottom(), 60 * u, 30 * u), u, LEFT)
        self._draw_rate(painter, box.adjusted(side.width(), 0, 0, -18 * u))
        foot = QtCore.QRectF(box.left(), box.bottom() - 20 * u, box.width(), 20 * u)
        used = draw_text(painter, foot, f"PVC/min {self.readings.pvcs}", 12 * u, theme.MUTED)
        rest = foot.adjusted(max(used, side.width()), 0, 0, 0)
        draw_text(painter, rest, self.readings.rhythm, 14 * u, self._colour, CENTRE, bold=True)

    def _draw_small(self, painter: QtGui.QPainter, box: QtCore.QRectF, u: float) -> None:
        foot = QtCore.QRectF(box.left(), box.bottom() - 15 * u, box.width(), 14 * u)
        self._draw_rate(painter, box.adjusted(0, 0, 0, -14 * u))
        draw_text(painter, foot, self.readings.rhythm, 11 * u, self._colour, CENTRE)

    @property
    def _colour(self) -> str:
        if self.readings.alarm:
            return theme.ALARM_TEXT_COLOURS[self.readings.alarm]
        return theme.MUTED if self.readings.rate == wording.DASHES else theme.ECG

    def _draw_rate(self, painter: QtGui.QPainter, box: QtCore.QRectF) -> None:
        """Sized for three digits, so that it does not jump at 100."""
        size_px = min(1.15 * box.height(), 97 * box.width() / text_width("188", 100, bold=True))
        draw_text(painter, box, self.readings.rate, size_px, self._colour, CENTRE, bold=True)

    def _draw_title(self, painter: QtGui.QPainter, box: QtCore.QRectF, u: float) -> None:
        used = draw_text(painter, box, "HR", 15 * u, theme.ECG, bold=True) + 4 * u
        used += draw_text(painter, box.adjusted(used, 2 * u, 0, 0), "bpm", 10 * u, theme.MUTED)
        heart = QtCore.QRectF(box.left() + used + 4 * u, box.center().y() - 8 * u, 16 * u, 16 * u)
        self._heart_box = heart.toAlignedRect()
        colour = theme.ECG if self._heart_lit else theme.OUTLINE
        draw_icon(painter, "heart", heart.center(), 14 * u, colour, filled=True)

    def _draw_limits(
        self, painter: QtGui.QPainter, box: QtCore.QRectF, u: float, align: QtCore.Qt.AlignmentFlag
    ) -> None:
        half = box.height() / 2
        for line, text in enumerate(self.readings.limits):
            place = QtCore.QRectF(box.left(), box.top() + line * half, box.width(), half)
            draw_text(
                painter, place, text, 13 * u, theme.WARNING if text == "off" else theme.SECOND_LEAD, align
            )

    def _draw_waves(self, painter: QtGui.QPainter, box: QtCore.QRectF, u: float) -> None:
        painter.fillRect(
            QtCore.QRectF(box.left(), round(box.top()), box.width(), 1), QtGui.QColor(theme.OUTLINE)
        )
        left, size_px = box.left(), min(14 * u, 24 * box.width() / text_width("+0.00", 100, bold=True))
        for (name, text), share in zip(self.readings.waves, _WAVE_SHARES, strict=True):
            cell = QtCore.QRectF(left, box.top() + 2 * u, share * box.width(), 13 * u)
            colour = theme.MUTED if text == wording.DASHES else theme.ECG
            if name in self.readings.alarming_waves:
                colour = theme.ALARM_TEXT_COLOURS[Priority.MEDIUM]
            draw_text(painter, cell, "ST mV" if name == "ST" else name, 10 * u, theme.MUTED, CENTRE)
            draw_text(painter, cell.adjusted(0, 12 * u, 0, 17 * u), text, size_px, colour, CENTRE, bold=True)
            left = cell.right()

    def _draw_quality(self, painter: QtGui.QPainter, box: QtCore.QRectF, u: float) -> None:
        quality = self.readings.quality
        text = wording.DASHES if quality is None else f"{quality:.0%}"
        draw_text(painter, box, text, 14 * u, theme.TEXT, RIGHT)
        lit = round((quality or 0) * _QUALITY_BARS)
        for bar in range(_QUALITY_BARS):
            height = (5 + 3 * bar) * u
            place = QtCore.QRectF(
                box.right() - (80 - 7 * bar) * u, box.bottom() - 4 * u - height, 5 * u, height
            )
            colour = theme.OUTLINE if bar >= lit else theme.ECG if lit > 2 else theme.WARNING
            draw_box(painter, place, colour, u)


def _limit_texts(limits: AlarmLimits) -> tuple[str, str]:
    high = "off" if "hr_high" in limits.off else f"{limits.hr_high_bpm:g}"
    low = "off" if "hr_low" in limits.off else f"{limits.hr_low_bpm:g}"
    return high, low
