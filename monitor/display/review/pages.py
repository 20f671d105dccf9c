"""A page that shows a still strip, and the review of an alarm."""

import time
from collections.abc import Callable
from functools import partial

from pyqtgraph.Qt import QtCore, QtWidgets

from monitor.alarms.evidence import evidence_text
from monitor.display import theme, wording
from monitor.display.review.export import Printout, save_printout
from monitor.display.review.file_dialogs import Saver
from monitor.display.review.strip_sheet import StripSheet
from monitor.display.review.strip_view import StripView
from monitor.display.state.history import STRIP_MARGIN_S, HistoryEntry
from monitor.display.trace_store import Strip, TraceStore
from monitor.display.widgets.controls import Button, column, row
from monitor.display.widgets.painting import CENTRE, RIGHT, Caption

# The next older entry for 1, and the next newer for -1.
Neighbour = Callable[[HistoryEntry, int], HistoryEntry | None]


class StripPage(QtWidgets.QWidget):
    def __init__(self, notify: Callable[[str], None]) -> None:
        super().__init__()
        self.saver = Saver(self, "strip", notify)
        self.strip: Strip = TraceStore(1).strip(0, 1)
        self.title = Caption(size_u=14, height_u=20, colour=theme.TEXT, bold=True)
        self.scale = Caption(size_u=11, height_u=20, align=RIGHT)
        self.measurement = Caption(size_u=14, align=CENTRE)
        self.view = StripView(self.lay_out, self._show_figures)
        self.save_png = Button(
            "PNG", lambda: self._ask_to_save(".png"), icon="save", key="Ctrl+S", width_u=70
        )
        self.save_pdf = Button(
            "PDF", lambda: self._ask_to_save(".pdf"), icon="save", key="Ctrl+P", width_u=70
        )

    def lay_out(self, box: QtCore.QRectF, text_px: float) -> StripSheet:
        raise NotImplementedError

    def printout(self) -> Printout:
        raise NotImplementedError

    def file_name(self) -> str:
        raise NotImplementedError

    def _show_figures(self) -> None:
        self.scale.set_text(self.view.sheet.scale_text)
        text = self.view.measurement
        self.measurement.set_text(text, theme.TEXT if text[0].isdigit() else theme.FAINT)

    def _ask_to_save(self, suffix: str) -> None:
        self.saver.ask(self.file_name(), suffix, partial(save_printout, self.printout()))


def provenance(origin: str, bed: str, source: str) -> str:
    parts = (wording.ORIGIN_MARKS.get(origin), f"Bed {bed}", source and f"Source {source}")
    return "  ·  ".join(filter(None, (*parts, time.strftime("Saved %Y-%m-%d %H:%M:%S"))))


class ReviewPage(StripPage):
    """One alarm, from 10 s before it to 10 s after, with the figures that decided it."""

    def __init__(
        self, notify: Callable[[str], None], close: Callable[[], None], *, names_bed: bool = False
    ) -> None:
        super().__init__(notify)
        self._names_bed = names_bed
        self._neighbour: Neighbour = lambda *_: None
        self._is_whole = True
        self.entry: HistoryEntry | None = None
        self._lead = 0
        self.evidence = Caption(height_u=16, colour=theme.TEXT)
        self.older = Button("Older", lambda: self._step(1), icon="left", key="Left", width_u=80)
        self.newer = Button("Newer", lambda: self._step(-1), icon="right", key="Right", width_u=80)
        self.other_lead = Button("Lead", self._swap_lead, key="D", hint="Show the other lead", width_u=56)
        back = Button("Back", close, icon="close", key="Esc", width_u=80)
        saves = (self.save_png, self.save_pdf)
        tools = row(
            self.older, self.newer, self.other_lead, self.measurement, *saves, back, stretch=(0, 0, 0, 1)
        )
        top = row(self.title, self.scale, stretch=(3, 1))
        self.setLayout(column(top, self.evidence, self.view, tools, stretch=(0, 0, 1, 0)))

    def show_entry(self, entry: HistoryEntry, neighbour: Neighbour) -> None:
        self.entry, self._neighbour, self._lead, self.view.legs_s = entry, neighbour, 0, []
        names = {"t": "alarm" if entry.is_alarm else entry.alarm["kind"], "onset": "onset"}
        times_s = ((wording.number(entry.alarm.get(field)), name) for field, name in names.items())
        self.view.marks = [(at_s, name) for at_s, name in times_s if at_s is not None and name != "strip"]
        self._is_whole = False
        self.refresh()

    def refresh(self) -> None:
        """Follow an alarm whose strip is still arriving."""
        if (entry := self.entry) is None:
            return
        if not self._is_whole:
            self.strip, self._is_whole = entry.strip(), not entry.is_arriving
            self.other_lead.setEnabled(len(self.strip.leads) > 1)
            self.view.redraw()
        colour = theme.ALARM_TEXT_COLOURS[wording.alarm_priority(entry.alarm)]
        self.title.set_text(self._headline(entry), colour if entry.is_alarm else theme.TEXT)
        self.evidence.set_text("  ·  ".join(filter(None, self._particulars(entry))))
        self.older.setEnabled(self._neighbour(entry, 1) is not None)
        self.newer.setEnabled(self._neighbour(entry, -1) is not None)

    def lay_out(self, box: QtCore.QRectF, text_px: float) -> StripSheet:
        start_s, leads = self.strip.start_s, [self._lead]
        return StripSheet(
            self.strip, box, start_s=start_s, row_s=STRIP_MARGIN_S, rows=2, leads=leads, text_px=text_px
        )

    def printout(self) -> Printout:
        assert self.entry is not None
        alarm = self.entry.alarm
        notes = (
            provenance(alarm.get("origin", ""), alarm["bed"], self.entry.source),
            *self._particulars(self.entry),
        )
        return Printout(self.strip, self._headline(self.entry), notes, self.view.marks)

    def file_name(self) -> str:
        assert self.entry is not None
        alarm = self.entry.alarm
        source = "" if wording.event_moment(alarm) else self.entry.source
        return f"{alarm['bed']} {source} {wording.event_time_text(alarm, dated=True)} {alarm['kind']}"

    def _headline(self, entry: HistoryEntry) -> str:
        bed = f"{entry.alarm['bed']}: " * self._names_bed
        outcome = f" ({entry.outcome})" * entry.is_alarm
        return f"{bed}{entry.title} at {wording.event_time_text(entry.alarm, dated=True)}{outcome}"

    @staticmethod
    def _particulars(entry: HistoryEntry) -> tuple[str, str]:
        return wording.alarm_detail(entry.alarm), evidence_text(entry.alarm.get("evidence") or {}, "  ·  ")

    def _step(self, direction: int) -> None:
        if self.entry and (entry := self._neighbour(self.entry, direction)):
            self.show_entry(entry, self._neighbour)

    def _swap_lead(self) -> None:
        self._lead = (self._lead + 1) % len(self.strip.leads)
        self.view.redraw()
