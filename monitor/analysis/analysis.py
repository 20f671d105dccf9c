"""Blocks of samples in, events out: the one path that a board, a replay and `analyze` share."""

from collections.abc import Callable, Iterator
from functools import partial
from operator import itemgetter
from typing import Any, NamedTuple

from drivers.source import Block, SourceInfo
from dsp.analyzer import Analyzer, compile_kernels
from dsp.findings import Beat, Label, Status
from dsp.journal import PackedFindings
from dsp.models.weights import Weights
from dsp.stages import Stages
from dsp.state import Floats
from dsp.waves.picture import UsualBeats
from monitor.alarms.kinds import KINDS
from monitor.alarms.ledger import Ledger
from monitor.alarms.limits import AlarmLimits
from monitor.alarms.rules import Rules
from monitor.analysis.actions import Action
from monitor.common.events import SCHEMA_VERSION, BeatEvent, Event, VitalsEvent, own_fields

_PART_S = 120
_LABEL_NAMES = tuple(label.name for label in Label)
# The analysis raises these from the samples; a source only explains them.
_EXPLAINED_KINDS = frozenset({"lead_off", "no_data", "noise"})
# The fields of vitals after these are those of Status, as they stand.
_MEASURES = own_fields(VitalsEvent)[own_fields(VitalsEvent).index("pvc_per_min") + 1 :]
_measures_of = itemgetter(*map(Status._fields.index, _MEASURES))
# All but those of the trace itself come from the beats, and expire with the rate.
_EXPIRED = dict.fromkeys(set(_MEASURES) - {"fd", "local_fd"})


class Trace(NamedTuple):
    start_s: float
    samples: Floats  # (sample, lead) at 250 Hz; NaN where the source had no value


def prepare(on_compile: Callable[[], None] | None = None) -> None:
    """Make the kernels ready before a source opens. on_compile is called if that will take a while."""
    compile_kernels(on_compile)


def _blank(ledger: Ledger, event_type: str, kind: Any) -> Any:
    common = {"v": SCHEMA_VERSION, "type": event_type, "bed": ledger.bed, "t": 0.0, "origin": ledger.origin}
    return common | dict.fromkeys(own_fields(kind))


