"""The two pages that show a still strip: freeze, and the review of an alarm."""

import time
from collections.abc import Callable
from functools import partial

from pyqtgraph.Qt import QtCore, QtWidgets

from monitor.alarms.evidence import evidence_text
from monitor.alarms.kinds import PRIORITY_MARKS
from monitor.display import theme, wording
from monitor.display.bedside.export import Printout, save_printout
from monitor.display.bedside.file_dialogs import Saver
from monitor.display.bedside.history import STRIP_MARGIN_S, HistoryEntry
from monitor.display.bedside.inbox import Inbox
from monitor.display.bedside.strip_sheet import StripSheet
from monitor.display.bedside.strip_view import StripView
from monitor.display.trace_store import TRACE_FS_HZ, Strip
from monitor.display.widgets.controls import Button, column, row
from monitor.display.widgets.painting import CENTRE, RIGHT, Caption
from monitor.display.widgets.sweep import Sweep
from monitor.display.widgets.sweep_layout import paper_px_per_mm

_PRINTED_S = 2 * STRIP_MARGIN_S


class _StripPage(QtWidgets.QWidget):
    def __init__(self, inbox: Inbox, notify: Callable[[str], None]) -> None:
        super().__init__()
        self._inbox, self.saver = inbox, Saver(self, "strip", notify)
        self.strip: Strip = inbox.store.strip(0, 1)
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

    def _show_figures(self) -> None:
        self.scale.set_text(self.view.sheet.scale_text)
        text = self.view.measurement
        self.measurement.set_text(text, theme.TEXT if text[0].isdigit() else theme.FAINT)

    def _ask_to_save(self, suffix: str) -> None:
        name = f"{self._inbox.monitor.bed} {time.strftime('%Y%m%d-%H%M%S')}"
        self.saver.ask(name, suffix, partial(save_printout, self.printout()))

    def _provenance(self, origin: str, source: str) -> str:
        parts = (wording.ORIGIN_MARKS.get(origin), f"Bed {self._inbox.monitor.bed}", f"Source {source}")
        return "  ·  ".join(filter(None, (*parts, time.strftime("Saved %Y-%m-%d %H:%M:%S"))))


class FreezePage(_StripPage):
    """The last minutes held still, while monitoring goes on above."""

    def __init__(
        self, inbox: Inbox, sweep: Sweep, notify: Callable[[str], None], close: Callable[[], None]
    ) -> None:
        super().__init__(inbox, notify)
        self._sweep = sweep
        self._back_s = 0.0
        self._origin = self._source = ""
        self.earlier = Button("Earlier", lambda: self._scroll(1), icon="left", key="Left", width_u=88)
        self.later = Button("Later", lambda: self._scroll(-1), icon="right", key="Right", width_u=88)
        back = Button("Unfreeze", close, icon="close", key="Esc", width_u=104)
        tools = row(
            self.earlier, self.later, self.measurement, self.save_png, self.save_pdf, back, stretch=(0, 0, 1)
        )
        self.setLayout(
            column(row(self.title, self.scale, stretch=(1, 1)), self.view, tools, stretch=(0, 1, 0))
        )

    def freeze(self) -> None:
        store, info = self._inbox.store, self._inbox.monitor.info
        self.strip = store.strip(store.oldest / TRACE_FS_HZ, store.end_s)
        self._origin, self._source = info.origin, info.name
        self._back_s, self.view.legs_s = 0.0, []
        self._scroll(0)

    def lay_out(self, box: QtCore.QRectF, text_px: float) -> StripSheet:
        settings = self._sweep.settings
        px_per_s = settings.speed_mm_per_s * paper_px_per_mm(self, settings)
        row_s = max(box.width() - StripSheet.gutter_px(text_px), 100) / px_per_s
        return StripSheet(
            self.strip,
            box,
            start_s=max(self.strip.start_s, self.strip.end_s - self._back_s - row_s),
            row_s=row_s,
            rows=1,
            leads=range(len(self.strip.leads) if settings.second_lead else 1),
            text_px=text_px,
            speed_mm_per_s=settings.speed_mm_per_s,
            gain_mm_per_mv=self._sweep.gains[0],
        )

    def printout(self) -> Printout:
        strip, end_s = self.strip, self.strip.end_s - self._back_s
        stop = round((end_s - strip.start_s) * TRACE_FS_HZ)
        start = max(0, stop - round(_PRINTED_S * TRACE_FS_HZ))
        part = strip._replace(start_s=strip.start_s + start / TRACE_FS_HZ, samples=strip.samples[start:stop])
        span = f"Signal time {wording.duration_text(part.start_s)} to {wording.duration_text(end_s)}"
        if self.view.legs_s:
            span += f"  ·  Calipers {self.view.measurement}"
        marks = [(leg_s, "") for leg_s in self.view.legs_s]
        return Printout(part, "ECG strip", (self._provenance(self._origin, self._source), span), marks)

    def _scroll(self, halves: int) -> None:
        row_s = self.view.sheet.row_s
        furthest_s = max(0.0, self.strip.end_s - self.strip.start_s - row_s)
        self._back_s = min(max(0.0, self._back_s + halves * row_s / 2), furthest_s)
        self.earlier.setEnabled(self._back_s < furthest_s)
        self.later.setEnabled(self._back_s > 0)
        self.title.set_text(f"FROZEN, {self._back_s:.0f} s back" if self._back_s else "FROZEN")
        self.view.redraw()


