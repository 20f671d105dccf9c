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
        self.start_afresh()

    def start_afresh(self) -> None:
        """Replace the analysis, without asking anything of the old one, and keep the time axis."""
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
        events = self.analysis.finish() + self.analysis.clear_alarms("restart")
        self.start_afresh()
        return events


class EpisodeNumbers:
    """Numbers the alarms of a run, which may outlast several analyses that each count from one."""

    def __init__(self) -> None:
        self._counter = itertools.count(1)
        self._latest: dict[str, int] = {}

    def assign(self, alarm: Event) -> None:
        if alarm["state"] == "raised":
            self._latest[alarm["kind"]] = next(self._counter)
        alarm["episode"] = self._latest[alarm["kind"]]
