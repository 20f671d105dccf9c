"""The page on which alarm limits are changed, and alarms switched on and off."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import msgspec
from pyqtgraph.Qt import QtWidgets

from monitor.alarms.kinds import ALWAYS_ON_KINDS, KINDS, Chain
from monitor.alarms.limits import RANGES, AlarmLimits
from monitor.display import theme
from monitor.display.widgets.controls import Button, Stepper, Switch, column, grid, row
from monitor.display.widgets.painting import CENTRE, Caption

_ROWS = 5


class _Limit(NamedTuple):
    title: str
    unit: str
    step: float


LIMITS = {
    "hr_high_bpm": _Limit("HR high", "bpm", 5),
    "extreme_tachy_bpm": _Limit("Extreme tachy", "bpm", 5),
    "extreme_tachy_beats": _Limit("Tachy run", "beats", 1),
    "svt_bpm": _Limit("SVT rate", "bpm", 5),
    "svt_beats": _Limit("SVT run", "beats", 1),
    "hr_low_bpm": _Limit("HR low", "bpm", 5),
    "extreme_brady_bpm": _Limit("Extreme brady", "bpm", 5),
    "extreme_brady_beats": _Limit("Brady run", "beats", 1),
    "pause_s": _Limit("Pause", "s", 0.25),
    "asystole_s": _Limit("Asystole", "s", 0.5),
    "vt_bpm": _Limit("VT rate", "bpm", 5),
    "vt_beats": _Limit("VT run", "beats", 1),
    "pvc_per_min": _Limit("PVC rate", "/min", 1),
    "unmonitored_s": _Limit("Unmonitored", "s", 10),
    "qtc_high_ms": _Limit("QTc high", "ms", 10),
    "st_shift_mv": _Limit("ST shift", "mV", 0.05),
}


class LimitsPage(QtWidgets.QWidget):
    """Nothing changes until Apply, and Apply is offered only for limits that make sense together."""

    def __init__(
        self,
        apply: Callable[[AlarmLimits], None],
        keep: Callable[[AlarmLimits], None],
        close: Callable[[], None],
    ) -> None:
        super().__init__()
        self._draft: dict[str, Any] = {}
        self.steppers = {name: self._stepper(name, limit) for name, limit in LIMITS.items()}
        self.switches = {
            name: Switch(kind.title, partial(self._switch, name))
            for name, kind in KINDS.items()
            if kind.chain is not Chain.TECHNICAL
        }
        for name in ALWAYS_ON_KINDS:
            self.switches[name].setEnabled(False)
        self.measure_st = Switch("Measure ST", partial(self._change, "measure_st"))
        self._tabs = QtWidgets.QStackedWidget()
        of_beat = [self.steppers["qtc_high_ms"], self.steppers["st_shift_mv"], self.measure_st]
        self._tabs.addWidget(grid([each for each in self.steppers.values() if each not in of_beat], _ROWS))
        self._tabs.addWidget(grid(list(self.switches.values()), _ROWS))
        # The blanks keep these controls as large as those of the first tab.
        self._tabs.addWidget(
            grid([*of_beat, *(QtWidgets.QWidget() for _ in range(3 * _ROWS - len(of_beat)))], _ROWS)
        )
        self.tab_buttons = [
            Button(text, partial(self._show_tab, index), key=str(index + 1), width_u=62)
            for index, text in enumerate(("Limits", "On / off", "QT, ST"))
        ]
        self.problem = Caption(colour=theme.WARNING, align=CENTRE, bold=True)
        self.defaults = Button("Defaults", lambda: self._show_limits(AlarmLimits()), key="D", width_u=66)
        self.cancel = Button("Cancel", close, icon="close", key="Esc", width_u=78)
        self.apply = Button(
            "Apply", lambda: apply(AlarmLimits(**self._draft)), icon="check", key="Return", width_u=78
        )
        self.keep = Button(
            "Apply and keep",
            lambda: keep(AlarmLimits(**self._draft)),
            key="Ctrl+S",
            hint="Apply now, and at the next start",
            width_u=104,
        )
        ends = (self.defaults, self.cancel, self.keep, self.apply)
        tools = row(*self.tab_buttons, self.problem, *ends, stretch=(0, 0, 0, 1))
        self.setLayout(column(self._tabs, tools, stretch=(1, 0)))

    def edit(self, limits: AlarmLimits) -> None:
        self._show_limits(limits)
        self._show_tab(0)

    def _stepper(self, name: str, limit: _Limit) -> Stepper:
        lowest, highest = RANGES[name]
        count = round((highest - lowest) / limit.step) + 1
        values = [round(lowest + limit.step * index, 2) for index in range(count)]
        return Stepper(
            limit.title, values, lambda value: f"{value:g} {limit.unit}", partial(self._change, name)
        )

    def _show_limits(self, limits: AlarmLimits) -> None:
        self._draft = msgspec.structs.asdict(limits)
        for name, stepper in self.steppers.items():
            stepper.set_value(self._draft[name])
        for kind, switch in self.switches.items():
            switch.setChecked(kind not in limits.off)
        self.measure_st.setChecked(limits.measure_st)
        self._check()

    def _show_tab(self, shown: int) -> None:
        self._tabs.setCurrentIndex(shown)
        for index, button in enumerate(self.tab_buttons):
            button.show_state(lit=index == shown)

    def _switch(self, kind: str, on: bool) -> None:
        others = tuple(each for each in self._draft["off"] if each != kind)
        self._change("off", others if on else (*others, kind))

    def _change(self, name: str, value: object) -> None:
        self._draft[name] = value
        self._check()

    def _check(self) -> None:
        problem = ""
        try:
            AlarmLimits(**self._draft)
        except ValueError as error:
            problem = " ".join(LIMITS[word].title if word in LIMITS else word for word in str(error).split())
        self.problem.set_text(problem)
        self.apply.setEnabled(not problem)
        self.keep.setEnabled(not problem)
