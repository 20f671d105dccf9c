"""The analysis thread. It alone touches the analysis; other threads leave it requests."""

import dataclasses
import threading
from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

from drivers.source import Block
from dsp.stages import Stages
from dsp.waves.picture import UsualBeats
from monitor.alarms.limits import AlarmLimits
from monitor.analysis.actions import Action, Script
from monitor.analysis.analysis import Analysis
from monitor.common.events import Event
from monitor.live.outlet import Outlet
from monitor.live.source_reader import SourceReader
from monitor.live.supervisor import Supervisor

_IDLE_S = 0.1


class Run(NamedTuple):
    """An unbroken stretch of one source."""

    reader: SourceReader
    script: Script
    cause: str  # what ends the run before it: a seek, a loop or another source
    detector: str
    start_s: float  # that of its run-up, if it has one
    run_up: Sequence[Block]


class Pipeline:
    def __init__(
        self,
        outlet: Outlet,
        supervisor: Supervisor,
        *,
        limits: AlarmLimits,
        faults: Callable[[], dict[str, str]],
        on_events: Callable[[list[Event]], None],
        on_end: Callable[[SourceReader], None],
    ) -> None:
        self.limits = limits
        self.progress = 0
        self.ended = False
        self.stages_wanted_s = 0.0
        self.stages: Stages | None = None  # the last seconds of Pan–Tompkins, while they are wanted
        self.usual_beats = UsualBeats(None, None)  # likewise
        self._outlet = outlet
        self._supervisor = supervisor
        self._faults = faults
        self._on_events = on_events
        self._on_end = on_end
        self._requests: deque[Run | Action] = deque()
        self._work = threading.Event()
        self._stopping = False
        self._thread = threading.Thread(target=self._loop, name="analysis", daemon=True)

    def start(self, run: Run) -> None:
        self._begin(run)
        self._thread.start()

    def request(self, request: Run | Action) -> None:
        self._requests.append(request)
        self._work.set()

    def wake(self) -> None:
        self._work.set()

    def stop(self, timeout_s: float) -> None:
        self._stopping = True
        self._work.set()
        if self._thread.is_alive():
            self._thread.join(timeout_s)

    def _loop(self) -> None:
        while not self._stopping and self._supervisor.failure is None:
            self._work.wait(_IDLE_S)
            self._work.clear()
            self.progress += 1
            try:
                self._work_once()
                if self.stages_wanted_s and self.stages is None:
                    self._show_method()
            except Exception as error:
                self._recover(error)
        if self._supervisor.failure is None:
            self._follow_faults()
            self._finish()

    def _work_once(self) -> None:
        while self._requests:
            request = self._requests.popleft()
            if isinstance(request, Run):
                self._run.reader.stop()
                self._finish()
                self._outlet.end_run(request.cause)
                self._begin(request)
            else:
                self._take(request)
        reader = self._run.reader
        block, lost = reader.take()
        if lost:
            self._outlet.note_overrun(f"The analysis fell behind and lost {lost / reader.info.fs_hz:.1f} s")
        self._follow_faults()
        if self.ended:
            return
        for step in self._run.script.interleave(block):
            self._take(step)
        reader.expect_decision(self._analysis.samples_until_decision)
        if reader.exhausted:
            self._finish()
            self._on_end(reader)

    def _begin(self, run: Run) -> None:
        self._run = run
        info = dataclasses.replace(run.reader.info, start_s=run.start_s)
        ledger = self._outlet.begin_run(info, self.limits, run.detector)
        self._analysis = Analysis(info, ledger, detector=run.detector, keep_trace=True)
        self.ended, self.stages = False, None
        try:
            for block in run.run_up:
                for step in run.script.interleave(block):
                    self._take(step)
        finally:
            self._outlet.end_run_up()
            run.reader.start()

    def _finish(self) -> None:
        """Also at a stop or a seek, so that a recording played to its end gives the same last beats."""
        if not self.ended:
            self.ended = True
            self._follow(self._analysis.finish())

    def _take(self, step: Block | Action) -> None:
        if isinstance(step, Action):
            if step.limits == self.limits:
                return
            self.limits = step.limits or self.limits
            if self.ended:
                return
        self._outlet.record(step)
        self._follow(self._analysis.take(step))

    def _follow(self, events: list[Event]) -> None:
        """The ledger has delivered them already."""
        trace = self._analysis.take_trace()
        if len(trace.samples):
            self._outlet.send_wave(trace.start_s, trace.samples)
            self._show_method()
        if events:
            self._on_events(events)

    def _show_method(self) -> None:
        if wanted_s := self.stages_wanted_s:
            self.stages, self.usual_beats = self._analysis.stages(wanted_s), self._analysis.usual_beats()
        else:
            self.stages = None

    def _follow_faults(self) -> None:
        self._analysis.follow_faults(self._run.reader.faults | self._faults())

    def _recover(self, error: Exception) -> None:
        """The analysis may be in any state, so nothing it knew is kept."""
        self._supervisor.report("analysis", error)
        try:
            self._analysis.restart("internal_error")
            self._outlet.record(Action("restart"))
        except Exception as second_error:
            self._supervisor.report("analysis", second_error, fatal=True)
