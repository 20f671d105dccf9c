"""The running monitor, as the window and the command line drive it."""

import dataclasses
import logging
import math
import threading
import time
from collections.abc import Callable, Container
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Self

from drivers.source import Origin, Source, SourceError, SourceInfo, SourceOptions
from dsp.stages import Stages
from dsp.waves.picture import UsualBeats
from monitor.alarms.kinds import KINDS, Chain, Priority
from monitor.alarms.limits import AlarmLimits
from monitor.analysis.actions import Action
from monitor.analysis.analysis import prepare
from monitor.common.events import ActiveAlarm, Event
from monitor.live.outlet import Outlet
from monitor.live.pipeline import Pipeline, Run
from monitor.live.run_up import RUN_UP_S, AfterRunUp, RunUp
from monitor.live.source_reader import SourceReader
from monitor.live.subscription import Subscription
from monitor.live.supervisor import Supervisor
from monitor.mqtt.broker_settings import BrokerSettings
from monitor.recording.past import recorded_until_now
from monitor.recording.recorder import Recorder
from monitor.settings import Settings
from monitor.settings.kept_limits import KeptLimits
from monitor.sources.opening import detector_for, open_source, past_of, script_for

if TYPE_CHECKING:
    from monitor.mqtt import Publisher

_SHORTEST_RUN_S = 1.0
_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class Snapshot:
    time_s: float
    alarms: list[ActiveAlarm]  # gravest first
    sounding: Priority | None
    audio_pause_left_s: float
    stalled: bool  # nothing is being analysed, so no number may be shown
    source_state: str
    broker_state: str
    recorder_state: str
    paused: bool
    speed: float
    ended: bool