class ReviewPage(_StripPage):
    """One alarm, from 10 s before it to 10 s after, with the figures that decided it."""

    def __init__(self, inbox: Inbox, notify: Callable[[str], None], close: Callable[[], None]) -> None:
        super().__init__(inbox, notify)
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

    def show_entry(self, entry: HistoryEntry) -> None:
        self.entry, self._lead, self.view.legs_s = entry, 0, []
        self.strip = entry.strip(self._inbox.store)
        onset_s = entry.alarm.get("onset")
        self.view.marks = [(entry.alarm["t"], "alarm"), *([] if onset_s is None else [(onset_s, "onset")])]
        self.other_lead.setEnabled(len(self.strip.leads) > 1)
        self.view.redraw()
        self.refresh()

    def refresh(self) -> None:
        """Follow an alarm whose strip is still arriving."""
        if (entry := self.entry) is None:
            return
        if self.strip is not entry.kept_strip:
            self.strip = entry.strip(self._inbox.store)
            self.view.redraw()
        self.title.set_text(
            self._headline(entry), theme.ALARM_TEXT_COLOURS[wording.alarm_priority(entry.alarm)]
        )
        self.evidence.set_text("  ·  ".join(filter(None, self._particulars(entry))))
        self.older.setEnabled(self._neighbour(1) is not None)
        self.newer.setEnabled(self._neighbour(-1) is not None)

    def lay_out(self, box: QtCore.QRectF, text_px: float) -> StripSheet:
        start_s, leads = self.strip.start_s, [self._lead]
        return StripSheet(
            self.strip, box, start_s=start_s, row_s=STRIP_MARGIN_S, rows=2, leads=leads, text_px=text_px
        )

    def printout(self) -> Printout:
        assert self.entry is not None
        provenance = self._provenance(self.entry.alarm["origin"], self.entry.source)
        notes = (provenance, *self._particulars(self.entry))
        return Printout(self.strip, self._headline(self.entry), notes, self.view.marks)

    @staticmethod
    def _headline(entry: HistoryEntry) -> str:
        mark = PRIORITY_MARKS[wording.alarm_priority(entry.alarm)]
        title, when = wording.alarm_title(entry.alarm), wording.event_time_text(entry.alarm)
        return f"{mark} {title} at {when} ({entry.outcome})"

    @staticmethod
    def _particulars(entry: HistoryEntry) -> tuple[str, str]:
        return wording.alarm_detail(entry.alarm), evidence_text(entry.alarm.get("evidence") or {}, "  ·  ")

    def _neighbour(self, direction: int) -> HistoryEntry | None:
        entries = self._inbox.history.entries
        if self.entry not in entries:
            return None
        place = entries.index(self.entry) + direction
        return entries[place] if 0 <= place < len(entries) else None

    def _step(self, direction: int) -> None:
        if entry := self._neighbour(direction):
            self.show_entry(entry)

    def _swap_lead(self) -> None:
        self._lead = (self._lead + 1) % len(self.strip.leads)
        self.view.redraw()