class Analysis:
    """For one thread. It knows no clock but the count of samples. Each method returns the new events."""

    def __init__(
        self,
        info: SourceInfo,
        ledger: Ledger,
        *,
        detector: str = "network",
        keep_trace: bool = False,
        weights: Weights | None = None,
    ) -> None:
        self._info, self._ledger = info, ledger
        self._new_analyzer = partial(
            Analyzer, info.fs_hz, len(info.leads), calibrated=info.calibrated, keep_trace=keep_trace,
            weights=weights, detector=detector,
        )  # fmt: skip
        self._sample_count = 0
        # Copying a dictionary is far faster than building one.
        self._blank_beat: BeatEvent = _blank(ledger, "beat", BeatEvent)
        self._blank_vitals: VitalsEvent = _blank(ledger, "vitals", VitalsEvent)
        self._faults: dict[str, str]
        self._begin()

    @classmethod
    def of(cls, info: SourceInfo, bed: str, limits: AlarmLimits, **options: Any) -> "Analysis":
        """With a ledger that nobody else writes to."""
        return cls(info, Ledger(bed, info.origin.value, info.start_s, limits), **options)

    @property
    def samples_until_decision(self) -> int:
        """No event can come before this many more samples have."""
        return self._analyzer.samples_until_decision

    def take(self, step: Block | Action) -> list[Event]:
        if isinstance(step, Block):
            return self.feed(step)
        if step.limits is not None:
            self._ledger.limits = step.limits
            self._ledger.supersede(step.limits.off, "switched_off")
            if not step.limits.measure_st:
                self._rules.repolarisation.forget_st("switched_off")
        elif step.type == "relearn":
            self._analyzer.relearn()
            self._rules.repolarisation.forget_st("relearn")
        elif step.type == "standby":
            self._rules.begin_standby()
        elif step.type == "resume":
            self._ledger.end("standby")
        elif step.type == "mark":
            self._ledger.mark()
        else:
            return self.finish() + self.restart("restart")
        return self._ledger.flush()

    def feed(self, block: Block) -> list[Event]:
        self._judge(self._analyzer.process(block.samples, block.states))
        return self._end_block(block)

    def find(self, block: Block) -> PackedFindings:
        """The kernels' half of `feed`. Another thread may call it for later blocks while this one judges."""
        return self._analyzer.process_packed(block.samples, block.states)

    def judge(self, block: Block, found: PackedFindings) -> Iterator[list[Event]]:
        """The other half. The events come a few minutes at a time, which the processor's caches can hold."""
        for part in found.in_parts(_PART_S):
            self._judge(part.unpack())
            yield self._ledger.flush()
        yield self._end_block(block)

    def _judge(self, findings: list[Beat | Status]) -> None:
        ledger, rules, add = self._ledger, self._rules, self._ledger.events.append
        for finding in findings:
            ledger.now_s = finding.known_s
            if isinstance(finding, Beat):
                add(self._beat_event(finding))
                rules.on_beat(finding)
            else:
                rules.on_status(finding)
                if finding.is_second:
                    add(self._vitals_event(finding))

    def _end_block(self, block: Block) -> list[Event]:
        self._sample_count += len(block)
        self._ledger.now_s = (self._sample_count - self._first_sample) / self._info.fs_hz
        return self._ledger.flush()

    def finish(self) -> list[Event]:
        """The last beats of a file. They raise no alarm, as the live monitor would not have seen them yet."""
        self._ledger.events.extend(map(self._beat_event, self._analyzer.finish()))
        return self._ledger.flush()

    def restart(self, cause: str) -> list[Event]:
        """Forget the patient, and keep the time axis."""
        self._ledger.restart(self._info.start_s + self._sample_count / self._info.fs_hz, cause)
        events = self._ledger.flush()  # before anything else can fail
        self._begin()
        return events

    def take_trace(self) -> Trace:
        start_s, samples = self._analyzer.take_trace()
        return Trace(self._ledger.start_s + start_s, samples)

    def stages(self, duration_s: float) -> Stages:
        return self._analyzer.stages(duration_s).shifted(self._ledger.start_s)

    def usual_beats(self) -> UsualBeats:
        return self._analyzer.usual_beats(self._ledger.start_s)

    def follow_faults(self, faults: dict[str, str]) -> list[Event]:
        """Raise and clear the faults that the samples do not show, given as kind to message."""
        if faults == self._faults:
            return []
        ledger = self._ledger
        for kind in sorted(faults.keys() | self._faults.keys()):
            if kind in _EXPLAINED_KINDS:
                self._rules.faults.explanations[kind] = faults.get(kind, "")
            elif kind in faults:
                ledger.begin_saying(kind, ledger.now_s, faults[kind] or KINDS[kind].title, {})
            else:
                ledger.end(kind)
        self._faults = faults
        return ledger.flush()

    def _begin(self) -> None:
        self._analyzer, self._first_sample = self._new_analyzer(), self._sample_count
        self._rules = Rules(self._ledger)
        self._faults = {}

    def _beat_event(self, beat: Beat) -> BeatEvent:
        ledger, rr_ms, event = self._ledger, beat.rr_ms, self._blank_beat.copy()
        event["t"], event["at"] = ledger.clock_s(beat.known_s), ledger.clock_s(beat.at_s)
        event["label"] = _LABEL_NAMES[beat.label]
        if rr_ms == rr_ms:  # NaN is the one value that differs from itself
            event["rr_ms"] = rr_ms
        return event

    def _vitals_event(self, status: Status) -> VitalsEvent:
        ledger, (hr_bpm, rhythm, pvc_per_min) = self._ledger, self._rules.vitals(status)
        event = self._blank_vitals.copy()
        event["t"], event["quality"] = ledger.clock_s(status.known_s), 0.0 if status.blind else status.quality
        event["hr_bpm"], event["rhythm"], event["pvc_per_min"] = hr_bpm, rhythm, pvc_per_min
        fields: Any = event
        for name, value in zip(_MEASURES, _measures_of(status)):  # noqa: B905  (it is slower)
            if value == value:
                fields[name] = value
        if hr_bpm is None:
            fields.update(_EXPIRED)
        elif not self._rules.repolarisation.shows_st:
            event["st_mv"] = None
        return event
