"""The central station's window."""

import math
import time

from pyqtgraph.Qt import QtCore, QtGui, QtWidgets

from monitor.display import theme
from monitor.display.application import LiveWindow
from monitor.display.central.tile import Tile
from monitor.display.review.alarm_list import AlarmList
from monitor.display.review.idleness import Idleness
from monitor.display.review.pages import ReviewPage
from monitor.display.sound.alarm_sound import AlarmSound
from monitor.display.sound.speaker import Speaker
from monitor.display.state.bed import Bed
from monitor.display.state.history import HistoryEntry
from monitor.display.state.status import Status
from monitor.display.state.ward import Ward
from monitor.display.widgets.banner import Banner
from monitor.display.widgets.controls import GAP_PX, Button, add_key, column, row
from monitor.display.widgets.header import Clock, SoundSign, StatusLine
from monitor.display.widgets.painting import CENTRE, draw_text, painting
from monitor.mqtt import Subscriber

FRAMES_PER_S = 25
TOPICS = ("status", "active", "alarm", "vitals", "beat", "wave")
_SMALLEST_TILE_PX = (240, 68)
_TILE_SHAPE = 3.6  # width over height
_TALLEST_TILE_SHARE = 0.5
_ENLARGED_SHARE = 0.42
_LOOK_EVERY_FRAMES = 3


