"""Lays a strip out in rows of ECG paper and draws it, for the screen and for files alike."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from pyqtgraph.Qt import QtCore, QtGui

from monitor.display import theme
from monitor.display.trace_store import TRACE_FS_HZ, Strip
from monitor.display.widgets import paper
from monitor.display.widgets.painting import CENTRE, draw_text, pen, text_width
from monitor.display.widgets.sweep_layout import GRID_COLOURS

_PIECE_SAMPLES = 125  # short lines are stroked far faster than one long one


class Ink(NamedTuple):
    page: str
    trace: str
    text: str
    fine_grid: str
    bold_grid: str
    mark: str
    beats: dict[str, str]


SCREEN_INK = Ink(theme.SCREEN, theme.ECG, theme.MUTED, *GRID_COLOURS, theme.TEXT, theme.BEAT_COLOURS)
PAPER_INK = Ink("#ffffff", "#000000", "#333333", "#fbdcdc", "#f0a0a0", "#1046b0", {"V": "#b00000"})


class StripSheet:
    def __init__(
        self,
        strip: Strip,
        box: QtCore.QRectF,
        *,
        start_s: float,
        row_s: float,
        rows: int,
        leads: Sequence[int],
        text_px: float,
        speed_mm_per_s: float = paper.STANDARD_SPEED_MM_PER_S,
        gain_mm_per_mv: float = paper.STANDARD_GAIN_MM_PER_MV,
    ) -> None:
        """The gain is lowered where a lead would not fit its lane."""
        self.strip, self.start_s, self.row_s, self.leads = strip, start_s, row_s, leads
        self.speed_mm_per_s = speed_mm_per_s
        self._text_px, self._gutter_px = text_px, self.gutter_px(text_px)
        width, pitch = box.width() - self._gutter_px, box.height() / rows
        self.px_per_mm = width / row_s / speed_mm_per_s
        self._band_px = 1.4 * text_px
        self._rows = [
            QtCore.QRectF(box.left() + self._gutter_px, box.top() + row * pitch + self._band_px, width, 0)
            for row in range(rows)
        ]
        for row in self._rows:
            row.setHeight(max(1.0, pitch - self._band_px - 2))
        self.gains = {lead: self._fit_gain(lead, gain_mm_per_mv) for lead in leads}

    @staticmethod
    def gutter_px(text_px: float) -> float:
        return 3.6 * text_px

    @property
    def scale_text(self) -> str:
        gains = dict.fromkeys(paper.gain_text(gain, self.strip.calibrated) for gain in self.gains.values())
        return f"{self.speed_mm_per_s:g} mm/s, {' / '.join(gains)}"

    def time_at(self, point: QtCore.QPointF) -> float:
        index = next(
            (i for i, row in enumerate(self._rows) if point.y() <= row.bottom()), len(self._rows) - 1
        )
        row = self._rows[index]
        return self.start_s + self.row_s * (index + min(max((point.x() - row.left()) / row.width(), 0), 1))

    def line_at(self, time_s: float) -> QtCore.QLineF | None:
        """The upright line through a moment, if it is on the sheet."""
        rows_in = (time_s - self.start_s) / self.row_s
        if not 0 <= rows_in <= len(self._rows):
            return None
        index = min(math.floor(rows_in), len(self._rows) - 1)
        row = self._rows[index]
        x = row.left() + (rows_in - index) * row.width()
        return QtCore.QLineF(x, row.top(), x, row.bottom())

    def draw(self, painter: QtGui.QPainter, ink: Ink, marks: Sequence[tuple[float, str]] = ()) -> None:
        """Each mark is a time and its name."""
        for index, row in enumerate(self._rows):
            paper.draw_grid(painter, row, self.px_per_mm, ink.fine_grid, ink.bold_grid)
            for lead, lane in self._lanes(row):
                self._draw_lead(painter, ink, lead, lane, row, self.start_s + index * self.row_s)
        for beat in self.strip.beats:
            if line := self.line_at(beat.at_s):
                band = QtCore.QRectF(0, line.y1() - self._band_px, 0, self._band_px)
                paper.draw_beat_label(
                    painter, line.x1(), band, beat.label, ink.beats.get(beat.label, ink.text)
                )
        for level, (time_s, name) in enumerate(marks, start=1):
            if line := self.line_at(time_s):
                painter.setPen(pen(ink.mark, self._text_px / 10, dashed=True))
                painter.drawLine(line)
                width = text_width(name, self._text_px, bold=True) + 1
                left = min(line.x1() + 3, self._rows[0].right() - width)
                box = QtCore.QRectF(left, line.y2() - level * self._band_px, width, self._band_px)
                painter.fillRect(box, QtGui.QColor(ink.page))
                draw_text(painter, box, name, self._text_px, ink.mark, bold=True)

    def _lanes(self, row: QtCore.QRectF) -> Iterator[tuple[int, QtCore.QRectF]]:
        height = row.height() / len(self.leads)
        for place, lead in enumerate(self.leads):
            yield lead, QtCore.QRectF(row.left(), row.top() + place * height, row.width(), height)

    def _indices(self, start_s: float, length_s: float) -> range:
        first = round((start_s - self.strip.start_s) * TRACE_FS_HZ)
        return range(max(0, first), min(len(self.strip.samples), first + round(length_s * TRACE_FS_HZ)))

    def _fit_gain(self, lead: int, wanted: float) -> float:
        shown = self._indices(self.start_s, self.row_s * len(self._rows))
        lane_mm = self._rows[0].height() / len(self.leads) / self.px_per_mm
        samples = self.strip.samples[shown.start : max(shown.start, shown.stop), lead]
        fitting = paper.fitting_gain(samples, lane_mm, self.strip.calibrated) or wanted
        return min(fitting, wanted) if self.strip.calibrated else fitting

    def _draw_lead(
        self,
        painter: QtGui.QPainter,
        ink: Ink,
        lead: int,
        lane: QtCore.QRectF,
        row: QtCore.QRectF,
        start_s: float,
    ) -> None:
        px_per_value = self.gains[lead] * self.px_per_mm
        gutter = QtCore.QRectF(lane.left() - self._gutter_px, lane.top(), self._gutter_px, lane.height())
        name_box = QtCore.QRectF(gutter.left(), lane.top() - self._band_px / 2, gutter.width(), self._band_px)
        draw_text(
            painter, name_box, self.strip.leads[lead], 1.1 * self._text_px, ink.trace, CENTRE, bold=True
        )
        if self.strip.calibrated:
            paper.draw_calibration(painter, gutter, px_per_value, 0.9 * self._text_px, ink.text)
        line = paper.trace_pen(ink.trace, max(1.2, self._text_px / 9))
        shown = self._indices(start_s, self.row_s)
        for first in shown[::_PIECE_SAMPLES]:
            indices = np.arange(first, min(first + _PIECE_SAMPLES + 1, shown.stop))
            xs = (
                lane.left()
                + (self.strip.start_s + indices / TRACE_FS_HZ - start_s) / self.row_s * lane.width()
            )
            paper.draw_trace(painter, xs, self.strip.samples[indices, lead], lane, px_per_value, line, row)
