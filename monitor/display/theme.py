"""Colours, and the unit by which everything grows with the window."""

from typing import TYPE_CHECKING

from monitor.alarms.kinds import Priority

if TYPE_CHECKING:  # the web page has these colours too, and no Qt
    from pyqtgraph.Qt import QtWidgets

SCREEN = "#000000"
PANEL = "#0e1319"
CONTROL = "#1e2732"
CONTROL_DOWN = "#35465a"
OUTLINE = "#2b3745"
TEXT = "#eef2f6"
MUTED = "#97a4b3"
FAINT = "#566372"
ACCENT = "#4c9ffe"
ECG = "#2bf06b"
SECOND_LEAD = "#22b957"
WARNING = "#ffd500"
MARK = "#c9a7ff"  # DEMO and REPLAY: a colour that no alarm uses

ALARM_COLOURS = {Priority.HIGH: "#e8101c", Priority.MEDIUM: WARNING, Priority.LOW: "#22d3ee"}
ON_ALARM_COLOURS = {Priority.HIGH: "#ffffff", Priority.MEDIUM: "#000000", Priority.LOW: "#000000"}
ALARM_TEXT_COLOURS = {**ALARM_COLOURS, Priority.HIGH: "#ff5c5c"}  # pure red is hard to read on black
MEASURE_COLOURS = {
    "fd": "#5eead4",
    "local_fd": "#fcd34d",
    "sampen": "#f9a8d4",
    "sd1_ms": "#7cc4ff",
    "sd2_ms": "#f5f7fa",
}
BEAT_COLOURS = {"N": MUTED, "V": "#ff9138", "S": "#62b8ff", "F": "#f08cff", "Q": FAINT}

SMALLEST_WINDOW_PX = (800, 480)
BASE_FONT_PX = 13


def unit(widget: "QtWidgets.QWidget") -> float:
    """Pixels to one pixel of the smallest window. It travels down the widget tree as the font's size."""
    size_px = widget.font().pixelSize()
    return size_px / BASE_FONT_PX if size_px > 0 else 1.0


def fit_unit_to(widget: "QtWidgets.QWidget", natural_px: tuple[int, int] = SMALLEST_WINDOW_PX) -> None:
    """Text and controls grow more slowly than their widget, which leaves a large screen to the traces."""
    growth = min(widget.width() / natural_px[0], widget.height() / natural_px[1])
    font = widget.font()
    font.setPixelSize(max(10, round(BASE_FONT_PX * min(growth, growth**0.55))))
    widget.setFont(font)
