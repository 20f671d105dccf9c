"""Blocks of samples in, events out: the one path that a board, a replay and `analyze` share."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from drivers.source import Block, SourceInfo
from dsp.analyzer import Analyzer, compile_kernels
from dsp.findings import Beat, Label, Status
from dsp.models.weights import Weights
from dsp.state import Floats
from monitor.alarms.episodes import Episodes
from monitor.alarms.kinds import KINDS
from monitor.alarms.limits import AlarmLimits
from monitor.alarms.rules import Rules
from monitor.common.events import SCHEMA_VERSION, Event

_LABEL_NAMES = tuple(label.name for label in Label)
# The analysis raises these from the samples; a source only explains them.
_EXPLAINED_KINDS = frozenset({"lead_off", "no_data", "noise"})
_NO_INTERVAL_MEASURES: dict[str, Any] = {
    f"{name}{span}": math.nan for name in ("sd1_ms", "sd2_ms", "sampen") for span in ("", "_5min")
}


class Trace(NamedTuple):
    start_s: float
    samples: Floats  # (sample, lead) at 250 Hz; NaN where the source had no value


def prepare(on_compile: Callable[[], None] | None = None) -> None:
    """Make the kernels ready before a source opens. on_compile is called if that will take a while."""
    compile_kernels(on_compile)


class Analysis:
    """For one thread. It knows no clock but the count of samples."""

    def __init__(
        self,
        info: SourceInfo,
        *,
        bed: str,
        limits: AlarmLimits,
        keep_trace: bool = False,
        weights: Weights | None = None,
    ) -> None:
        self._analyzer = Analyzer(
            info.fs_hz, len(info.leads), calibrated=info.calibrated, keep_trace=keep_trace, weights=weights
        )
        self._bed, self._origin, self._start_s = bed, info.origin.value, info.start_s
        self._episodes = Episodes(bed, self._origin, info.start_s, limits)
        self._rules = Rules(self._episodes)
        self._faults: dict[str, str] = {}

    @property
    def time_s(self) -> float:
        return self._episodes.clock_s(self._analyzer.time_s)

    @property
    def active_alarms(self) -> list[Event]:
        return [event.copy() for event in self._episodes.on.values()]

    @property
    def samples_until_decision(self) -> int:
        """No event can come before this many more samples have."""
        return self._analyzer.samples_until_decision

    @property
    def gravest_high_alarm(self) -> str | None:
        return next(filter(self._episodes.is_high, KINDS), None)

    def begin_unmonitored(self, lost_during: str) -> list[Event]:
        """For an analysis that replaces one which had a high alarm on."""
        self._rules.begin_unmonitored(0.0, "the analysis began again during a high alarm", lost_during)
        return self._take_events()

    def feed(self, block: Block) -> list[Event]:
        episodes, rules = self._episodes, self._rules
        for finding in self._analyzer.process(block.samples, block.states):
            episodes.now_s = finding.known_s
            if isinstance(finding, Beat):
                episodes.events.append(self._beat_event(finding))
                rules.on_beat(finding)
            else:
                rules.on_status(finding)
                if finding.is_second:
                    episodes.events.append(self._vitals_event(finding))
        return self._take_events()

    def finish(self) -> list[Event]:
        """The last beats of a file. They raise no alarm, as the live monitor would not have seen them yet."""
        return [self._beat_event(beat) for beat in self._analyzer.finish()]

    def take_trace(self) -> Trace:
        start_s, samples = self._analyzer.take_trace()
        return Trace(self._start_s + start_s, samples)

    def relearn(self) -> None:
        self._analyzer.relearn()

    def set_limits(self, limits: AlarmLimits) -> list[Event]:
        self._episodes.limits = limits
        self._episodes.supersede(limits.off, "switched_off")
        return self._take_events()

    def follow_faults(self, faults: dict[str, str]) -> list[Event]:
        """Raise and clear the faults that the samples do not show, given as kind to message."""
        if faults == self._faults:
            return []
        for kind in sorted(faults.keys() | self._faults.keys()):
            if kind in _EXPLAINED_KINDS:
                self._rules.faults.explanations[kind] = faults.get(kind, "")
            elif kind not in faults:
                self._episodes.end(kind)
            elif kind not in self._episodes.on:
                self._episodes.begin_saying(
                    kind, self._analyzer.time_s, faults[kind] or KINDS[kind].title, {}
                )
        self._faults = faults
        return self._take_events()

    def clear_alarms(self, superseded_by: str) -> list[Event]:
        self._episodes.supersede(KINDS, superseded_by)
        return self._take_events()

    def _take_events(self) -> list[Event]:
        events, self._episodes.events = self._episodes.events, []
        self._episodes.now_s = self._analyzer.time_s
        return events

    def _beat_event(self, beat: Beat) -> Event:
        rr_ms = beat.rr_ms
        return {
            "v": SCHEMA_VERSION,
            "type": "beat",
            "bed": self._bed,
            "t": self._episodes.clock_s(beat.known_s),
            "origin": self._origin,
            "at": self._episodes.clock_s(beat.at_s),
            "label": _LABEL_NAMES[beat.label],
            "rr_ms": rr_ms if rr_ms == rr_ms else None,
        }

    def _vitals_event(self, status: Status) -> Event:
        hr_bpm, rhythm, pvc_per_min = self._rules.vitals(status)
        if hr_bpm is None:  # what was measured from the beats expires with the rate
            status = status._replace(**_NO_INTERVAL_MEASURES)
        # NaN is the one value that differs from itself.
        return {
            "v": SCHEMA_VERSION,
            "type": "vitals",
            "bed": self._bed,
            "t": self._episodes.clock_s(status.known_s),
            "origin": self._origin,
            "hr_bpm": hr_bpm,
            "rhythm": rhythm,
            "quality": 0.0 if status.blind else status.quality,
            "pvc_per_min": pvc_per_min,
            "fd": value if (value := status.fd) == value else None,
            "local_fd": value if (value := status.local_fd) == value else None,
            "sd1_ms": value if (value := status.sd1_ms) == value else None,
            "sd2_ms": value if (value := status.sd2_ms) == value else None,
            "sampen": value if (value := status.sampen) == value else None,
            "sd1_ms_5min": value if (value := status.sd1_ms_5min) == value else None,
            "sd2_ms_5min": value if (value := status.sd2_ms_5min) == value else None,
            "sampen_5min": value if (value := status.sampen_5min) == value else None,
        }
