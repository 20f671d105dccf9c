"""What lies under the trace when no page is open: Poincaré plot, trends and recent alarms."""

from collections.abc import Callable

from pyqtgraph.Qt import QtCore, QtWidgets

from monitor.common.events import VitalsEvent
from monitor.display.bedside.inbox import Inbox
from monitor.display.bedside.plots import POINCARE_S, Card, PoincarePlot, trend_plots
from monitor.display.review.alarm_list import AlarmList
from monitor.display.state.history import HistoryEntry
from monitor.display.widgets.controls import row

# The widths of the left and right parts, which the trace and the heart rate above share.
COLUMN_SHARES = (73, 27)


class Overview(QtWidgets.QWidget):
    def __init__(
        self, inbox: Inbox, review: Callable[[HistoryEntry], None], explain: Callable[[], None]
    ) -> None:
        super().__init__()
        self._inbox = inbox
        self.poincare, self.trends = PoincarePlot(), trend_plots()
        self.recent = AlarmList(inbox.history, review, row_u=20)
        self.recent.setFocusPolicy(QtCore.Qt.FocusPolicy.NoFocus)
        self.recent.setVerticalScrollBarPolicy(QtCore.Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        for plot in (self.poincare, *self.trends):
            plot.clicked.connect(explain)
        plots = row(self.poincare, *self.trends, stretch=(10, 9, 10, 13, 10))
        self.setLayout(row(plots, Card("Recent alarms", self.recent), stretch=COLUMN_SHARES))

    def show_measures(self, latest: VitalsEvent | None, *, stalled: bool) -> None:
        store = self._inbox.store
        # In a stall the trace's clock stops, so its last beats would never grow old.
        beats = [] if stalled else store.beats_between(store.end_s - POINCARE_S, float("inf"))
        self.poincare.show_beats(beats)
        for trend in self.trends:
            trend.show_trend(self._inbox.vitals, latest)
