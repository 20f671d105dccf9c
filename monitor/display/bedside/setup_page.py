"""The page for the trace's look and the sound. None of it changes the analysis."""

import dataclasses
import time
from collections.abc import Callable

from pyqtgraph.Qt import QtGui, QtWidgets

from monitor.display.application import LiveWindow
from monitor.display.sound.alarm_sound import AlarmSound
from monitor.display.widgets import paper
from monitor.display.widgets.controls import Button, Stepper, Switch, add_key, column, grid, row
from monitor.display.widgets.painting import Caption
from monitor.display.widgets.sweep import Sweep
from monitor.display.widgets.sweep_layout import screen_px_per_mm

_VOLUMES = (0.2, 0.4, 0.6, 0.8, 1.0)  # never zero: silence is what the timed audio pause is for


class SetupPage(QtWidgets.QWidget):
    def __init__(
        self, window: LiveWindow, sweep: Sweep, sound: AlarmSound, close: Callable[[], None]
    ) -> None:
        super().__init__()
        self._sweep, self._sound = sweep, sound
        self.speed = Stepper(
            "Sweep speed",
            paper.SPEEDS_MM_PER_S,
            lambda speed: f"{speed:g} mm/s",
            lambda speed: self._set(speed_mm_per_s=speed),
        )
        self.gain = Stepper(
            "Gain",
            paper.GAINS_MM_PER_MV,
            lambda gain: f"{gain:g} mm/mV",
            self._set_gain,
        )
        self.volume = Stepper(
            "Alarm volume",
            _VOLUMES,
            lambda level: f"{level:.0%}",
            self._set_volume,
        )
        self.speed.set_value(paper.STANDARD_SPEED_MM_PER_S)
        self.gain.set_value(paper.STANDARD_GAIN_MM_PER_MV)
        self.volume.set_value(sound.volume)
        self.auto_gain = Switch(
            "Auto gain", lambda on: self._set(gain_mm_per_mv=None if on else self.gain.value)
        )
        self.grid = Switch("Grid", lambda on: self._set(grid=on))
        self.second_lead = Switch("Second lead", lambda on: self._set(second_lead=on))
        self.true_size = Switch("True millimetres", lambda on: self._set(true_size=on))
        self.beat_tone = Switch("Beat tone", lambda on: None)
        self.fullscreen = Switch("Full screen", window.set_fullscreen)
        self.second_lead.setChecked(sweep.settings.second_lead)
        self.true_size.setChecked(sweep.settings.true_size)
        controls = [self.speed, self.gain, self.auto_gain, self.grid, self.second_lead]
        controls += [self.volume, self.beat_tone, self.fullscreen]
        if screen_px_per_mm(window):
            controls.append(self.true_size)
        self.summary = Caption(size_u=11)
        self.quit = Button("Quit", self._quit, width_u=120)
        tools = row(
            self.quit,
            self.summary,
            Button("Close", close, icon="close", key="Esc", width_u=88),
            stretch=(0, 1),
        )
        self.setLayout(column(grid(controls, rows=(len(controls) + 1) // 2), tools, stretch=(1, 0)))
        for key, action in (
            ("G", self.grid.click),
            ("B", self.beat_tone.click),
            ("0", self.auto_gain.click),
            ("+", lambda: self.gain.step(1)),
            ("=", lambda: self.gain.step(1)),
            ("-", lambda: self.gain.step(-1)),
            (".", lambda: self.speed.step(1)),
            (",", lambda: self.speed.step(-1)),
        ):
            add_key(window, key, action)

    def showEvent(self, event: QtGui.QShowEvent) -> None:
        self.fullscreen.setChecked(self.window().isFullScreen())
        self.quit.show_state(text="Quit")

    def _quit(self) -> None:
        """It takes two taps, since one stray touch must not end the monitoring."""
        if self.quit.lit:
            self.window().close()
        else:
            self.quit.show_state(text="Stop monitoring?", lit=True)

    def _set(self, **changes: float | bool | None) -> None:
        self._sweep.configure(dataclasses.replace(self._sweep.settings, **changes))  # type: ignore[arg-type]

    def _set_gain(self, gain: float) -> None:
        self.auto_gain.setChecked(False)
        self._set(gain_mm_per_mv=gain)

    def _set_volume(self, level: float) -> None:
        self._sound.volume = level
        self._sound.demonstrate(time.monotonic())
