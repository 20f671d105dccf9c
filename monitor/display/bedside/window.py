"""The bedside window. Pages open inside it, so the banner, the rate and a live trace are never covered."""

import dataclasses
import time
from functools import partial

from pyqtgraph.Qt import QtWidgets

from drivers.source import Origin
from monitor.alarms.kinds import Priority
from monitor.alarms.limits import AlarmLimits
from monitor.display import wording
from monitor.display.application import LiveWindow
from monitor.display.bedside.alarm_list import AlarmList
from monitor.display.bedside.history import HistoryEntry
from monitor.display.bedside.inbox import Inbox
from monitor.display.bedside.limits_page import LimitsPage
from monitor.display.bedside.method.page import MethodPage
from monitor.display.bedside.overview import COLUMN_SHARES, Overview
from monitor.display.bedside.plots import Card
from monitor.display.bedside.replay_bar import ReplayBar
from monitor.display.bedside.setup_page import SetupPage
from monitor.display.bedside.strip_pages import FreezePage, ReviewPage
from monitor.display.sound.alarm_sound import AlarmSound, sounding_causes
from monitor.display.sound.speaker import Speaker
from monitor.display.state import status
from monitor.display.widgets.banner import Banner
from monitor.display.widgets.controls import GAP_PX, Button, add_key, column, row
from monitor.display.widgets.header import BedSign, Clock, SoundSign, StatusLine
from monitor.display.widgets.sweep import Sweep
from monitor.display.widgets.vitals import VitalsPanel
from monitor.live import Monitor, Snapshot

FRAMES_PER_S = 30
_SWEEP_LAG_S = 0.08
_PLOT_EVERY_S = 0.9  # vitals come once a second, but far more often in a fast replay
_BAR_HEIGHT_U = 44

# The heights of the live part and of what lies under it.
_OVERVIEW_SHARES = (71, 29)
_PAGE_SHARES = (23, 77)


