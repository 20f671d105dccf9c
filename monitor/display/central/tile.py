"""One bed on the wall, made of the bedside's own widgets."""

from collections.abc import Callable, Sequence

from pyqtgraph.Qt import QtCore, QtGui, QtWidgets

from monitor.common.events import ActiveAlarm
from monitor.display import theme, wording
from monitor.display.state.bed import Bed
from monitor.display.trace_store import Beat
from monitor.display.widgets.banner import Banner
from monitor.display.widgets.controls import column, row
from monitor.display.widgets.header import BedSign
from monitor.display.widgets.painting import CENTRE, Painted, draw_box, draw_text, painting
from monitor.display.widgets.sweep import Sweep
from monitor.display.widgets.sweep_layout import SweepSettings
from monitor.display.widgets.vitals import VitalsPanel

_SWEEP_LAG_S = 0.35  # a little more than the 200 ms that one message holds
# The sizes at which a tile's contents are neither shrunk nor enlarged.
_TILE_PX = (330, 92)
_ENLARGED_PX = (800, 220)
_ABSENCES = {"offline": "OFFLINE", "silent": "SILENT", "standby": "STANDBY"}


class _AbsenceSign(Painted):
    """Stands in for the trace, since a trace that has stopped still looks like a patient."""

    def __init__(self) -> None:
        super().__init__()
        self.word = self.detail = ""

    def show_absence(self, word: str, detail: str) -> None:
        self.word, self.detail = word, detail
        self.repaint_if_changed((word, detail))

    def draw(self, painter: QtGui.QPainter, box: QtCore.QRectF, u: float) -> None:
        line = QtCore.QRectF(4 * u, box.center().y() - 20 * u, box.width() - 8 * u, 24 * u)
        draw_text(painter, line, self.word, 19 * u, theme.WARNING, CENTRE, bold=True)
        draw_text(painter, line.translated(0, 20 * u), self.detail, 11 * u, theme.MUTED, CENTRE)


class Tile(QtWidgets.QAbstractButton):
    def __init__(self, bed: Bed, on_click: Callable[[Bed], None], *, enlarged: bool = False) -> None:
        super().__init__()
        self.bed, self.enlarged = bed, enlarged
        self._outline = theme.OUTLINE
        self.sign = BedSign(height_u=40 if enlarged else 19)
        self.banner, self.vitals, self.absence = Banner(), VitalsPanel(), _AbsenceSign()
        self.sweep = Sweep(bed.store, _SWEEP_LAG_S)
        self.sweep.configure(SweepSettings(small=not enlarged, gain_mm_per_mv=None))
        self.absence.hide()
        top = row(self.sign, self.banner, stretch=(1, 5) if enlarged else (2, 3))
        layout = column(top, row(self.sweep, self.absence, self.vitals, stretch=(10, 10, 3)), stretch=(0, 1))
        layout.setContentsMargins(4, 4, 4, 4)
        layout.setSpacing(2)
        self.setLayout(layout)
        self.setAccessibleName(bed.name)
        self.setFocusPolicy(QtCore.Qt.FocusPolicy.TabFocus)
        self.clicked.connect(lambda: on_click(self.bed))

    def advance(self, now_s: float) -> None:
        if self.sweep.store is not self.bed.store:
            self.sweep.show_store(self.bed.store)
        self.sweep.advance(now_s)
        self.banner.advance(now_s)
        self.vitals.advance(now_s)

    def show_beat(self, beat: Beat, now_s: float) -> None:
        self.sweep.show_beat(beat)
        self.vitals.show_beat(now_s)

    def show_state(self, alarms: Sequence[ActiveAlarm], now_s: float) -> None:
        bed = self.bed
        absence = bed.absence(now_s) or ("standby" if wording.in_standby(alarms) else None)
        self.sign.show_bed(bed.name, bed.origin)
        self.banner.show_alarms(alarms, now_s)
        self.vitals.show_vitals(bed.vitals(now_s), alarms, limits=None)
        if self.absence.isHidden() != (absence is None):
            self.sweep.setVisible(absence is None)
            self.absence.setVisible(absence is not None)
        if absence:
            self.absence.show_absence(
                _ABSENCES[absence], "Not monitored" if absence == "standby" else bed.absence_detail(now_s)
            )
        outline = theme.ALARM_COLOURS[wording.alarm_priority(alarms[0])] if alarms else theme.OUTLINE
        if outline != self._outline:
            self._outline = outline
            self.update()

    def resizeEvent(self, event: QtGui.QResizeEvent) -> None:
        theme.fit_unit_to(self, _ENLARGED_PX if self.enlarged else _TILE_PX)

    def paintEvent(self, event: QtGui.QPaintEvent) -> None:
        with painting(self) as painter:
            colour = theme.ACCENT if self.hasFocus() else self._outline
            draw_box(
                painter, QtCore.QRectF(self.rect()), None, 5, colour, 1 if colour == theme.OUTLINE else 2
            )
