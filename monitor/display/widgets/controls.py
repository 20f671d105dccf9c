"""Controls large enough for a finger, each of which also works from the keyboard."""

from collections.abc import Callable, Sequence
from typing import Any

from pyqtgraph.Qt import QtCore, QtGui, QtWidgets

from monitor.display import theme
from monitor.display.widgets.icons import draw_icon
from monitor.display.widgets.painting import CENTRE, RIGHT, Caption, draw_box, draw_text, painting, text_width

GAP_PX = 4
_Key = QtCore.Qt.Key


def add_key(widget: QtWidgets.QWidget, key: str, action: Callable[[], object]) -> QtGui.QShortcut:
    """The key works anywhere in the window while the widget is visible and enabled."""
    shortcut = QtGui.QShortcut(QtGui.QKeySequence(key), widget)
    shortcut.activated.connect(lambda: action())
    return shortcut


def row(*parts: Any, stretch: Sequence[int] = ()) -> QtWidgets.QHBoxLayout:
    """Widgets and layouts side by side."""
    return _fill(QtWidgets.QHBoxLayout(), parts, stretch)


def column(*parts: Any, stretch: Sequence[int] = ()) -> QtWidgets.QVBoxLayout:
    return _fill(QtWidgets.QVBoxLayout(), parts, stretch)


def _fill(layout: QtWidgets.QBoxLayout, parts: Sequence[Any], stretch: Sequence[int]) -> Any:
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(GAP_PX)
    for part in parts:
        (layout.addLayout if isinstance(part, QtWidgets.QLayout) else layout.addWidget)(part)
    for index, share in enumerate(stretch):
        layout.setStretch(index, share)
    return layout