class Monitor:
    """Monitors the source `name` (None is the demo) from `start` to `stop`. Any thread may call it.

    `source` stands in for opening the name the first time. With no `broker` there is no MQTT.
    `on_notice` gets tracebacks and news of the broker, from any thread, and should not block.
    """

    def __init__(
        self,
        name: str | None,
        options: SourceOptions | None = None,
        settings: Settings | None = None,
        *,
        speed: float = 1.0,
        loop: bool = False,
        record: Path | None = None,
        broker: BrokerSettings | None = None,
        source: Source | None = None,
        on_notice: Callable[[str], None] = _log.warning,
    ) -> None:
        self._settings = settings = settings or Settings()
        self._options = options or SourceOptions()
        self._speed, self._paused, self._hurrying = speed, False, False
        self._loop = loop
        self._broker_faults: dict[str, str] = {}
        self._source_error: SourceError | None = None
        self._ended = False
        self._stopped = False
        self._transport = threading.RLock()  # guards the choice of source and pace
        self.bed = settings.bed
        self.source_name = name

        self._recorder = Recorder(record, settings.recording, self._recorder_failed) if record else None
        prepare()  # compiling on the analysis thread would look like a freeze
        source = source or open_source(name, self._options)
        self.span_s = (source.info.start_s, source.info.end_s)
        # For the window: the runs of the recording that is played, and those already in the folder `record`.
        self.replayed = past_of(source)
        self.recorded_before = recorded_until_now(record, self.bed, source.info.origin) if record else None
        self._kept_limits = KeptLimits(self.bed, source.info.origin, settings.limits)
        limits, notice = (settings.limits, "") if self.replayed else self._kept_limits.load()
        self.has_kept_limits = limits != settings.limits
        if notice:
            on_notice(notice)
        self._publisher = self._make_publisher(broker, source.info.origin, on_notice) if broker else None
        self._outlet = Outlet(settings, self._recorder, self._publisher)
        self._supervisor = Supervisor(self._outlet, self._pulses, on_notice)
        self._pipeline = Pipeline(
            self._outlet,
            self._supervisor,
            limits=limits,
            faults=self._faults,
            on_events=self._stop_hurrying_at_alarm,
            on_end=self._source_ended,
        )
        self._run = self._make_run(source, "start")

    def start(self) -> None:
        for consumer in (self._recorder, self._publisher):
            if consumer:
                consumer.start()
        self._pipeline.start(self._run)
        self._supervisor.start()

    def deliver(self, should_stop: Callable[[], bool]) -> None:
        """At the end of a replay, wait for as long as the recorder and the broker make progress."""
        while self._recorder and not self._recorder.settled and not should_stop():
            time.sleep(0.02)
        if self._publisher:
            self._publisher.drain(should_stop=should_stop)

    def stop(self, timeout_s: float = 1.2) -> None:
        """Deliver what is on its way and release everything, leaving behind whatever is stuck."""
        if self._stopped:
            return
        self._stopped = True
        deadline_s = time.monotonic() + timeout_s

        def left_s(share: float) -> float:
            return max(0.0, deadline_s - time.monotonic()) * share

        self._supervisor.stop()
        self._run.reader.stop()
        self._pipeline.stop(left_s(0.4))
        self._outlet.close()
        if self._recorder:
            self._recorder.close(left_s(0.4))
        if self._publisher:
            self._publisher.close(left_s(0.8))
        self._run.reader.join(left_s(1.0))

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()

    @property
    def info(self) -> SourceInfo:
        return self._run.reader.info

    @property
    def limits(self) -> AlarmLimits:
        return self._pipeline.limits

    @property
    def run_id(self) -> str:
        return self._outlet.run_id

    @property
    def detector(self) -> str:
        return self._run.detector

    @property
    def run_up(self) -> RunUp | None:
        """What the present run found before the place where it was asked to begin."""
        return self._outlet.run_up

    @property
    def stages(self) -> Stages | None:
        """The last seconds of Pan–Tompkins's work, soon after `follow_stages` has asked for them."""
        return self._pipeline.stages

    @property
    def usual_beats(self) -> UsualBeats:
        """The averaged beat. It is kept up while the stages are."""
        return self._pipeline.usual_beats

    def follow_stages(self, duration_s: float) -> None:
        """With 0, they are no longer followed."""
        self._pipeline.stages_wanted_s = duration_s
        self._pipeline.wake()

    @property
    def can_seek(self) -> bool:
        return self.info.origin is not Origin.LIVE

    @property
    def ended(self) -> bool:
        """The source has no more. The monitor stays up, so that a seek or another file can follow."""
        return self._ended

    @property
    def failure(self) -> BaseException | None:
        """Why the monitor has given up, or why its source ended early."""
        return self._supervisor.failure or self._source_error

    def subscribe(self, name: str = "display", *, waves: bool = True, lossless: bool = False) -> Subscription:
        subscription = Subscription(name, waves=waves, lossless=lossless)
        self._outlet.subscribe(subscription)
        return subscription

    def snapshot(self) -> Snapshot:
        with self._outlet.lock:
            annunciator = self._outlet.annunciator
            return Snapshot(
                time_s=self._outlet.time_s,
                alarms=annunciator.alarms,
                sounding=annunciator.sounding,
                audio_pause_left_s=annunciator.audio_pause_left_s,
                stalled=bool(self._supervisor.frozen or self._supervisor.failure),
                source_state=self._source_state(annunciator.conditions),
                broker_state=self._publisher.state if self._publisher else "off",
                recorder_state=self._recorder.state if self._recorder else "off",
                paused=self._paused,
                speed=self._speed,
                ended=self._ended,
            )

    def report_error(self, part: str, error: BaseException, *, fatal: bool = False) -> None:
        """Raise `internal_error` for an exception in a consumer."""
        self._supervisor.report(part, error, fatal=fatal)

    def acknowledge(self) -> None:
        self._outlet.acknowledge()

    def pause_audio(self) -> None:
        """Begin an audio pause, or end the one that is running."""
        with self._outlet.lock:
            self._outlet.annunciator.toggle_audio_pause()

    def relearn(self) -> None:
        self._pipeline.request(Action("relearn"))

    def mark(self) -> None:
        """Send a `mark` event, as for a symptom."""
        self._outlet.mark()

    def set_standby(self, on: bool) -> None:
        """Standby is for taking the electrodes off. It also ends by itself."""
        self._pipeline.request(Action("standby" if on else "resume"))

    def set_limits(self, limits: AlarmLimits) -> None:
        self._pipeline.request(Action("limits", limits))

    def keep_limits(self, limits: AlarmLimits) -> None:
        """Set them, and begin with them the next time too. Raises OSError if they cannot be stored."""
        self.set_limits(limits)
        self._kept_limits.keep(limits)
        self.has_kept_limits = limits != self._settings.limits

    def set_paused(self, paused: bool) -> None:
        self._set_pace(self._speed, paused, hurrying=False)

    def set_speed(self, speed: float) -> None:
        self._set_pace(speed, self._paused, hurrying=False)

    def next_alarm(self) -> None:
        """Hurry on to a physiological or high alarm. Unlike a seek, it keeps what was learned."""
        self._set_pace(self._speed, False, hurrying=not self._ended)

    def seek(self, t_s: float) -> None:
        """Begin a new run at this signal time, or the nearest that can be played. Raises SourceError.

        The minute before it is analysed first, unseen by subscribers.
        """
        if not self.can_seek:
            return
        first_s, last_s = self.span_s
        t_s = max(first_s, t_s if last_s is None else min(t_s, last_s - _SHORTEST_RUN_S))
        # A whole number of seconds after the first, so that the vitals keep their times.
        start_s = first_s + max(0, math.floor(t_s - RUN_UP_S - first_s))
        duration_s = self._options.duration_s and max(
            first_s + self._options.duration_s - start_s, t_s - start_s + _SHORTEST_RUN_S
        )
        options = dataclasses.replace(self._options, start_s=start_s, duration_s=duration_s)
        self._switch(open_source(self.source_name, options), "seek", t_s)

    def open(self, name: str) -> None:
        """Go on to another file. If that raises SourceError, the present one plays on."""
        if not self.can_seek:
            raise SourceError("A monitor on a live board cannot open a file; start another for it.")
        source = open_source(name, SourceOptions())
        with self._transport:
            self.source_name, self._options, self._paused = name, SourceOptions(), False
            self.span_s = (source.info.start_s, source.info.end_s)
            self.replayed = past_of(source)
            self._switch(source, "new_source")

    def _make_publisher(
        self, broker: BrokerSettings, origin: Origin, on_notice: Callable[[str], None]
    ) -> "Publisher":
        from monitor.mqtt import Publisher

        return Publisher(
            broker, bed=self.bed, origin=origin, on_fault=self._broker_fault, on_notice=on_notice
        )

    def _make_run(self, source: Source, cause: str, shown_from_s: float = 0.0) -> Run:
        try:
            rest = AfterRunUp(source, shown_from_s) if shown_from_s > source.info.start_s else None
        except BaseException:
            source.close()
            raise
        reader = SourceReader(
            rest or source,
            speed=self._speed,
            wake=self._pipeline.wake,
            consumers_need_time=self._outlet.consumers_need_time,
            on_error=lambda error: self.report_error("reader", error),
        )
        script, detector = (
            script_for(source, self._settings.limits),
            detector_for(source, self._settings.detector),
        )
        return Run(reader, script, cause, detector, source.info.start_s, rest.skipped if rest else ())

    def _switch(self, source: Source, cause: str, shown_from_s: float = 0.0) -> None:
        with self._transport:
            self._run = self._make_run(source, cause, shown_from_s)
            self._ended, self._source_error = False, None
            self._set_pace(self._speed, self._paused, hurrying=False)
            self._pipeline.request(self._run)

    def _set_pace(self, speed: float, paused: bool, *, hurrying: bool) -> None:
        with self._transport:
            if self.can_seek:
                self._speed, self._paused, self._hurrying = speed, paused, hurrying
                self._run.reader.set_pace(speed=speed, paused=paused, hurrying=hurrying)

    def _stop_hurrying_at_alarm(self, events: list[Event]) -> None:
        if self._hurrying and any(
            event["type"] == "alarm"
            and event["state"] == "raised"
            and (event["priority"] == Priority.HIGH or KINDS[event["kind"]].chain is not Chain.TECHNICAL)
            for event in events
        ):
            self._set_pace(self._speed, self._paused, hurrying=False)

    def _source_ended(self, reader: SourceReader) -> None:
        with self._transport:
            if reader is not self._run.reader or self._stopped:
                return
            try:
                if reader.error:
                    raise reader.error
                if self._loop and self._outlet.time_s > reader.info.start_s:
                    self._switch(open_source(self.source_name, self._options), "loop")
                    return
            except SourceError as error:
                self._source_error = error
            except Exception as error:
                self.report_error("reader", error, fatal=True)
            self._ended, self._hurrying = True, False

    def _source_state(self, kinds_on: Container[str]) -> str:
        if self._ended:
            return "failed" if self.failure else "ended"
        if self.can_seek:
            return "paused" if self._paused else "searching" if self._hurrying else "playing"
        return "no data" if "no_data" in kinds_on else "connected"

    def _pulses(self) -> dict[str, int]:
        reader = self._run.reader
        return {"analysis": self._pipeline.progress} | ({"reader": reader.progress} if reader.reading else {})

    def _faults(self) -> dict[str, str]:
        faults = dict(self._broker_faults)
        if self._recorder and (fault := self._recorder.fault):
            faults["recording_failed"] = fault
        if overrun := self._outlet.overrun():
            faults["data_loss"] = overrun
        return faults

    def _broker_fault(self, kind: str, message: str | None) -> None:
        if message is None:
            self._broker_faults.pop(kind, None)
        elif kind == "internal_error":
            self.report_error("MQTT publisher", RuntimeError(message))
        else:
            self._broker_faults[kind] = message

    def _recorder_failed(self, error: Exception) -> None:
        self.report_error("recorder", error)
