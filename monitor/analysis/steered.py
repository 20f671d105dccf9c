"""An analysis that takes actions. The live monitor and `analyze` both go through it."""

import dataclasses
import itertools

from drivers.source import Block, SourceInfo
from monitor.alarms.limits import AlarmLimits
from monitor.analysis.actions import Action
from monitor.analysis.analysis import Analysis
from monitor.common.events import Event


class SteeredAnalysis:
    def __init__(self, info: SourceInfo, *, bed: str, limits: AlarmLimits, keep_trace: bool = False) -> None:
        self.limits = limits
        self._info = info
        self._bed = bed
        self._keep_trace = keep_trace
        self._sample_count = 0
        self._make_analysis()

    def start_afresh(self) -> list[Event]:
        """Replace the analysis, and keep the time axis. Only a high alarm is remembered, as `unmonitored`."""
        return self._carry_over(self.analysis.gravest_high_alarm)

    def _carry_over(self, high_alarm: str | None) -> list[Event]:
        self._make_analysis()
        return self.analysis.begin_unmonitored(high_alarm) if high_alarm else []

    def _make_analysis(self) -> None:
        start_s = self._info.start_s + self._sample_count / self._info.fs_hz
        info = dataclasses.replace(self._info, start_s=start_s)
        self.analysis = Analysis(info, bed=self._bed, limits=self.limits, keep_trace=self._keep_trace)

    def take(self, step: Block | Action) -> list[Event]:
        if isinstance(step, Block):
            self._sample_count += len(step)
            return self.analysis.feed(step)
        if step.limits is not None:
            changed, self.limits = step.limits != self.limits, step.limits
            return self.analysis.set_limits(step.limits) if changed else []
        if step.type == "relearn":
            self.analysis.relearn()
            return []
        high_alarm = self.analysis.gravest_high_alarm
        return self.analysis.finish() + self.analysis.clear_alarms("restart") + self._carry_over(high_alarm)


class EpisodeNumbers:
    """Numbers the alarms of a run, which may outlast several analyses that each count from one."""

    def __init__(self) -> None:
        self._counter = itertools.count(1)
        self._latest: dict[str, int] = {}

    def assign(self, alarm: Event) -> None:
        if alarm["state"] == "raised":
            self._latest[alarm["kind"]] = next(self._counter)
        alarm["episode"] = self._latest[alarm["kind"]]
