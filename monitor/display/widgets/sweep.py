"""The sweeping trace. Each frame repaints only the few columns around the erase bar."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from pyqtgraph.Qt import QtCore, QtGui, QtWidgets

from monitor.display import theme
from monitor.display.trace_store import TRACE_FS_HZ, Beat, TraceStore
from monitor.display.widgets import paper
from monitor.display.widgets.painting import painting
from monitor.display.widgets.sweep_layout import SweepLayout, SweepSettings, draw_backdrop, lay_out

BeatFinder = Callable[[float, float], list[Beat]]

_GAIN_WINDOW_S = 5
# Qt strokes a long antialiased line far more slowly than the same line in pieces.
_PIECE_PX = 96
# A replay so fast that each frame replaces most of the picture is shown at this slower pace.
_WHOLE_REPAINT_EVERY_S = 0.25


@dataclass
class _Cursor:
    position: float = 0.0  # a sample index: everything before it has been swept
    moved_at_s: float = 0.0

    @property
    def index(self) -> int:
        return math.floor(self.position)


class Sweep(QtWidgets.QWidget):
    def __init__(self, store: TraceStore, lag_s: float) -> None:
        """The cursor trails the newest sample by about lag_s, which smooths data that come in blocks."""
        super().__init__()
        self.setAttribute(QtCore.Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setSizePolicy(QtWidgets.QSizePolicy.Policy.Ignored, QtWidgets.QSizePolicy.Policy.Ignored)
        self.settings = SweepSettings()
        self.watermark = ""
        self.reference: BeatFinder | None = None
        self._lag_s = lag_s
        self._layout: SweepLayout | None = None
        self._backdrop: QtGui.QPixmap | None = None
        self.show_store(store)

    @property
    def paper_layout(self) -> SweepLayout:
        if self._layout is None:
            self._layout = lay_out(self, self.settings, len(self.store.leads), self.reference is not None)
        return self._layout

    @property
    def gains(self) -> list[float]:
        """Each lead's mm per mV, or per count."""
        if self.settings.gain_mm_per_mv is not None and self.store.calibrated:
            return [self.settings.gain_mm_per_mv] * len(self.store.leads)
        return [gain or paper.STANDARD_GAIN_MM_PER_MV for gain in self._automatic_gains]

    def show_store(self, store: TraceStore) -> None:
        self.store = store
        self._cursor: _Cursor | None = None
        self._automatic_gains: list[float | None] = [None] * len(store.leads)
        self._gain_due_s = 0.0
        self.redraw()

    def configure(self, settings: SweepSettings) -> None:
        self.settings = settings
        self.redraw()

    def redraw(self) -> None:
        self._layout = self._backdrop = None
        self._gain_due_s = 0.0
        self.update()

    def advance(self, now_s: float) -> None:
        if self.store.is_empty:
            return
        if self._cursor is None:
            start = max(self.store.first, self.store.end - self._lag_s * TRACE_FS_HZ)
            self._cursor = _Cursor(start, now_s)
            self.update()
        cursor, layout = self._cursor, self.paper_layout
        before, backlog = cursor.index, self.store.end - cursor.position
        if backlog > layout.sweep_samples / 2:
            if now_s - cursor.moved_at_s < _WHOLE_REPAINT_EVERY_S:
                return
            cursor.position = self.store.end
        else:
            step = max(backlog * (now_s - cursor.moved_at_s) / self._lag_s, 1.0)
            cursor.position = min(cursor.position + step, self.store.end)
        cursor.moved_at_s = now_s
        if cursor.index != before:
            self._invalidate_swept(before, cursor.index)
            if now_s >= self._gain_due_s:
                self._adjust_gains()
                self._gain_due_s = now_s + 1

    def show_beat(self, beat: Beat) -> None:
        """A label arrives after the cursor has passed its beat."""
        index = round(beat.at_s * TRACE_FS_HZ)
        self._invalidate(index, index, self.paper_layout.label_reach_px)

    def resizeEvent(self, event: QtGui.QResizeEvent) -> None:
        self.redraw()

    def changeEvent(self, event: QtCore.QEvent) -> None:
        if event.type() == QtCore.QEvent.Type.FontChange:
            self.redraw()

    def paintEvent(self, event: QtGui.QPaintEvent) -> None:
        layout, dirty, region = self.paper_layout, event.rect(), event.region()
        if self._backdrop is None:
            self._backdrop = draw_backdrop(
                self, layout, self.settings, self.store, self.gains, self.watermark
            )
        with painting(self) as painter:
            painter.drawPixmap(0, 0, self._backdrop)
            if self._cursor is None:
                return
            leftmost = math.floor(layout.left_px - layout.label_reach_px)  # the first label may overhang
            for left in range(max(dirty.left(), leftmost), dirty.right() + 1, _PIECE_PX):
                piece = QtCore.QRect(left, 0, min(_PIECE_PX, dirty.right() + 1 - left), self.height())
                if region.intersects(piece):
                    painter.setClipRect(piece)
                    self._draw_piece(painter, layout, piece, self._cursor.index)

    def _invalidate_swept(self, start: int, stop: int) -> None:
        layout = self.paper_layout
        self._invalidate(start, stop + layout.erase_samples, layout.line_reach_px)
        if stop - start < layout.sweep_samples:
            # Labels are wider than the line. They come as the cursor passes, and go at the erase bar's front.
            for behind in (0, layout.sweep_samples - layout.erase_samples):
                for _, beat in self._labels(layout, start - behind - 1, stop - behind + 1):
                    self.show_beat(beat)

    def _invalidate(self, start: int, stop: int, reach_px: float) -> None:
        layout = self.paper_layout
        if stop - start >= layout.sweep_samples:
            self.update()
            return
        offset = (start - self.store.first) % layout.sweep_samples
        beyond = offset + stop - start - layout.sweep_samples
        for first, last in ((offset, offset + stop - start), *([(0, beyond)] if beyond >= 0 else [])):
            left = math.floor(layout.x_of(first) - reach_px)
            self.update(left, 0, math.ceil(layout.x_of(last) + reach_px) - left, self.height())

    def _passes(self, piece: QtCore.QRect, reach_px: float, cursor: int) -> Iterator[tuple[int, int, int]]:
        """For this pass of the cursor and the one before: its first index, and the indices to draw."""
        layout = self.paper_layout
        count = layout.sweep_samples
        first = max(0, math.floor(layout.offset_of(piece.left() - reach_px)) - 1)
        last = min(count, math.ceil(layout.offset_of(piece.right() + 1 + reach_px)) + 1)
        this_pass = cursor - (cursor - self.store.first) % count
        oldest = max(cursor - count + layout.erase_samples, self.store.oldest)
        for origin in (this_pass - count, this_pass):
            start, stop = max(origin + first, oldest), min(origin + last, cursor)
            if start < stop:
                yield origin, start, stop

    def _labels(self, layout: SweepLayout, start: int, stop: int) -> Iterator[tuple[QtCore.QRectF, Beat]]:
        for band, find in zip(layout.label_bands, (self.store.beats_between, self.reference), strict=False):
            for beat in find(start / TRACE_FS_HZ, stop / TRACE_FS_HZ) if find else ():
                yield band, beat

    def _draw_piece(
        self, painter: QtGui.QPainter, layout: SweepLayout, piece: QtCore.QRect, cursor: int
    ) -> None:
        gains = self.gains
        for origin, start, stop in self._passes(piece, layout.line_px, cursor):
            samples = self.store.read(start, stop)
            xs = layout.left_px + np.arange(start - origin, stop - origin) * layout.px_per_sample
            for lead, lane in enumerate(layout.lanes):
                line = paper.trace_pen(theme.SECOND_LEAD if lead else theme.ECG, layout.line_px)
                px_per_value = gains[lead] * layout.px_per_mm
                paper.draw_trace(painter, xs, samples[:, lead], lane, px_per_value, line, layout.sheet)
        for origin, start, stop in self._passes(piece, layout.label_reach_px, cursor):
            for band, beat in self._labels(layout, start, stop):
                x = layout.x_of(beat.at_s * TRACE_FS_HZ - origin)
                paper.draw_beat_label(
                    painter, x, band, beat.label, theme.BEAT_COLOURS.get(beat.label, theme.TEXT)
                )
        bar_x = round(layout.x_of((cursor - self.store.first) % layout.sweep_samples)) + 3
        top, bottom = round(layout.sheet.top()), round(layout.sheet.bottom())
        painter.fillRect(bar_x, top, round(layout.line_px), bottom - top, QtGui.QColor(theme.OUTLINE))

    def _adjust_gains(self) -> None:
        if self.settings.gain_mm_per_mv is not None and self.store.calibrated:
            return
        store, layout, before = self.store, self.paper_layout, list(self._automatic_gains)
        recent = store.read(store.end - _GAIN_WINDOW_S * TRACE_FS_HZ, store.end)
        # The gain rises only on beats: magnified, the noise of an asystole would look like VF.
        is_beating = len(store.beats_between(store.end_s - _GAIN_WINDOW_S, store.end_s)) >= 2
        for lead, lane in enumerate(layout.lanes):
            lane_mm, gain = lane.height() / layout.px_per_mm, before[lead]
            fitting = paper.fitting_gain(recent[:, lead], lane_mm, store.calibrated)
            roomy = paper.fitting_gain(recent[:, lead], 0.75 * lane_mm, store.calibrated)
            if fitting is None or roomy is None:
                continue
            if gain is None:
                gain = min(fitting, paper.STANDARD_GAIN_MM_PER_MV) if store.calibrated else fitting
            self._automatic_gains[lead] = roomy if is_beating and roomy > gain else min(gain, fitting)
        if self._automatic_gains != before:
            self.redraw()
