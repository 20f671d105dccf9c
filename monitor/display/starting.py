"""The window of the first start, while the kernels are compiled."""

import time
from collections.abc import Callable

from pyqtgraph.Qt import QtGui

from monitor.display import theme
from monitor.display.application import LiveWindow
from monitor.display.widgets.controls import column
from monitor.display.widgets.painting import CENTRE, Caption
from monitor.display.wording import duration_text


class StartingWindow(LiveWindow):
    def __init__(self, on_shown: Callable[[], None]) -> None:
        super().__init__(frames_per_s=2)
        self.setWindowTitle("ecgmon - starting")
        self._on_shown, self._began_s = on_shown, time.monotonic()
        self.elapsed = Caption(size_u=16, align=CENTRE)
        lines = (
            Caption(
                "Nobody is being monitored yet", size_u=34, colour=theme.WARNING, align=CENTRE, bold=True
            ),
            Caption(
                "ecgmon is compiling its signal analysis for this computer.",
                size_u=18,
                colour=theme.TEXT,
                align=CENTRE,
            ),
            Caption(
                "This happens once, and takes from 15 seconds to a few minutes.", size_u=18, align=CENTRE
            ),
            self.elapsed,
        )
        self.setLayout(column(Caption(), *lines, Caption(), stretch=(4, 2, 1, 1, 1, 4)))

    def advance(self) -> None:
        self.elapsed.set_text(duration_text(time.monotonic() - self._began_s))

    def paintEvent(self, event: QtGui.QPaintEvent) -> None:
        self._on_shown()