def grid(widgets: Sequence[QtWidgets.QWidget], rows: int) -> QtWidgets.QWidget:
    """Equal columns, filled from top to bottom."""
    holder = QtWidgets.QWidget()
    layout = QtWidgets.QGridLayout(holder)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(GAP_PX)
    for index, widget in enumerate(widgets):
        layout.addWidget(widget, index % rows, index // rows)
        layout.setColumnStretch(index // rows, 1)
        layout.setRowStretch(index % rows, 1)
    return holder


class Button(QtWidgets.QAbstractButton):
    """Its key works while it is visible and enabled. `lit` marks a state, with a bar as well as a colour."""

    def __init__(
        self,
        text: str,
        action: Callable[[], object],
        *,
        icon: str = "",
        key: str = "",
        hint: str = "",
        width_u: float = 0,
        height_u: float = 38,
    ) -> None:
        super().__init__()
        self.label, self.icon_name, self.lit = text, icon, False
        self._size_u = (width_u, height_u)
        self.setAccessibleName(hint or text)
        self.setFocusPolicy(QtCore.Qt.FocusPolicy.TabFocus)
        policy = QtWidgets.QSizePolicy.Policy
        self.setSizePolicy(*(policy.Fixed if size else policy.Ignored for size in self._size_u))
        self.clicked.connect(lambda: action())
        self._key = key
        if key:
            self.setToolTip(f"{hint or text} ({key})")
            # Not setShortcut, which acts a tenth of a second late and merges quick presses.
            add_key(self, key, self.click)

    def show_state(self, *, text: str | None = None, icon: str | None = None, lit: bool = False) -> None:
        state = (self.label if text is None else text, icon or self.icon_name, lit)
        if state != (self.label, self.icon_name, self.lit):
            self.label, self.icon_name, self.lit = state
            self.update()

    def sizeHint(self) -> QtCore.QSize:
        return QtCore.QSize(*(round(size * theme.unit(self)) for size in self._size_u))

    def paintEvent(self, event: QtGui.QPaintEvent) -> None:
        u, box = theme.unit(self), QtCore.QRectF(self.rect())
        colour = theme.TEXT if self.isEnabled() else theme.FAINT
        fill = theme.CONTROL_DOWN if self.isDown() or self.lit else theme.CONTROL
        with painting(self) as painter:
            draw_box(painter, box, fill, 4 * u, theme.ACCENT if self.hasFocus() else None, 1.5 * u)
            if self.lit:
                bar = QtCore.QRectF(6 * u, box.height() - 3 * u, box.width() - 12 * u, 3 * u)
                draw_box(painter, bar, theme.ACCENT, u)
            self._draw_face(painter, box, u, colour)
            if len(self._key) == 1 and box.width() > 130 * u:
                corner = QtCore.QRectF(0, 2 * u, box.width() - 5 * u, 12 * u)
                draw_text(painter, corner, self._key, 9 * u, theme.MUTED, RIGHT)

    def _draw_face(self, painter: QtGui.QPainter, box: QtCore.QRectF, u: float, colour: str) -> None:
        icon_px = 18 * u if self.icon_name else 0
        if icon_px and self.label and box.height() >= 43 * u:
            draw_icon(painter, self.icon_name, box.center() - QtCore.QPointF(0, 8 * u), icon_px, colour)
            below = QtCore.QRectF(2 * u, box.center().y() + 3 * u, box.width() - 4 * u, 16 * u)
            draw_text(painter, below, self.label, 12 * u, colour, CENTRE)
            return
        indent = icon_px + (6 * u if icon_px and self.label else 0)
        width = min(text_width(self.label, 12 * u) + 1, box.width() - indent - 8 * u) if self.label else 0
        left = (box.width() - indent - width) / 2
        if icon_px:
            draw_icon(
                painter, self.icon_name, QtCore.QPointF(left + icon_px / 2, box.center().y()), icon_px, colour
            )
        draw_text(painter, QtCore.QRectF(left + indent, 0, width, box.height()), self.label, 12 * u, colour)


class Stepper(QtWidgets.QWidget):
    """A named value with buttons that step it through a list. Left and Right do the same."""

    def __init__(
        self,
        title: str,
        values: Sequence[Any],
        describe: Callable[[Any], str],
        on_change: Callable[[Any], object],
    ) -> None:
        super().__init__()
        self._values, self._describe, self._on_change = list(values), describe, on_change
        self.value = self._values[0]
        self.down = Button("", lambda: self.step(-1), icon="minus", hint=f"{title} down", height_u=0)
        self.up = Button("", lambda: self.step(1), icon="plus", hint=f"{title} up", height_u=0)
        self.reading = Caption(size_u=13, colour=theme.TEXT, align=CENTRE, bold=True)
        for button in (self.down, self.up):
            button.setAutoRepeat(True)
            button.setFocusPolicy(QtCore.Qt.FocusPolicy.NoFocus)
        # In proportion, or on a wide screen a value would lie nearer the next title than its own.
        parts = (Caption(title, colour=theme.TEXT), self.down, self.reading, self.up)
        layout = row(*parts, stretch=(104, 39, 74, 39))
        layout.setContentsMargins(GAP_PX, 2, 2, 2)
        layout.setSpacing(0)
        self.setLayout(layout)
        self.setAccessibleName(title)
        self.setFocusPolicy(QtCore.Qt.FocusPolicy.StrongFocus)
        self.set_value(self.value)

    def set_value(self, value: Any) -> None:
        """The value may lie between the steps, as one from a settings file can."""
        self.value = value
        self.reading.set_text(self._describe(value))
        self.down.setEnabled(value > self._values[0])
        self.up.setEnabled(value < self._values[-1])

    def step(self, direction: int) -> None:
        beyond = [value for value in self._values[::direction] if (value - self.value) * direction > 0]
        if beyond:
            self.set_value(beyond[0])
            self._on_change(self.value)

    def keyPressEvent(self, event: QtGui.QKeyEvent) -> None:
        if event.key() in (_Key.Key_Left, _Key.Key_Right):
            self.step(1 if event.key() == _Key.Key_Right else -1)
        elif event.key() in (_Key.Key_Up, _Key.Key_Down):
            self.focusNextPrevChild(event.key() == _Key.Key_Down)
        else:
            event.ignore()

    def paintEvent(self, event: QtGui.QPaintEvent) -> None:
        u = theme.unit(self)
        with painting(self) as painter:
            outline = theme.ACCENT if self.hasFocus() else theme.OUTLINE
            draw_box(painter, QtCore.QRectF(self.rect()), theme.PANEL, 4 * u, outline, u)


class Switch(QtWidgets.QAbstractButton):
    """A named setting that reads On or Off."""

    def __init__(self, title: str, on_change: Callable[[bool], object]) -> None:
        super().__init__()
        self._title = title
        self.setCheckable(True)
        self.setAccessibleName(title)
        self.setFocusPolicy(QtCore.Qt.FocusPolicy.TabFocus)
        self.setSizePolicy(QtWidgets.QSizePolicy.Policy.Ignored, QtWidgets.QSizePolicy.Policy.Ignored)
        self.clicked.connect(lambda: on_change(self.isChecked()))

    def paintEvent(self, event: QtGui.QPaintEvent) -> None:
        u, box, on = theme.unit(self), QtCore.QRectF(self.rect()), self.isChecked()
        with painting(self) as painter:
            draw_box(painter, box, theme.PANEL, 4 * u, theme.ACCENT if self.hasFocus() else theme.OUTLINE, u)
            draw_text(painter, box.adjusted(GAP_PX + 4 * u, 0, -60 * u, 0), self._title, 12 * u)
            track = QtCore.QRectF(box.right() - 56 * u, box.center().y() - 11 * u, 50 * u, 22 * u)
            if not self.isEnabled():
                draw_text(painter, track, "Always", 11 * u, theme.MUTED, CENTRE)
                return
            draw_box(painter, track, "#1f6fd0" if on else theme.CONTROL_DOWN, 11 * u)
            knob = QtCore.QRectF(track.left() + (31 if on else 3) * u, track.top() + 3 * u, 16 * u, 16 * u)
            draw_box(painter, knob, theme.TEXT, 8 * u)
            word = track.adjusted(3 * u, 0, -19 * u, 0) if on else track.adjusted(19 * u, 0, -3 * u, 0)
            draw_text(painter, word, "On" if on else "Off", 10 * u, theme.TEXT, CENTRE, bold=True)
