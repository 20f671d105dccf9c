"""Line icons, drawn here so that they need no font or image file."""

import math

from pyqtgraph.Qt import QtCore, QtGui

from monitor.display.widgets.painting import pen

Stroke = tuple[float, ...]  # x, y, x, y ... on a grid of 24 by 24
_GRID = 24


def _arc(x: float, y: float, radius: float, from_deg: int = 0, to_deg: int = 360) -> Stroke:
    angles = [math.radians(degrees) for degrees in range(from_deg, to_deg + 1, 15)]
    return tuple(value for a in angles for value in (x + radius * math.cos(a), y + radius * math.sin(a)))


def _spokes(inner: float, outer: float, count: int) -> list[Stroke]:
    directions = [(math.sin(math.tau * i / count), math.cos(math.tau * i / count)) for i in range(count)]
    return [(12 + inner * x, 12 + inner * y, 12 + outer * x, 12 + outer * y) for x, y in directions]


_BELL = [(4, 18, 6, 15, *_arc(12, 10, 6, 180, 360), 18, 15, 20, 18, 4, 18), (10.5, 21, 13.5, 21)]
_SPEAKER = (3, 9, 7, 9, 12, 4.5, 12, 19.5, 7, 15, 3, 15, 3, 9)

_ICONS: dict[str, list[Stroke]] = {
    "check": [(4, 13, 9.5, 18.5, 20, 6)],
    "close": [(6, 6, 18, 18), (18, 6, 6, 18)],
    "bell": _BELL,
    "bell_off": [*_BELL, (2, 2, 22, 22)],
    "mute": [_SPEAKER, (16, 9, 22, 15), (22, 9, 16, 15)],
    "freeze": _spokes(0, 10, 6),
    "history": [_arc(12, 12, 9), (12, 7, 12, 12, 16, 14.5)],
    "limits": [(3, 4, 21, 4), (3, 20, 21, 20), (3, 13, 8, 13, 10.5, 8, 13.5, 16, 15.5, 13, 21, 13)],
    "method": [
        (3, 20, 6, 19, 9, 5, 13, 5, 16, 19, 21, 20),
        (3, 12, 5, 12),
        (10, 12, 12, 12),
        (18, 12, 21, 12),
    ],
    "trends": [(3, 4, 3, 20, 21, 20), (6, 15, 10, 10, 14, 14, 20, 6)],
    "mark": [(6, 21, 6, 4, 19, 4, 15.5, 8.5, 19, 13, 6, 13)],
    "standby": [_arc(12, 13, 8, -60, 240), (12, 3, 12, 12)],
    "relearn": [_arc(12, 12, 8, 15, 315), (18.5, 2, 18.5, 7, 13.5, 7)],
    "setup": [_arc(12, 12, 6.5), _arc(12, 12, 2), *_spokes(7, 10, 8)],
    "play": [(7, 4, 20, 12, 7, 20, 7, 4)],
    "pause": [(8, 5, 8, 19), (16, 5, 16, 19)],
    "next": [(5, 5, 15, 12, 5, 19, 5, 5), (19, 5, 19, 19)],
    "open": [(3, 19, 3, 5, 9, 5, 11.5, 8, 21, 8, 21, 19, 3, 19)],
    "save": [(12, 3, 12, 15), (7, 10, 12, 15, 17, 10), (4, 17, 4, 20, 20, 20, 20, 17)],
    "left": [(15, 5, 8, 12, 15, 19)],
    "right": [(9, 5, 16, 12, 9, 19)],
    "minus": [(6, 12, 18, 12)],
    "plus": [(6, 12, 18, 12), (12, 6, 12, 18)],
    "heart": [(12, 21, *_arc(7.4, 9, 5, 135, 330), *_arc(16.6, 9, 5, 210, 405), 12, 21)],
}


def draw_icon(
    painter: QtGui.QPainter,
    name: str,
    centre: QtCore.QPointF,
    size_px: float,
    colour: str,
    filled: bool = False,
) -> None:
    painter.save()
    painter.translate(centre.x() - size_px / 2, centre.y() - size_px / 2)
    painter.scale(size_px / _GRID, size_px / _GRID)
    painter.setPen(pen(colour, 2.0))
    painter.setBrush(QtGui.QColor(colour))
    for stroke in _ICONS[name]:
        line = QtGui.QPolygonF([QtCore.QPointF(x, y) for x, y in zip(stroke[::2], stroke[1::2], strict=True)])
        (painter.drawPolygon if filled else painter.drawPolyline)(line)
    painter.restore()
