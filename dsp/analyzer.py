"""The streaming analyzer."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numba.core import event
from numpy.typing import ArrayLike, NDArray

from dsp.clock import FS_HZ, HISTORY_SAMPLES, HOP_SAMPLES
from dsp.engine.memory import new_memory
from dsp.engine.steps import advance, inputs_for_second
from dsp.findings import DETECTORS, Beat, Gap, Status
from dsp.journal import LONGEST_CALL_S, ROWS_PER_S, Journal, PackedFindings
from dsp.models.small import classic_weights
from dsp.models.weights import Weights, shipped_weights
from dsp.signal.conditioning import inputs_for_output
from dsp.stages import Stages, read_stages
from dsp.state import Floats, as_array
from dsp.trace_tap import TraceTap
from dsp.waves.average import Average
from dsp.waves.picture import UsualBeats, read_usual_beats

# The last value is held for this long to bring a file's last beats through the filters.
_DRAIN_S = 0.8


class Analyzer:
    """Finds and labels beats, and judges the rhythm, in one or two ECG leads at 100 to 20,000 Hz.

    Samples are in mV, or in counts of any scale if `calibrated` is false. Findings depend on no later
    sample, nor on how the samples are cut into chunks. The "classic" `detector` uses no network.
    """

    def __init__(
        self,
        fs_hz: float,
        lead_count: int = 1,
        *,
        calibrated: bool = True,
        keep_trace: bool = False,
        weights: Weights | None = None,
        detector: str = "network",
    ) -> None:
        if detector not in DETECTORS:
            raise ValueError(f"detector is {detector!r} but must be one of {', '.join(DETECTORS)}")
        if weights is None:
            weights = classic_weights() if detector == "classic" else shipped_weights()
        self._memory = new_memory(fs_hz, lead_count, calibrated, detector == "classic", weights)
        self._pan_tompkins = self._memory.beats.finder.pan_tompkins[0]
        self._pan_tompkins.keeps_stages, self._shown = keep_trace, self._memory.conditioner.leads[0].shown
        self._memories = as_array(self._memory)
        self._journal = self._memory.journal
        # Views, as looking a field up by name costs more than reading it.
        journal = self._memories["journal"]
        self._beats, self._statuses = journal["beats"][0], journal["statuses"][0]
        self._no_room = self._beats[:0], self._statuses[:0]
        self._beat_count, self._status_count = journal["beat_count"], journal["status_count"]
        self._fs_hz, self._lead_count = fs_hz, lead_count
        self._made, self._second_count = (
            self._memories["conditioner"]["output_count"],
            self._memories["second_count"],
        )
        self._half_taps = int(self._memory.conditioner.half_taps)
        self._input_count = 0
        self._trace = TraceTap(self._memories["conditioner"], fs_hz, lead_count) if keep_trace else None
        # The trace must be collected before its ring wraps.
        self._longest_call = int(fs_hz * (HISTORY_SAMPLES // FS_HZ - 1 if keep_trace else LONGEST_CALL_S))

    @property
    def time_s(self) -> float:
        return self._input_count / self._fs_hz

    @property
    def samples_until_decision(self) -> int:
        """No finding can come before this many more samples have: at the end of a hop, or of a second."""
        hop_end = (self._made.item() // HOP_SAMPLES + 1) * HOP_SAMPLES
        due = min(
            inputs_for_output(hop_end, self._fs_hz / FS_HZ, self._half_taps),
            inputs_for_second(self._second_count.item() + 1, self._fs_hz),
        )
        return due - self._input_count

    @property
    def average(self) -> Average:
        """The running average of the usual beat. For training."""
        return self._memory.waves.average

    def process(self, samples: ArrayLike, gaps: NDArray[np.uint8] | None = None) -> list[Beat | Status]:
        """Take one lead's samples, or (sample, lead) values. NaN has no value; `gaps` may say why."""
        values, reasons = self._checked(samples, gaps)
        if len(values) <= self._longest_call:
            return self._collect() if self._advance(values, reasons) else []
        if self._trace:
            return [finding for _ in self._filled_journals(values, reasons) for finding in self._collect()]
        return self.process_packed(values, reasons).unpack()

    def process_packed(self, samples: Floats, gaps: NDArray[np.uint8]) -> PackedFindings:
        """Like process, in one call that lets other threads run Python meanwhile. It keeps no trace."""
        values, reasons = self._checked(samples, gaps)
        room = int(len(values) / self._fs_hz + 2) * ROWS_PER_S
        beats, statuses = np.empty(room, self._beats.dtype), np.empty(room, self._statuses.dtype)
        advance(self._memories, values, reasons, False, beats, statuses)
        self._input_count += len(values)
        journal = self._journal
        return PackedFindings(beats[: journal.spilled_beat_count], statuses[: journal.spilled_status_count])

    def journals(self, samples: ArrayLike, gaps: NDArray[np.uint8] | None = None) -> Iterator[Journal]:
        """Like process, but yields the raw journal each time it fills. For training."""
        return self._filled_journals(*self._checked(samples, gaps))

    def finish(self) -> list[Beat]:
        """The beats still on their way when the signal ends. The analyzer is spent afterwards."""
        count, end_s = int(_DRAIN_S * self._fs_hz), self.time_s
        silence = np.full((count, self._lead_count), np.nan, np.float32)
        advance(self._memories, silence, np.full(count, Gap.NO_DATA, np.uint8), True, *self._no_room)
        beats = (found for found in self._collect() if isinstance(found, Beat))
        return [beat._replace(known_s=end_s) for beat in beats if beat.at_s < end_s]

    def relearn(self) -> None:
        """Forget the patient's beat shapes, intervals and ST level."""
        self._memory.relearn = True

    def take_trace(self) -> tuple[float, Floats]:
        """The start time and the (sample, lead) values of the 250 Hz trace made since the last call."""
        if self._trace is None:
            raise RuntimeError("this analyzer was made without keep_trace")
        return self._trace.take()

    def stages(self, duration_s: float) -> Stages:
        """What Pan–Tompkins made of the first lead's last seconds, 15 at most."""
        if self._trace is None:
            raise RuntimeError("this analyzer was made without keep_trace")
        return read_stages(self._pan_tompkins, self._shown, duration_s)

    def usual_beats(self, start_s: float = 0.0) -> UsualBeats:
        """The averaged beat as it was first learned, and as it was last marked. Times count from start_s."""
        return read_usual_beats(self._memory.waves, start_s)

    def _checked(
        self, samples: ArrayLike, gaps: NDArray[np.uint8] | None
    ) -> tuple[Floats, NDArray[np.uint8]]:
        """Always the same kind of array: for any other, the kernels would be compiled again."""
        values = _plain(samples, np.float32)
        if values.ndim == 1:
            values = values[:, np.newaxis]
        if values.ndim != 2 or values.shape[1] != self._lead_count:
            raise ValueError(
                f"samples have shape {values.shape} but the analyzer has {self._lead_count} leads"
            )
        reasons = np.zeros(len(values), np.uint8) if gaps is None else _plain(gaps, np.uint8)
        if reasons.shape != (len(values),):
            raise ValueError(f"there are {len(values)} samples but gaps has shape {reasons.shape}")
        return values, reasons

    def _filled_journals(self, values: Floats, reasons: NDArray[np.uint8]) -> Iterator[Journal]:
        for start in range(0, len(values), self._longest_call):
            stop = start + self._longest_call
            if self._advance(values[start:stop], reasons[start:stop]):
                yield self._journal

    def _advance(self, values: Floats, reasons: NDArray[np.uint8]) -> int:
        found = advance(self._memories, values, reasons, False, *self._no_room)
        self._input_count += len(values)
        if self._trace:
            self._trace.collect(values)
        return found

    def _collect(self) -> list[Beat | Status]:
        beats, statuses = self._beats[: self._beat_count.item()], self._statuses[: self._status_count.item()]
        return PackedFindings(beats, statuses).unpack()


def _plain(values: ArrayLike, kind: type[np.generic]) -> NDArray[Any]:
    """Copied only if it must be."""
    array: NDArray[Any] = np.asarray(values, kind, order="C")
    return array if array.flags.carray else array.copy()


def compile_kernels(on_compile: Callable[[], None] | None = None) -> None:
    """Load the kernels from disk, or call on_compile and compile them."""

    class Notice(event.Listener):
        told = False

        def on_start(self, _event: object) -> None:
            if on_compile and not self.told:
                self.told = True
                on_compile()

        def on_end(self, _event: object) -> None:
            pass

    with event.install_listener("numba:run_pass", Notice()):
        Analyzer(FS_HZ).process(np.zeros(1))
