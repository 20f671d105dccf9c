"""The averaged beat with its marks, over the first one that was learned."""

import math

import numpy as np
from pyqtgraph.Qt import QtCore, QtGui

from dsp.waves.picture import TIMES_MS, UsualBeat, UsualBeats
from monitor.common.events import VitalsEvent
from monitor.display import theme, wording
from monitor.display.state.method import USUAL_BEAT, fitting_range
from monitor.display.widgets.lane import Lane
from monitor.display.widgets.painting import CENTRE, RIGHT, draw_text, pen

_MARK_COLOUR, _FIRST_COLOUR = "#7cc4ff", "#b9a36a"
_LEAST_SPAN_MV = 1.0
_BRACKET_U = 15


class BeatSheet(Lane):
    def __init__(self) -> None:
        super().__init__(USUAL_BEAT, theme.ECG, tick_every=200)
        self.x_range = TIMES_MS[0], TIMES_MS[-1]
        self.beats, self.figures = UsualBeats(None, None), wording.wave_figures(None)
        self._shown: object = None

    def show_beats(self, beats: UsualBeats, vitals: VitalsEvent | None, calibrated: bool) -> None:
        """The latest beat is shown only while its measures are."""
        beats = beats if vitals and vitals.get("qrs_ms") else beats._replace(latest=None)
        if self._shown == (shown := ([beat and beat.at_s for beat in beats], vitals, calibrated)):
            return
        self._shown, self.beats, self.figures = shown, beats, wording.wave_figures(vitals)
        self.reading = "mV" if calibrated else "counts"
        values = np.concatenate([[0.0], *(beat.values for beat in self.beats if beat)])
        low, high = np.nanmin(values), np.nanmax(values)
        # The brackets lie under the beat.
        self.y_range = fitting_range(np.array([low - (high - low) / 4, high]), _LEAST_SPAN_MV)
        self.update()

    def ticks(self) -> list[tuple[float, str]]:
        return [(at_ms, f"{at_ms} ms") for at_ms in range(-400, 801, 200)]

    def draw_plot(self, painter: QtGui.QPainter, plot: QtCore.QRectF, u: float) -> None:
        first, latest = self.beats
        self.draw_curve(painter, TIMES_MS[[0, -1]], np.zeros(2), theme.OUTLINE)
        key = QtCore.QRectF(plot.left(), plot.top() + 2 * u, plot.width() - 6 * u, 14 * u)
        now = "Now" if latest else "Now: no beat can be measured"
        draw_text(painter, key, now, 11 * u, theme.ECG if latest else theme.MUTED, RIGHT, bold=True)
        if first:
            learned = f"First learned, at {wording.duration_text(first.at_s)}"
            draw_text(painter, key.translated(0, 14 * u), learned, 11 * u, _FIRST_COLOUR, RIGHT)
            self.draw_curve(painter, TIMES_MS, first.values, _FIRST_COLOUR, 1.4 * u)
        if latest:
            self._draw_marks(painter, plot, latest, u)
            self.draw_curve(painter, TIMES_MS, latest.values, theme.ECG, 1.8 * u)

    def _draw_marks(self, painter: QtGui.QPainter, plot: QtCore.QRectF, beat: UsualBeat, u: float) -> None:
        figures = self.figures
        brackets = (
            ("PR", 1, beat.p_onset_ms, beat.qrs_onset_ms, f"PR {figures['PR']}"),
            ("QRS", 2, beat.qrs_onset_ms, beat.qrs_end_ms, f"QRS {figures['QRS']}"),
            ("QT", 1, beat.qrs_onset_ms, beat.t_end_ms, f"QT {figures['QT']}, QTc {figures['QTc']}"),
        )
        for name, row, from_ms, to_ms, text in brackets:
            if figures[name] == wording.DASHES or math.isnan(to_ms - from_ms):
                continue
            left, right, y = (
                self.x_px(from_ms),
                self.x_px(to_ms),
                plot.bottom() - (_BRACKET_U * (row - 1) + 3) * u,
            )
            painter.setPen(pen(_MARK_COLOUR, 0))
            for start, stop in (((left, y), (right, y)), *(((x, y), (x, plot.top())) for x in (left, right))):
                painter.drawLine(QtCore.QPointF(*start), QtCore.QPointF(*stop))
            place = QtCore.QRectF((left + right) / 2 - 80 * u, y - 13 * u, 160 * u, 13 * u)
            draw_text(painter, place, text, 10.5 * u, theme.TEXT, CENTRE)
        if figures["ST"] != wording.DASHES:
            point = QtCore.QPointF(self.x_px(beat.st_ms), self.y_px(beat.st_level))
            painter.setPen(pen(theme.TEXT, 1.2 * u))
            painter.drawEllipse(point, 3.5 * u, 3.5 * u)
            place = QtCore.QRectF(point.x() - 14 * u, plot.top() + 2 * u, 100 * u, 14 * u)
            painter.drawLine(QtCore.QPointF(point.x(), place.bottom()), point - QtCore.QPointF(0, 3.5 * u))
            draw_text(painter, place, f"ST {figures['ST']}", 10.5 * u, theme.TEXT)
