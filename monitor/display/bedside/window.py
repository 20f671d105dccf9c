"""The bedside window. Pages open inside it, so the banner, the rate and a live trace are never covered."""

import dataclasses
import time
from functools import partial

from pyqtgraph.Qt import QtWidgets

from drivers.source import Origin
from monitor.alarms.kinds import Priority
from monitor.alarms.limits import AlarmLimits
from monitor.common.errors import reason
from monitor.display import wording
from monitor.display.application import LiveWindow
from monitor.display.bedside.freeze_page import FreezePage
from monitor.display.bedside.inbox import Inbox
from monitor.display.bedside.limits_page import LimitsPage
from monitor.display.bedside.method.page import MethodPage
from monitor.display.bedside.overview import COLUMN_SHARES, Overview
from monitor.display.bedside.plots import Card
from monitor.display.bedside.replay_bar import ReplayBar
from monitor.display.bedside.setup_page import SetupPage
from monitor.display.bedside.trends_page import TrendsPage
from monitor.display.review.alarm_list import AlarmList
from monitor.display.review.idleness import Idleness
from monitor.display.review.pages import ReviewPage
from monitor.display.sound.alarm_sound import AlarmSound, sounding_causes
from monitor.display.sound.speaker import Speaker
from monitor.display.state import status
from monitor.display.state.history import HistoryEntry
from monitor.display.widgets.banner import Banner
from monitor.display.widgets.controls import GAP_PX, Button, add_key, column, row
from monitor.display.widgets.header import BedSign, Clock, SoundSign, StatusLine
from monitor.display.widgets.sweep import Sweep
from monitor.display.widgets.sweep_layout import STANDBY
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
        self.replay_bar = ReplayBar(monitor, self.inbox.history, self.sweep, self.status_line.notify)
        self._idleness, self._trends_due_s = Idleness(self), 0.0
        self._build_pages()
        self._build_buttons()
        self.vitals.clicked.connect(self._show_usual_beat)
        signs = (self.bed_sign, self.banner, self.technical_banner, self.sound_sign, self.clock)
        self._column = column(
            row(*signs, stretch=(0, 3, 2)),
            row(self.sweep, self.vitals, stretch=COLUMN_SHARES),
            self.pages,
            self.replay_bar,
            row(*self.buttons.values(), stretch=[max(len(each.label), 7) for each in self.buttons.values()]),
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
        if (news.high_alarm and self.pages.currentWidget() in self._pages_of_past) or self._idleness.is_left(
            now_s
        ):
            self.show_page(self.overview)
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
        for name, own in self._page_of.items():
            self.buttons[name].show_state(lit=own is (self._opener if page is self.review else page))
        self._idleness.watch(page in self._pages_of_past)
        (self.history_list if page is self.history else self).setFocus()

    def _build_pages(self) -> None:
        self.overview = Overview(self.inbox, self._review, self._explain_window)
        go_back, notify = partial(self.show_page, self.overview), self.status_line.notify
        self.history_list = AlarmList(self.inbox.history, self._review, row_u=38)
        self.history = Card("Alarm history. Choose an alarm to see its strip.", self.history_list)
        add_key(self.history, "Esc", go_back)
        self._opener: QtWidgets.QWidget = self.history  # of the review
        self.review = ReviewPage(notify, lambda: self.show_page(self._opener))
        self.trends = TrendsPage(self.inbox.memory, self._review_moment, go_back)
        self.freeze = FreezePage(self.inbox, self.sweep, notify, go_back)
        self.method = MethodPage(self.inbox, notify, go_back)
        self.limits = LimitsPage(self._apply_limits, self._keep_limits, go_back)
        self.setup = SetupPage(self, self.sweep, self.sound, go_back)
        self.pages = QtWidgets.QStackedWidget()
        self.pages.setSizePolicy(QtWidgets.QSizePolicy.Policy.Ignored, QtWidgets.QSizePolicy.Policy.Ignored)
        self._page_of = {
            "freeze": self.freeze,
            "history": self.history,
            "trends": self.trends,
            "method": self.method,
            "limits": self.limits,
            "setup": self.setup,
        }
        # A new high alarm closes these, as does a minute without a touch.
        self._pages_of_past = (self.freeze, self.history, self.trends, self.review)
        for page in (self.overview, self.review, *self._page_of.values()):
            self.pages.addWidget(page)

    def _build_buttons(self) -> None:
        self.buttons = {
            name: Button(text, action, icon=icon, key=key, height_u=_BAR_HEIGHT_U)
            for name, text, icon, key, action in (
                ("acknowledge", "Acknowledge", "check", "A", self._acknowledge),
                ("pause_audio", "Pause audio", "bell_off", "S", self._pause_audio),
                ("mark", "Mark", "mark", "K", self._mark),
                ("freeze", "Freeze", "freeze", "F", partial(self._toggle_page, "freeze")),
                ("history", "History", "history", "H", partial(self._toggle_page, "history")),
                ("trends", "Trends", "trends", "T", partial(self._toggle_page, "trends")),
                ("method", "Method", "method", "M", partial(self._toggle_page, "method")),
                ("limits", "Limits", "limits", "L", partial(self._toggle_page, "limits")),
                ("relearn", "Relearn", "relearn", "R", self._relearn),
                ("standby", "Standby", "standby", "Y", self._toggle_standby),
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
            if wording.is_technical(alarm)
            and alarm["priority"] != Priority.HIGH
            and alarm["kind"] != "standby"
        ]
        self.technical_banner.idle_text = status.replay_notice(snapshot)
        self.technical_banner.show_alarms(technical, now_s)
        self.banner.show_alarms(
            [self.inbox.memory.clocked(alarm) for alarm in snapshot.alarms if alarm not in technical], now_s
        )
        self.sound.update(snapshot.sounding, sounding_causes(snapshot.alarms, snapshot.sounding), now_s)

    def _show_state(self, snapshot: Snapshot, now_s: float) -> None:
        latest = status.current_vitals(self.inbox.vitals, snapshot)
        self.vitals.show_vitals(latest, snapshot.alarms, self.monitor.limits)
        clock, memory = self.monitor.info.clock, self.inbox.memory
        self.clock.advance(clock.text(snapshot.time_s) if clock else None)
        self._show_standby(wording.in_standby(snapshot.alarms))
        if memory.problem:
            self.status_line.notify(memory.problem)
            memory.problem = ""
        if self.trends.isVisible() and now_s >= self._trends_due_s:
            self._trends_due_s = now_s + _PLOT_EVERY_S
            self.trends.refresh(snapshot.time_s)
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

    def _show_standby(self, on: bool) -> None:
        self.buttons["standby"].show_state(text="Resume" if on else "Standby", lit=on)
        watermark = STANDBY if on else wording.ORIGIN_MARKS.get(self.monitor.info.origin, "")
        if watermark != self.sweep.watermark:
            self.sweep.watermark = watermark
            self.sweep.redraw()

    def _toggle_page(self, name: str) -> None:
        page = self._page_of[name]
        if name == "freeze" and self.pages.currentWidget() is self.method:
            self.method.toggle_freeze()
            return
        if self.buttons[name].lit:
            self.show_page(self.overview)
            return
        self.show_page(page)
        if page is self.freeze:
            self.freeze.freeze()
        elif page is self.history:
            self.history_list.show_newest()
        elif page is self.trends:
            self.trends.open(self.monitor.snapshot().time_s)
        elif page is self.limits:
            self.limits.edit(self.monitor.limits)

    def _explain_window(self) -> None:
        self.show_page(self.method)
        self.method.show_sheet(self.method.window_sheet)

    def _show_usual_beat(self) -> None:
        if self.pages.currentWidget() is self.overview:
            self.show_page(self.method)
            self.method.show_sheet(self.method.beat_sheet)

    def _review(self, entry: HistoryEntry) -> None:
        self._opener = self.history
        self.show_page(self.review)
        self.review.show_entry(entry, self.inbox.history.neighbour)

    def _review_moment(self, at_s: float) -> None:
        self._opener = self.trends
        self.show_page(self.review)
        self.review.show_entry(self.inbox.memory.entry_at(at_s), self.inbox.memory.entry_beside)

    def _mark(self) -> None:
        self.monitor.mark()
        self.status_line.notify("Marked. Its strip is in History.")

    def _toggle_standby(self) -> None:
        self.monitor.set_standby(not self.buttons["standby"].lit)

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
        self.status_line.notify("The new limits are in force until the monitor stops.")
        self.show_page(self.overview)

    def _keep_limits(self, limits: AlarmLimits) -> None:
        try:
            self.monitor.keep_limits(limits)
        except OSError as error:
            self.status_line.notify(f"The new limits are in force, but could not be kept: {reason(error)}.")
        else:
            self.status_line.notify("The new limits are in force, and are kept for this bed's next start.")
        self.show_page(self.overview)