class BedsideWindow(LiveWindow):
    def __init__(self, monitor: Monitor, speaker: Speaker | None = None) -> None:
        super().__init__(FRAMES_PER_S)
        self.monitor, self.inbox = monitor, Inbox(monitor)
        self.sound = AlarmSound(speaker or Speaker())
        self._plots_due_s, self._plotted = 0.0, (-1, 0.0, False)
        self.bed_sign, self.sound_sign, self.clock = BedSign(92, _BAR_HEIGHT_U), SoundSign(), Clock()
        self.banner, self.technical_banner, self.status_line = Banner(), Banner(), StatusLine()
        self.sweep, self.vitals = Sweep(self.inbox.store, _SWEEP_LAG_S), VitalsPanel()
        self.replay_bar = ReplayBar(monitor, self.sweep, self.status_line.notify)
        self._build_pages()
        self._build_buttons()
        self.vitals.clicked.connect(self._show_usual_beat)
        signs = (self.bed_sign, self.banner, self.technical_banner, self.sound_sign, self.clock)
        self._column = column(
            row(*signs, stretch=(0, 3, 2)),
            row(self.sweep, self.vitals, stretch=COLUMN_SHARES),
            self.pages,
            self.replay_bar,
            row(*self.buttons.values(), stretch=[1] * len(self.buttons)),
            self.status_line,
        )
        self._column.setContentsMargins(GAP_PX, GAP_PX, GAP_PX, 1)
        self.setLayout(self._column)
        self.show_page(self.overview)
        self._begin_run()
        self.sound.speaker.check()

    def advance(self) -> None:
        now_s, news = time.monotonic(), self.inbox.take_in()
        if news.new_run:
            self._begin_run()
        for beat in news.beats:
            self.sweep.show_beat(beat)
        if news.pulse:
            self.vitals.show_beat(now_s)
        if news.vitals and self.pages.currentWidget() is self.review:
            self.review.refresh()
        self.sweep.advance(now_s)
        self.vitals.advance(now_s)
        snapshot = self.monitor.snapshot()
        self._announce(snapshot, now_s)
        if self.pages.currentWidget() is self.method:
            self.method.advance(status.current_vitals(self.inbox.vitals, snapshot), now_s)
        if news.pulse and self.setup.beat_tone.isChecked():
            self.sound.beat(now_s)
        # Numbers and signs need no more than ten looks a second.
        if self.frame_count % 3 == 0:
            self._show_state(snapshot, now_s)

    def show_page(self, page: QtWidgets.QWidget) -> None:
        is_overview = page is self.overview
        self.pages.setCurrentWidget(page)
        is_replay = self.monitor.info.origin is not Origin.LIVE
        self.replay_bar.setVisible(is_replay and page in (self.overview, self.method))
        for index, share in enumerate(_OVERVIEW_SHARES if is_overview else _PAGE_SHARES, start=1):
            self._column.setStretch(index, share)
        self.sweep.configure(dataclasses.replace(self.sweep.settings, small=not is_overview))
        for name, pages in self._pages_of.items():
            self.buttons[name].show_state(lit=page in pages)
        (self.history_list if page is self.history else self).setFocus()

    def _build_pages(self) -> None:
        self.overview = Overview(self.inbox, self._review, self._explain_window)
        go_back, notify = partial(self.show_page, self.overview), self.status_line.notify
        self.history_list = AlarmList(self.inbox.history, self._review, row_u=38)
        self.history = Card("Alarm history. Choose an alarm to see its strip.", self.history_list)
        add_key(self.history, "Esc", go_back)
        self.review = ReviewPage(self.inbox, notify, partial(self.show_page, self.history))
        self.freeze = FreezePage(self.inbox, self.sweep, notify, go_back)
        self.method = MethodPage(self.inbox, notify, go_back)
        self.limits = LimitsPage(self._apply_limits, go_back)
        self.setup = SetupPage(self, self.sweep, self.sound, go_back)
        self.pages = QtWidgets.QStackedWidget()
        self.pages.setSizePolicy(QtWidgets.QSizePolicy.Policy.Ignored, QtWidgets.QSizePolicy.Policy.Ignored)
        for page in (
            self.overview,
            self.history,
            self.review,
            self.freeze,
            self.method,
            self.limits,
            self.setup,
        ):
            self.pages.addWidget(page)
        self._pages_of = {
            "freeze": (self.freeze,),
            "history": (self.history, self.review),
            "method": (self.method,),
            "limits": (self.limits,),
            "setup": (self.setup,),
        }

    def _build_buttons(self) -> None:
        self.buttons = {
            name: Button(text, action, icon=icon, key=key, height_u=_BAR_HEIGHT_U)
            for name, text, icon, key, action in (
                ("acknowledge", "Acknowledge", "check", "A", self._acknowledge),
                ("pause_audio", "Pause audio", "bell_off", "S", self._pause_audio),
                ("freeze", "Freeze", "freeze", "F", partial(self._toggle_page, "freeze")),
                ("history", "History", "history", "H", partial(self._toggle_page, "history")),
                ("method", "Method", "method", "M", partial(self._toggle_page, "method")),
                ("limits", "Limits", "limits", "L", partial(self._toggle_page, "limits")),
                ("relearn", "Relearn", "relearn", "R", self._relearn),
                ("setup", "Setup", "setup", "U", partial(self._toggle_page, "setup")),
            )
        }

    def _begin_run(self) -> None:
        bed, origin = self.monitor.bed, self.monitor.info.origin
        self.setWindowTitle(" - ".join(filter(None, ("ecgmon", bed, wording.ORIGIN_MARKS.get(origin)))))
        self.bed_sign.show_bed(bed, origin)
        self.setup.summary.set_text(self.monitor.info.summary)
        self.sweep.watermark = wording.ORIGIN_MARKS.get(origin, "")
        self.sweep.show_store(self.inbox.store)

    def _announce(self, snapshot: Snapshot, now_s: float) -> None:
        # `unmonitored` takes the place of the alarm that it supersedes, and leaves its cause in view.
        technical = [
            alarm
            for alarm in snapshot.alarms
            if wording.is_technical(alarm) and wording.alarm_priority(alarm) is not Priority.HIGH
        ]
        self.technical_banner.idle_text = status.replay_notice(snapshot)
        self.technical_banner.show_alarms(technical, now_s)
        self.banner.show_alarms([alarm for alarm in snapshot.alarms if alarm not in technical], now_s)
        self.sound.update(snapshot.sounding, sounding_causes(snapshot.alarms, snapshot.sounding), now_s)

    def _show_state(self, snapshot: Snapshot, now_s: float) -> None:
        latest = status.current_vitals(self.inbox.vitals, snapshot)
        self.vitals.show_vitals(latest, snapshot.alarms, self.monitor.limits)
        self.clock.advance()
        self.sound_sign.show_sound(snapshot.audio_pause_left_s, self.sound.speaker.mute)
        is_paused = snapshot.audio_pause_left_s > 0
        self.buttons["pause_audio"].show_state(
            text="Resume audio" if is_paused else "Pause audio", lit=is_paused
        )
        self.status_line.show_statuses(status.statuses(self.monitor, snapshot), now_s)
        self.history_list.refresh()
        self.overview.recent.refresh()
        if self.replay_bar.isVisible():
            self.replay_bar.show_snapshot(snapshot)
        plotted = (
            id(self.inbox.store),
            self.inbox.vitals[-1]["t"] if self.inbox.vitals else 0.0,
            latest is None,
        )
        if plotted != self._plotted and now_s >= self._plots_due_s and self.overview.isVisible():
            self._plots_due_s, self._plotted = now_s + _PLOT_EVERY_S, plotted
            self.overview.show_measures(latest, stalled=snapshot.stalled)

    def _toggle_page(self, name: str) -> None:
        pages = self._pages_of[name]
        if name == "freeze" and self.pages.currentWidget() is self.method:
            self.method.toggle_freeze()
            return
        if self.pages.currentWidget() in pages:
            self.show_page(self.overview)
            return
        self.show_page(pages[0])
        if pages[0] is self.freeze:
            self.freeze.freeze()
        elif pages[0] is self.limits:
            self.limits.edit(self.monitor.limits)

    def _explain_window(self) -> None:
        self.show_page(self.method)
        self.method.show_sheet(self.method.window_sheet)

    def _show_usual_beat(self) -> None:
        if self.pages.currentWidget() is self.overview:
            self.show_page(self.method)
            self.method.show_sheet(self.method.beat_sheet)

    def _review(self, entry: HistoryEntry) -> None:
        self.show_page(self.review)
        self.review.show_entry(entry)

    def _acknowledge(self) -> None:
        self.monitor.acknowledge()
        self.sound.silence()

    def _pause_audio(self) -> None:
        self.monitor.pause_audio()
        self.sound.silence()

    def _relearn(self) -> None:
        self.monitor.relearn()
        self.status_line.notify("Learning the patient's beats afresh.")

    def _apply_limits(self, limits: AlarmLimits) -> None:
        self.monitor.set_limits(limits)
        self.status_line.notify("The new limits are in force.")
        self.show_page(self.overview)
