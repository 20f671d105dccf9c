"""The page: its sheets, and the buttons that choose, freeze and save them."""

import math
import time
from collections.abc import Callable
from functools import partial

from pyqtgraph.Qt import QtCore, QtGui, QtWidgets

from dsp.stages import Stages
from monitor.common.events import VitalsEvent
from monitor.display import theme, wording
from monitor.display.bedside.inbox import Inbox
from monitor.display.bedside.method.beat_sheet import BeatSheet
from monitor.display.bedside.method.stages_sheet import SHOWN_S, StagesSheet
from monitor.display.bedside.method.window_sheet import TRACE_S, TREND_S, Course, WindowSheet
from monitor.display.review.file_dialogs import Saver
from monitor.display.widgets.controls import Button, column, row
from monitor.display.widgets.painting import draw_text, painting

_COURSE_EVERY_S = 0.25  # vitals come once a second, but far more often in a fast replay
_EASED_S = (0.004, 1.0)


class MethodPage(QtWidgets.QWidget):
    def __init__(self, inbox: Inbox, notify: Callable[[str], None], close: Callable[[], None]) -> None:
        super().__init__()
        self._inbox, self.saver = inbox, Saver(self, "picture", notify)
        self.is_frozen = False
        self._end_s = -math.inf
        self._stages: Stages | None = None
        self._trace_of: object = None
        self._course_of: object = None
        self._course_due_s, self._subject = 0.0, ""
        self.stages_sheet, self.window_sheet, self.beat_sheet = StagesSheet(), WindowSheet(), BeatSheet()
        self.sheets = QtWidgets.QStackedWidget()
        button = partial(Button, width_u=88, height_u=0)
        self.tabs = {
            sheet: button(name, partial(self.show_sheet, sheet), key=key)
            for sheet, name, key in (
                (self.stages_sheet, "Pan–Tompkins", "1"),
                (self.window_sheet, "Window", "2"),
                (self.beat_sheet, "Beat", "3"),
            )
        }
        for sheet in self.tabs:
            self.sheets.addWidget(sheet)
        self.freeze = button("Freeze", self.toggle_freeze)
        self.save_png = button("PNG", self._ask_to_save, icon="save", key="Ctrl+S")
        tools = (
            *self.tabs.values(),
            self.freeze,
            self.save_png,
            button("Back", close, icon="close", key="Esc"),
        )
        self.setLayout(row(self.sheets, column(*tools, stretch=[1] * len(tools)), stretch=(1, 0)))
        self.show_sheet(self.stages_sheet)

    def show_sheet(self, sheet: QtWidgets.QWidget) -> None:
        self.sheets.setCurrentWidget(sheet)
        for each, tab in self.tabs.items():
            tab.show_state(lit=each is sheet)

    def toggle_freeze(self) -> None:
        self.is_frozen = not self.is_frozen
        self.freeze.show_state(text="FROZEN" if self.is_frozen else "Freeze", lit=self.is_frozen)

    def showEvent(self, event: QtGui.QShowEvent) -> None:
        self._inbox.monitor.follow_stages(SHOWN_S)

    def hideEvent(self, event: QtGui.QHideEvent) -> None:
        self._inbox.monitor.follow_stages(0)
        if self.is_frozen and not event.spontaneous():
            self.toggle_freeze()

    def advance(self, latest: VitalsEvent | None, now_s: float) -> None:
        """All sheets are kept up, so that they show the same moment once frozen. Only one is painted."""
        if self.is_frozen:
            return
        inbox, store, stages = self._inbox, self._inbox.store, self._inbox.monitor.stages
        if stages is not None and stages is not self._stages:
            self._stages = stages
            self.stages_sheet.show_stages(stages)
        self.beat_sheet.show_beats(inbox.monitor.usual_beats, latest, inbox.monitor.info.calibrated)
        last_s = inbox.vitals[-1]["t"] if inbox.vitals else store.end_s
        if self._trace_of != (trace_of := (store, store.end, latest is None)):
            self._trace_of = trace_of
            strip = store.strip(store.end_s - TRACE_S, store.end_s)
            # The last whole second of trace was a second old when the vitals were made.
            self.window_sheet.trace.show_strip(strip, latest and min(latest["t"] - 1, store.end_s))
        self._scroll(store.end_s)
        if self._course_of != (course_of := (store, last_s, latest is None)) and now_s >= self._course_due_s:
            self._course_of, self._course_due_s = course_of, now_s + _COURSE_EVERY_S
            vitals = [each for each in inbox.vitals if each["t"] >= last_s - TREND_S]
            alarms = [alarm for alarm in inbox.raised if alarm["t"] >= last_s - TREND_S]
            beats = store.beats_between(last_s - TREND_S, last_s)
            self.window_sheet.show_course(Course(last_s, vitals, latest, beats, alarms))
            monitor = inbox.monitor
            parts = (
                wording.ORIGIN_MARKS.get(monitor.info.origin),
                f"Bed {monitor.bed}",
                f"Source {monitor.info.name}",
            )
            self._subject = "  ·  ".join(filter(None, (*parts, f"Detector: {monitor.detector}")))

    def _scroll(self, newest_s: float) -> None:
        """Samples come in blocks, and less often than frames. So the time axis eases towards the newest."""
        behind_s = newest_s - self._end_s
        if behind_s:
            self._end_s = newest_s - behind_s / 2 if _EASED_S[0] < behind_s < _EASED_S[1] else newest_s
            for lanes, shown_s in ((self.stages_sheet.lanes, SHOWN_S), ([self.window_sheet.trace], TRACE_S)):
                for lane in lanes:
                    lane.x_range = self._end_s - shown_s, self._end_s
                    lane.update()

    def picture(self) -> QtGui.QImage:
        """The sheet, with a line that says what it is of."""
        sheet, u = self.sheets.grab().toImage(), theme.unit(self)
        ratio = sheet.devicePixelRatio()
        picture = sheet.copy(0, 0, sheet.width(), sheet.height() + round(18 * u * ratio))
        line = QtCore.QRectF(0, sheet.height() / ratio, sheet.width() / ratio, 18 * u + 1)
        with painting(picture) as painter:
            painter.fillRect(line, QtGui.QColor(theme.SCREEN))
            draw_text(
                painter, line.adjusted(4 * u, 0, 0, 0), f"{self._subject}  ·  {wording.DISCLAIMER}", 10 * u
            )
        return picture

    def _ask_to_save(self) -> None:
        content = QtCore.QBuffer()
        self.picture().save(content, "PNG")  # not to the file, as Qt does not say why that fails
        name = f"{self._inbox.monitor.bed} method {time.strftime('%Y%m%d-%H%M%S')}"
        self.saver.ask(name, ".png", lambda path: path.write_bytes(bytes(content.data())))
