"""The last minutes held still."""

from collections.abc import Callable

from pyqtgraph.Qt import QtCore

from monitor.display import wording
from monitor.display.bedside.inbox import Inbox
from monitor.display.review.export import Printout
from monitor.display.review.pages import StripPage, provenance
from monitor.display.review.strip_sheet import StripSheet
from monitor.display.state.history import STRIP_MARGIN_S
from monitor.display.trace_store import TRACE_FS_HZ
from monitor.display.widgets.controls import Button, column, row
from monitor.display.widgets.sweep import Sweep
from monitor.display.widgets.sweep_layout import paper_px_per_mm

_PRINTED_S = 2 * STRIP_MARGIN_S


class FreezePage(StripPage):
    """The last minutes held still, while monitoring goes on above."""

    def __init__(
        self, inbox: Inbox, sweep: Sweep, notify: Callable[[str], None], close: Callable[[], None]
    ) -> None:
        super().__init__(notify)
        self._inbox, self._sweep = inbox, sweep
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
        if clock := self._inbox.memory.clock:
            span += f"  ·  From {clock.text(part.start_s)} ({clock.zone(part.start_s)})"
        if self.view.legs_s:
            span += f"  ·  Calipers {self.view.measurement}"
        marks = [(leg_s, "") for leg_s in self.view.legs_s]
        return Printout(
            part, "ECG strip", (provenance(self._origin, self._inbox.monitor.bed, self._source), span), marks
        )

    def file_name(self) -> str:
        end_s, clock = self.strip.end_s - self._back_s, self._inbox.memory.clock
        when = clock.text(end_s) if clock else f"{self._source} {wording.duration_text(end_s)}"
        return f"{self._inbox.monitor.bed} {when}"

    def _scroll(self, halves: int) -> None:
        row_s = self.view.sheet.row_s
        furthest_s = max(0.0, self.strip.end_s - self.strip.start_s - row_s)
        self._back_s = min(max(0.0, self._back_s + halves * row_s / 2), furthest_s)
        self.earlier.setEnabled(self._back_s < furthest_s)
        self.later.setEnabled(self._back_s > 0)
        self.title.set_text(f"FROZEN, {self._back_s:.0f} s back" if self._back_s else "FROZEN")
        self.view.redraw()
