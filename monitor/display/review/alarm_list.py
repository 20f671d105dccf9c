"""A list of past alarms, newest first, that a finger can scroll."""

from collections.abc import Callable

from pyqtgraph.Qt import QtCore, QtGui, QtWidgets

from monitor.display import theme, wording
from monitor.display.state.history import AlarmHistory, HistoryEntry
from monitor.display.widgets.icons import draw_icon
from monitor.display.widgets.painting import CENTRE, RIGHT, draw_box, draw_text, painting, text_width

_WIDE_U = 420  # from this width on, a row also has room for the message and the outcome
_OPENING_KEYS = (QtCore.Qt.Key.Key_Return, QtCore.Qt.Key.Key_Enter, QtCore.Qt.Key.Key_Space)


class AlarmList(QtWidgets.QListWidget):
    def __init__(
        self,
        history: AlarmHistory,
        on_pick: Callable[[HistoryEntry], None],
        row_u: float,
        *,
        names_bed: bool = False,
    ) -> None:
        super().__init__()
        self.entries: list[HistoryEntry] = []
        self.row_u, self.names_bed = row_u, names_bed
        self._history, self._on_pick, self._revision = history, on_pick, -1
        self.setItemDelegate(_RowPainter(self))
        self.setFrameShape(QtWidgets.QFrame.Shape.NoFrame)
        self.setUniformItemSizes(True)
        self.setSizePolicy(QtWidgets.QSizePolicy.Policy.Ignored, QtWidgets.QSizePolicy.Policy.Ignored)
        self.setHorizontalScrollBarPolicy(QtCore.Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setVerticalScrollMode(QtWidgets.QAbstractItemView.ScrollMode.ScrollPerPixel)
        QtWidgets.QScroller.grabGesture(self.viewport(), QtWidgets.QScroller.ScrollerGestureType.TouchGesture)
        self.clicked.connect(lambda index: on_pick(self.entries[index.row()]))

    def refresh(self) -> None:
        if self._revision == self._history.revision:
            return
        self._revision = self._history.revision
        chosen = self.entries[self.currentRow()] if self.currentRow() >= 0 else None
        self.entries = list(self._history.entries)
        # The rows are painted from the entries, so the items only need to be as many.
        while self.count() > len(self.entries):
            self.takeItem(self.count() - 1)
        self.addItems([""] * (len(self.entries) - self.count()))
        if chosen in self.entries:
            self.selectionModel().setCurrentIndex(
                self.model().index(self.entries.index(chosen), 0),
                QtCore.QItemSelectionModel.SelectionFlag.ClearAndSelect,
            )
        self.viewport().update()

    def show_newest(self) -> None:
        self.refresh()
        self.setCurrentRow(0)
        self.scrollToTop()

    def keyPressEvent(self, event: QtGui.QKeyEvent) -> None:
        if event.key() in _OPENING_KEYS and self.entries:
            self._on_pick(self.entries[max(0, self.currentRow())])
        else:
            super().keyPressEvent(event)

    def paintEvent(self, event: QtGui.QPaintEvent) -> None:
        super().paintEvent(event)
        if not self.entries:
            with painting(self.viewport()) as painter:
                box = QtCore.QRectF(self.viewport().rect())
                draw_text(painter, box, "None so far", 12 * theme.unit(self), theme.FAINT, CENTRE)


class _RowPainter(QtWidgets.QStyledItemDelegate):
    def __init__(self, alarms: AlarmList) -> None:
        super().__init__(alarms)
        self._alarms = alarms

    def sizeHint(self, option: QtWidgets.QStyleOptionViewItem, index: QtCore.QModelIndex) -> QtCore.QSize:
        return QtCore.QSize(1, round(self._alarms.row_u * theme.unit(self._alarms)))

    def paint(
        self, painter: QtGui.QPainter, option: QtWidgets.QStyleOptionViewItem, index: QtCore.QModelIndex
    ) -> None:
        entry, u = self._alarms.entries[index.row()], theme.unit(self._alarms)
        box = QtCore.QRectF(option.rect)
        is_wide, priority = box.width() >= _WIDE_U * u, wording.alarm_priority(entry.alarm)
        if not is_wide and box.bottom() > self._alarms.viewport().height() + 3 * u:
            return  # with no scroll bar beside it, half a row looks like a fault
        size_px = (13 if is_wide else 11) * u
        painter.save()
        painter.setRenderHint(QtGui.QPainter.RenderHint.Antialiasing)
        if is_wide:
            is_chosen = option.state & QtWidgets.QStyle.StateFlag.State_Selected
            draw_box(
                painter, box.adjusted(2, 1, -2, -1), theme.CONTROL_DOWN if is_chosen else theme.CONTROL, 3 * u
            )
        stripe = QtCore.QRectF(box.left() + 7 * u, box.top() + 0.2 * box.height(), 3 * u, 0.6 * box.height())
        draw_box(painter, stripe, theme.ALARM_COLOURS[priority] if entry.is_alarm else theme.MARK, u)
        box.adjust(16 * u, 0, -8 * u, 0)
        time_text = wording.event_time_text(entry.alarm, dated=is_wide)
        time_px = max(5.6 * size_px, text_width(time_text, size_px) + size_px) if is_wide else 0
        if is_wide:
            draw_text(painter, box, time_text, size_px, theme.MUTED)
            self._draw_particulars(painter, box.adjusted(time_px + 240 * u, 0, 0, 0), entry, u)
            box = QtCore.QRectF(box.left() + time_px, box.top(), 232 * u, box.height())
        else:
            box.adjust(0, 0, -draw_text(painter, box, time_text, size_px, theme.MUTED, RIGHT) - 6 * u, 0)
        title = f"{entry.alarm['bed']}: {entry.title}" if self._alarms.names_bed else entry.title
        colour = theme.ALARM_TEXT_COLOURS[priority] if entry.is_active else theme.TEXT
        draw_text(painter, box, title, size_px, colour, bold=entry.is_active)
        painter.restore()

    def _draw_particulars(
        self, painter: QtGui.QPainter, box: QtCore.QRectF, entry: HistoryEntry, u: float
    ) -> None:
        if entry.acknowledged:
            draw_icon(
                painter, "check", QtCore.QPointF(box.right() - 7 * u, box.center().y()), 14 * u, theme.MUTED
            )
        box.adjust(0, 0, -22 * u, 0)
        used = draw_text(painter, box, entry.outcome, 12 * u, theme.MUTED, RIGHT)
        draw_text(painter, box.adjusted(0, 0, -used - 12 * u, 0), wording.alarm_detail(entry.alarm), 12 * u)
