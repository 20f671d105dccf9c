"""Drawing helpers. All text is painted, never parsed, so none of it can act as markup."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache

from pyqtgraph.Qt import QtCore, QtGui, QtWidgets

from monitor.display import theme

_Align = QtCore.Qt.AlignmentFlag
LEFT = _Align.AlignLeft | _Align.AlignVCenter
CENTRE = _Align.AlignHCenter | _Align.AlignVCenter
RIGHT = _Align.AlignRight | _Align.AlignVCenter

_LONGEST_TEXT = 400
_SMALLEST_SHRINK = 0.72


@contextmanager
def painting(device: QtGui.QPaintDevice) -> Iterator[QtGui.QPainter]:
    painter = QtGui.QPainter(device)
    painter.setRenderHint(QtGui.QPainter.RenderHint.Antialiasing)
    try:
        yield painter
    finally:
        painter.end()


@lru_cache(maxsize=256)
def font(size_px: int, bold: bool = False) -> QtGui.QFont:
    chosen = QtGui.QFont()
    chosen.setPixelSize(max(1, size_px))
    chosen.setBold(bold)
    chosen.setHintingPreference(QtGui.QFont.HintingPreference.PreferVerticalHinting)
    return chosen


def text_width(text: str, size_px: float, bold: bool = False) -> float:
    return QtGui.QFontMetricsF(font(round(size_px), bold)).horizontalAdvance(text)


def draw_text(
    painter: QtGui.QPainter,
    box: QtCore.QRectF,
    text: str,
    size_px: float,
    colour: str = theme.TEXT,
    align: QtCore.Qt.AlignmentFlag = LEFT,
    *,
    bold: bool = False,
    keep_end: bool = False,
) -> float:
    """Draw one line, shrunk a little and then cut short if it does not fit. Returns its width.

    `keep_end` cuts out the middle instead, for names that differ only in a final number.
    """
    text = "".join(each if each.isprintable() else " " for each in text[:_LONGEST_TEXT])
    width = text_width(text, size_px, bold)
    if width > box.width():
        size_px = int(size_px * max(_SMALLEST_SHRINK, 0.98 * box.width() / width))
        metrics = QtGui.QFontMetricsF(font(size_px, bold))
        modes = QtCore.Qt.TextElideMode
        text = metrics.elidedText(text, modes.ElideMiddle if keep_end else modes.ElideRight, box.width())
        width = metrics.horizontalAdvance(text)
    painter.setFont(font(round(size_px), bold))
    painter.setPen(QtGui.QColor(colour))
    painter.drawText(box, int(align) | int(QtCore.Qt.TextFlag.TextDontClip), text)
    return width


def draw_box(
    painter: QtGui.QPainter,
    box: QtCore.QRectF,
    fill: str | None,
    radius_px: float,
    outline: str | None = None,
    outline_px: float = 1.0,
) -> None:
    painter.setBrush(QtGui.QColor(fill) if fill else QtCore.Qt.BrushStyle.NoBrush)
    painter.setPen(pen(outline, outline_px) if outline else QtCore.Qt.PenStyle.NoPen)
    inset = outline_px / 2 if outline else 0
    painter.drawRoundedRect(box.adjusted(inset, inset, -inset, -inset), radius_px, radius_px)
    painter.setBrush(QtCore.Qt.BrushStyle.NoBrush)


@lru_cache(maxsize=256)
def pen(colour: str, width_px: float = 1.0, dashed: bool = False) -> QtGui.QPen:
    style = QtCore.Qt.PenStyle.DashLine if dashed else QtCore.Qt.PenStyle.SolidLine
    cap, join = QtCore.Qt.PenCapStyle.RoundCap, QtCore.Qt.PenJoinStyle.RoundJoin
    return QtGui.QPen(QtGui.QBrush(QtGui.QColor(colour)), width_px, style, cap, join)


class Painted(QtWidgets.QWidget):
    """A widget that draws itself from one value, and only when that value changes."""

    def __init__(self, width_u: float = 0, height_u: float = 0) -> None:
        """Sizes are in theme units; zero takes whatever room there is."""
        super().__init__()
        self._size_u = (width_u, height_u)
        self._shown: object = None
        policy = QtWidgets.QSizePolicy.Policy
        self.setSizePolicy(*(policy.Fixed if size else policy.Ignored for size in self._size_u))

    def sizeHint(self) -> QtCore.QSize:
        return QtCore.QSize(*(round(size * theme.unit(self)) for size in self._size_u))

    def repaint_if_changed(self, state: object) -> None:
        if state != self._shown:
            self._shown = state
            self.update()

    def paintEvent(self, event: QtGui.QPaintEvent) -> None:
        with painting(self) as painter:
            self.draw(painter, QtCore.QRectF(self.rect()), theme.unit(self))

    def draw(self, painter: QtGui.QPainter, box: QtCore.QRectF, u: float) -> None:
        raise NotImplementedError


class Caption(Painted):
    """One line of plain text."""

    def __init__(
        self,
        text: str = "",
        *,
        size_u: float = 12,
        width_u: float = 0,
        height_u: float = 0,
        colour: str = theme.MUTED,
        align: QtCore.Qt.AlignmentFlag = LEFT,
        bold: bool = False,
    ) -> None:
        super().__init__(width_u, height_u)
        self.text, self.colour = text, colour
        self._font_u, self._align, self._bold = size_u, align, bold

    def set_text(self, text: str, colour: str | None = None) -> None:
        self.text, self.colour = text, colour or self.colour
        self.repaint_if_changed((self.text, self.colour))

    def draw(self, painter: QtGui.QPainter, box: QtCore.QRectF, u: float) -> None:
        inner = box.adjusted(4 * u, 0, -4 * u, 0)
        draw_text(painter, inner, self.text, self._font_u * u, self.colour, self._align, bold=self._bold)
