"""The controls of a replay: pause, seek, speed, next alarm, reference labels and open."""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path

from pyqtgraph.Qt import QtCore, QtGui, QtWidgets

from drivers.source import SourceError
from monitor.alarms.kinds import Priority
from monitor.display import theme, wording
from monitor.display.bedside.reference import ReferenceLabels
from monitor.display.review.file_dialogs import ask_for_file
from monitor.display.state.history import AlarmHistory
from monitor.display.widgets.controls import Button, add_key, row
from monitor.display.widgets.painting import CENTRE, Caption, Painted, draw_box
from monitor.display.widgets.sweep import Sweep
from monitor.live import Monitor, Snapshot
from replay.demo import CYCLE_S

SPEEDS = (0.25, 0.5, 1.0, 2.0, 5.0, 10.0, 30.0, math.inf)
_SKIP_S = 10
_HEIGHT_U = 34


class SeekBar(Painted):
    """Seeks when the finger lifts, since every seek analyses a minute again."""

    def __init__(self, on_seek: Callable[[float], None]) -> None:
        super().__init__(height_u=_HEIGHT_U)
        self.held_share: float | None = None
        self.ticks: list[tuple[float, str]] = []
        self._share, self._on_seek = 0.0, on_seek

    def show_share(self, share: float, ticks: list[tuple[float, str]]) -> None:
        """Each tick is a share and a colour."""
        self._share, self.ticks = share if self.held_share is None else self.held_share, ticks
        self.repaint_if_changed((round(self._share * self.width()), ticks))

    def mousePressEvent(self, event: QtGui.QMouseEvent) -> None:
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QtGui.QMouseEvent) -> None:
        track = self._track()
        self.held_share = min(max((event.pos().x() - track.left()) / track.width(), 0.0), 1.0)

    def mouseReleaseEvent(self, event: QtGui.QMouseEvent) -> None:
        share, self.held_share = self.held_share, None
        if share is not None:
            self._on_seek(share)

    def draw(self, painter: QtGui.QPainter, box: QtCore.QRectF, u: float) -> None:
        track = self._track()
        draw_box(painter, track, theme.OUTLINE, 2 * u)
        for share, colour in self.ticks:
            tick = QtCore.QRectF(track.left() + share * track.width() - u, 2 * u, 2 * u, track.top() - 5 * u)
            painter.fillRect(tick, QtGui.QColor(colour))
        if self.isEnabled():
            track.setWidth(track.width() * self._share)
            draw_box(painter, track, theme.MARK, 2 * u)
            knob = QtCore.QRectF(track.right() - 8 * u, track.center().y() - 8 * u, 16 * u, 16 * u)
            draw_box(painter, knob, theme.MARK, 8 * u)

    def _track(self) -> QtCore.QRectF:
        u = theme.unit(self)
        return QtCore.QRectF(10 * u, self.height() / 2 - 2 * u, max(1, self.width() - 20 * u), 4 * u)