class TileGrid(QtWidgets.QWidget):
    """Fits the beds into the room there is, and turns pages when they do not all fit."""

    def __init__(self, ward: Ward) -> None:
        super().__init__()
        self.setSizePolicy(QtWidgets.QSizePolicy.Policy.Ignored, QtWidgets.QSizePolicy.Policy.Ignored)
        self.tiles: dict[Bed, Tile] = {}
        self.enlarged: Tile | None = None
        self.page, self.page_count = 0, 1
        self._ward = ward
        self._beds: list[Bed] = []

    @property
    def shown_tiles(self) -> list[Tile]:
        return [*self.tiles.values(), *([self.enlarged] if self.enlarged else [])]

    def follow_ward(self) -> None:
        if (beds := list(self._ward.beds.values())) != self._beds:
            self._beds = beds
            self.enlarge(self.enlarged.bed if self.enlarged and self.enlarged.bed in beds else None)

    def enlarge(self, bed: Bed | None) -> None:
        if self.enlarged and self.enlarged.bed is not bed:
            self.enlarged.deleteLater()
            self.enlarged = None
        if bed and not self.enlarged:
            self.enlarged = self._add_tile(bed, enlarged=True)
        self._arrange()

    def turn_page(self, direction: int) -> None:
        self.page = (self.page + direction) % self.page_count
        self._arrange()

    def resizeEvent(self, event: QtGui.QResizeEvent) -> None:
        self._arrange()

    def paintEvent(self, event: QtGui.QPaintEvent) -> None:
        if not self._beds:
            with painting(self) as painter:
                text = "No beds yet. Each appears here when its monitor connects to the broker."
                draw_text(
                    painter, QtCore.QRectF(self.rect()), text, 14 * theme.unit(self), theme.MUTED, CENTRE
                )

    def _add_tile(self, bed: Bed, *, enlarged: bool = False) -> Tile:
        tile = Tile(bed, self._toggle, enlarged=enlarged)
        tile.setParent(self)
        tile.show()
        return tile

    def _toggle(self, bed: Bed) -> None:
        self.enlarge(None if self.enlarged and self.enlarged.bed is bed else bed)

    def _arrange(self) -> None:
        room = self.rect()
        if self.enlarged:
            height = round(_ENLARGED_SHARE * room.height())
            self.enlarged.setGeometry(0, 0, room.width(), height - GAP_PX)
            room.setTop(height)
        most_columns = max(1, room.width() // _SMALLEST_TILE_PX[0])
        most_rows = max(1, room.height() // _SMALLEST_TILE_PX[1])
        capacity = most_columns * most_rows
        self.page_count = max(1, math.ceil(len(self._beds) / capacity))
        self.page = min(self.page, self.page_count - 1)
        beds = self._beds[self.page * capacity :][:capacity]
        for bed in set(self.tiles) - set(beds):
            self.tiles.pop(bed).deleteLater()
        self.tiles = {bed: self.tiles.get(bed) or self._add_tile(bed) for bed in beds}
        count = max(1, min(len(self._beds), capacity))
        shapes = [(columns, math.ceil(count / columns)) for columns in range(1, most_columns + 1)]
        columns, rows = max(
            (shape for shape in shapes if shape[1] <= most_rows),
            key=lambda shape: min(room.width() / shape[0] / _TILE_SHAPE, room.height() / shape[1]),
        )
        width = (room.width() + GAP_PX) // columns
        height = min((room.height() + GAP_PX) // rows, round(_TALLEST_TILE_SHARE * self.height()))
        for index, tile in enumerate(self.tiles.values()):
            place = QtCore.QPoint(index % columns * width, room.top() + index // columns * height)
            tile.setGeometry(QtCore.QRect(place, QtCore.QSize(width - GAP_PX, height - GAP_PX)))
        self.update()


class Wall(LiveWindow):
    def __init__(self, subscriber: Subscriber, broker_name: str, speaker: Speaker | None = None) -> None:
        super().__init__(FRAMES_PER_S)
        self.setWindowTitle(f"ecgmon central - {broker_name}")
        self._subscriber, self._broker_name = subscriber, broker_name
        self.ward, self.sound = Ward(), AlarmSound(speaker or Speaker())
        self.grid = TileGrid(self.ward)
        self.banner, self.sound_sign, self.clock = Banner(names_bed=True), SoundSign(), Clock()
        self.status_line = StatusLine()
        self.acknowledge = Button(
            "Acknowledge", self._acknowledge, icon="check", key="A", width_u=92, height_u=44
        )
        self.pause_audio = Button(
            "Pause audio", self._pause_audio, icon="bell_off", key="S", width_u=92, height_u=44
        )
        self.remove_offline = Button(
            "Clear offline", self.ward.remove_offline, icon="close", key="X", width_u=92, height_u=44
        )
        self.next_page = Button(
            "", lambda: self.grid.turn_page(1), icon="right", key="PgDown", width_u=66, height_u=44
        )
        self.history_button = Button(
            "History", self._toggle_history, icon="history", key="H", width_u=66, height_u=44
        )
        self.history_list = AlarmList(self.ward.history, self._review, row_u=38, names_bed=True)
        self.review = ReviewPage(
            self.status_line.notify, lambda: self._show_past(self.history_list), names_bed=True
        )
        self.past, self._idleness = QtWidgets.QStackedWidget(), Idleness(self)
        self.past.setSizePolicy(QtWidgets.QSizePolicy.Policy.Ignored, QtWidgets.QSizePolicy.Policy.Ignored)
        for page in (self.history_list, self.review):
            self.past.addWidget(page)
        self._newest: HistoryEntry | None = None
        # The page button comes and goes, so it stands where it cannot move the others.
        buttons = (
            self.next_page,
            self.acknowledge,
            self.pause_audio,
            self.history_button,
            self.remove_offline,
        )
        top = row(self.banner, *buttons, self.sound_sign, self.clock, stretch=(1,))
        self.banner.idle_text = "Central station"
        layout = column(top, self.past, self.grid, self.status_line, stretch=(0, 3, 2, 0))
        layout.setContentsMargins(GAP_PX, GAP_PX, GAP_PX, 1)
        self.setLayout(layout)
        self.next_page.hide()
        add_key(self, "PgUp", lambda: self.grid.turn_page(-1))
        self._escape = add_key(
            self, "Esc", lambda: self._show_past(None) if self.past.isVisible() else self.grid.enlarge(None)
        )
        self._show_past(None)
        self.sound.speaker.check()

    def advance(self) -> None:
        now_s = time.monotonic()
        for bed, beat in self.ward.take(self._subscriber.drain(), now_s):
            for tile in (self.grid.tiles.get(bed), self.grid.enlarged):
                if tile and tile.bed is bed:
                    tile.show_beat(beat, now_s)
        if self.frame_count % _LOOK_EVERY_FRAMES == 0:
            self._show_state(now_s)
        self.banner.advance(now_s)
        for tile in self.grid.shown_tiles:
            tile.advance(now_s)

    def _show_state(self, now_s: float) -> None:
        ward, grid = self.ward, self.grid
        ward.review(now_s)
        grid.follow_ward()
        for tile in grid.shown_tiles:
            tile.show_state(ward.alarms_of[tile.bed.name], now_s)
        self.banner.show_alarms(
            [alarm for alarm in ward.alarms if not alarm["acknowledged"]] or ward.alarms, now_s
        )
        self.sound.update(ward.sounding, ward.causes, now_s)
        pause_left_s = ward.pause_left_s(now_s)
        self.sound_sign.show_sound(pause_left_s, self.sound.speaker.mute)
        self.pause_audio.show_state(
            text="Resume audio" if pause_left_s else "Pause audio", lit=pause_left_s > 0
        )
        self.remove_offline.setEnabled(any(bed.is_offline for bed in ward.beds.values()))
        self.next_page.setVisible(grid.page_count > 1)
        self.next_page.show_state(text=f"Page {grid.page + 1}/{grid.page_count}")
        self.clock.advance()
        self._follow_history(now_s)
        self.status_line.show_statuses(self._statuses(now_s), now_s)

    def _follow_history(self, now_s: float) -> None:
        newest = next(iter(self.ward.history.entries), None)
        if self.past.isVisible() and (newest is not self._newest or self._idleness.is_left(now_s)):
            self._show_past(None)
        self._newest = newest
        self.history_list.refresh()
        if self.review.isVisible() and self.frame_count % (8 * _LOOK_EVERY_FRAMES) == 0:
            self.review.refresh()

    def _toggle_history(self) -> None:
        self._show_past(None if self.past.isVisible() else self.history_list)
        self.history_list.show_newest()

    def _review(self, entry: HistoryEntry) -> None:
        self._show_past(self.review)
        self.review.show_entry(entry, self.ward.history.neighbour)

    def _show_past(self, page: QtWidgets.QWidget | None) -> None:
        """Above the beds, which stay in view."""
        self.past.setVisible(page is not None)
        self.past.setCurrentWidget(page or self.history_list)
        self.history_button.show_state(lit=page is not None)
        self._escape.setEnabled(page is not self.review)  # which has its own
        self._idleness.watch(page is not None)
        (self.history_list if page is self.history_list else self).setFocus()

    def _statuses(self, now_s: float) -> list[Status]:
        ward, link = self.ward, self.ward.link
        state = "connecting" if link is None else "connected" if link.connected else "lost"
        in_sight = sum(bed.absence(now_s) is None for bed in ward.beds.values())
        statuses = [
            Status(f"Broker {self._broker_name}: {state}", link.connected if link else None),
            Status(
                f"{in_sight} of {len(ward.beds)} beds in sight",
                in_sight == len(ward.beds) if ward.beds else None,
            ),
        ]
        if ward.ignored_count:
            statuses.append(Status(f"Messages ignored: {ward.ignored_count}", False))
        return statuses

    def _acknowledge(self) -> None:
        self.ward.acknowledge()
        self.sound.silence()

    def _pause_audio(self) -> None:
        self.ward.toggle_audio_pause(time.monotonic())
        self.sound.silence()
