"""Pan–Tompkins, stage by stage, on one time axis."""

import numpy as np
from pyqtgraph.Qt import QtCore, QtGui, QtWidgets

from dsp.stages import Stages
from monitor.display import theme
from monitor.display.state.method import STAGES, VERDICTS, round_up
from monitor.display.widgets.controls import column
from monitor.display.widgets.lane import Lane, draw_cross
from monitor.display.widgets.painting import RIGHT, draw_text, pen

SHOWN_S = 8.0
_STAGE_COLOUR, _THRESHOLD_COLOUR, _SEARCH_BACK_COLOUR = "#7cc4ff", "#f5f7fa", "#f08cff"
_VERDICT_COLOURS = {
    "taken": theme.ECG,
    "search_back": _SEARCH_BACK_COLOUR,
    "t_wave": "#ff9138",
    "rejected": theme.MUTED,
}
# The least top of each axis, lest a flat line's noise be magnified until it looks like VF.
_LEAST_TOPS = {"ecg": 0.5, "band_passed": 0.1, "derivative": 0.1, "squared": 0.01, "integrated": 0.05}
_SIGNED = ("ecg", "band_passed", "derivative")


class StageLane(Lane):
    def __init__(self, field: str, tick_every: float = 0) -> None:
        super().__init__(STAGES[field], theme.ECG if field == "ecg" else _STAGE_COLOUR, tick_every)
        self.field = field
        self.stages: Stages | None = None

    def show_stages(self, stages: Stages) -> None:
        self.stages = stages
        top = round_up(float(np.abs(getattr(stages, self.field)).max(initial=_LEAST_TOPS[self.field])))
        self.y_range = -top if self.field in _SIGNED else 0.0, top
        self.update()

    def draw_plot(self, painter: QtGui.QPainter, plot: QtCore.QRectF, u: float) -> None:
        if self.stages:
            self.draw_curve(painter, self.stages.t, getattr(self.stages, self.field), self.colour)


class DecisionLane(StageLane):
    def __init__(self) -> None:
        super().__init__("integrated", tick_every=1)

    def draw_plot(self, painter: QtGui.QPainter, plot: QtCore.QRectF, u: float) -> None:
        if not (stages := self.stages):
            return
        self.draw_curve(painter, stages.t, stages.search_back_threshold, _SEARCH_BACK_COLOUR)
        self.draw_curve(painter, stages.t, stages.threshold, _THRESHOLD_COLOUR)
        super().draw_plot(painter, plot, u)
        peaks = stages.peaks
        places = self.x_px(peaks["t"]).tolist(), self.y_px(peaks["height"]).tolist()
        for x_px, y_px, verdict in zip(*places, peaks["verdict"].tolist(), strict=True):
            self.stamp(painter, QtCore.QPointF(x_px, y_px), (4 * u, 4 * u), _draw_verdict, verdict, u)

    def draw_key(self, painter: QtGui.QPainter, heading: QtCore.QRectF, u: float) -> float:
        room = QtCore.QRectF(heading)
        for verdict, name in reversed(VERDICTS.items()):
            room.adjust(
                0, 0, -draw_text(painter, room, name, 9 * u, _VERDICT_COLOURS[verdict], RIGHT) - 6 * u, 0
            )
            _draw_verdict(painter, QtCore.QPointF(room.right(), room.center().y()), verdict, u)
            room.adjust(0, 0, -8 * u, 0)
        threshold_px = draw_text(painter, room, "— Threshold", 9 * u, _THRESHOLD_COLOUR, RIGHT)
        return heading.width() - room.width() + threshold_px


def _draw_verdict(painter: QtGui.QPainter, centre: QtCore.QPointF, verdict: str, u: float) -> None:
    """Each has its own shape as well as its colour."""
    colour = _VERDICT_COLOURS[verdict]
    painter.setPen(pen(colour, 1.2 * u))
    painter.setBrush(QtGui.QColor(colour) if verdict != "t_wave" else QtCore.Qt.BrushStyle.NoBrush)
    if verdict == "rejected":
        draw_cross(painter, centre, 2 * u)
    elif verdict == "search_back":
        painter.drawRect(QtCore.QRectF(centre.x() - 2.5 * u, centre.y() - 2.5 * u, 5 * u, 5 * u))
    else:
        painter.drawEllipse(centre, 2.5 * u, 2.5 * u)
    painter.setBrush(QtCore.Qt.BrushStyle.NoBrush)


class StagesSheet(QtWidgets.QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.lanes = [*map(StageLane, list(STAGES)[:-1]), DecisionLane()]
        layout = column(*self.lanes, stretch=(4, 4, 4, 4, 9))
        layout.setSpacing(0)
        self.setLayout(layout)

    def show_stages(self, stages: Stages) -> None:
        for lane in self.lanes:
            lane.show_stages(stages)