class ReplayBar(QtWidgets.QWidget):
    def __init__(
        self, monitor: Monitor, history: AlarmHistory, sweep: Sweep, notify: Callable[[str], None]
    ) -> None:
        super().__init__()
        self._monitor, self._sweep, self._notify = monitor, sweep, notify
        self._labels = ReferenceLabels(None)
        self._history, self._ticks_of = history, (-1, 0.0, 0.0)
        self._ticks: list[tuple[float, str]] = []

        def button(text: str, action: Callable[[], object], width_u: float, **looks: str) -> Button:
            return Button(text, action, width_u=width_u, height_u=_HEIGHT_U, **looks)

        self.play = button("", self._toggle_pause, 46, icon="pause", key="Space", hint="Pause or play")
        self.seek_bar = SeekBar(self._seek_share)
        self.position = Caption(width_u=112, colour=theme.TEXT, align=CENTRE)
        self.slower = button("", lambda: self._change_speed(-1), 38, icon="minus", key="[", hint="Slower")
        self.speed = Caption(width_u=46, colour=theme.TEXT, align=CENTRE, bold=True)
        self.faster = button("", lambda: self._change_speed(1), 38, icon="plus", key="]", hint="Faster")
        self.next_alarm = button("Next alarm", monitor.next_alarm, 106, icon="next", key="N")
        self.reference = button("Reference", self._toggle_reference, 80, key="E", hint="Reference labels")
        self.reference.setEnabled(False)  # until there are labels to show
        self.open = button("Open", self._ask_for_file, 74, icon="open", key="O")
        speed = (self.slower, self.speed, self.faster)
        rest = (self.next_alarm, self.reference, self.open)
        self.setLayout(row(self.play, self.seek_bar, self.position, *speed, *rest, stretch=(0, 1)))
        for key, seconds in (("Left", -_SKIP_S), ("Right", _SKIP_S), ("PgUp", -60), ("PgDown", 60)):
            add_key(self, key, partial(self._skip, seconds))

    def show_snapshot(self, snapshot: Snapshot) -> None:
        first_s, last_s = self._bar_span_s(snapshot.time_s)
        length_s = max(last_s - first_s, 1e-9)
        held = self.seek_bar.held_share
        at_s, end_s = snapshot.time_s if held is None else first_s + held * length_s, self._monitor.span_s[1]
        if clock := self._monitor.info.clock:
            self.position.set_text(f"{clock.at(at_s):%H:%M:%S} / {clock.at(last_s):%H:%M}")
        else:
            self.position.set_text(
                " / ".join(wording.duration_text(each) for each in (at_s, end_s) if each is not None)
            )
        if self._ticks_of != (ticks_of := (self._history.revision, first_s, last_s)):
            self._ticks_of, self._ticks = ticks_of, self._ticks_between(first_s, last_s)
        self.seek_bar.setEnabled(self._monitor.can_seek)
        self.seek_bar.show_share(min(max((snapshot.time_s - first_s) / length_s, 0.0), 1.0), self._ticks)
        self.play.show_state(
            icon="play" if snapshot.paused or snapshot.ended else "pause", lit=snapshot.paused
        )
        self.speed.set_text("max" if math.isinf(snapshot.speed) else f"{snapshot.speed:g}×")
        self.next_alarm.show_state(lit=snapshot.source_state == "searching")
        self.next_alarm.setEnabled(not snapshot.ended)
        self._follow_source(has_started=snapshot.time_s > self._monitor.span_s[0] + 1)

    def open_file(self, path: Path) -> None:
        try:
            self._monitor.open(str(path))
        except SourceError as error:
            self._notify(str(error))

    def _ticks_between(self, first_s: float, last_s: float) -> list[tuple[float, str]]:
        """For the marks and the alarms, the gravest last. The low ones would fill the bar."""
        own = (entry for entry in self._history.entries if entry.source == self._monitor.info.name)
        return [
            (
                (entry.centre_s - first_s) / (last_s - first_s),
                theme.ALARM_COLOURS[wording.alarm_priority(entry.alarm)] if entry.is_alarm else theme.MARK,
            )
            for entry in sorted(own, key=lambda entry: -wording.gravest_first(entry.alarm))
            if first_s <= entry.centre_s <= last_s > first_s and entry.alarm["priority"] != Priority.LOW
        ]

    def _follow_source(self, has_started: bool) -> None:
        # Reading annotations would compete with the start-up for the first trace.
        if self._labels.source_name != self._monitor.source_name and has_started:
            self._labels = ReferenceLabels(self._monitor.source_name)
            self._show_reference(False)
        if self._labels.problem:
            self._notify(self._labels.problem)
            self._labels.problem = ""
        self.reference.setEnabled(self._labels.available)

    def _toggle_pause(self) -> None:
        snapshot = self._monitor.snapshot()
        if snapshot.ended:
            self._seek(self._monitor.span_s[0])
        self._monitor.set_paused(not (snapshot.paused or snapshot.ended))

    def _skip(self, seconds: float) -> None:
        self._seek(self._monitor.snapshot().time_s + seconds)

    def _seek_share(self, share: float) -> None:
        first_s, last_s = self._bar_span_s(self._monitor.snapshot().time_s)
        self._seek(first_s + share * (last_s - first_s))

    def _bar_span_s(self, time_s: float) -> tuple[float, float]:
        """The demo has no end, so its bar stands for the cycle that is playing."""
        first_s, last_s = self._monitor.span_s
        if last_s is not None:
            return first_s, last_s
        cycle_start_s = time_s // CYCLE_S * CYCLE_S
        return cycle_start_s, cycle_start_s + CYCLE_S

    def _seek(self, time_s: float) -> None:
        try:
            self._monitor.seek(time_s)
        except SourceError as error:
            self._notify(str(error))

    def _change_speed(self, direction: int) -> None:
        present = self._monitor.snapshot().speed
        beyond = [speed for speed in SPEEDS[::direction] if speed * direction > present * direction]
        if beyond:
            self._monitor.set_speed(beyond[0])

    def _toggle_reference(self) -> None:
        self._show_reference(self._sweep.reference is None)

    def _show_reference(self, on: bool) -> None:
        self._sweep.reference = self._labels.between if on else None
        self._sweep.redraw()
        self.reference.show_state(lit=on)

    def _ask_for_file(self) -> None:
        folder = Path(self._monitor.source_name or "").parent
        ask_for_file(
            self, "Open a recording", folder if folder.is_dir() else Path.cwd(), self.open_file, saving=False
        )
