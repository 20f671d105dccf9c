"""The streaming analyzer."""

from collections.abc import Callable, Iterator
from operator import itemgetter

import numpy as np
from numba.core import event
from numpy.typing import ArrayLike, NDArray

from dsp.clock import FS_HZ, HISTORY_MASK, HISTORY_SAMPLES
from dsp.engine import advance
from dsp.findings import Beat, Gap, Status
from dsp.journal import LONGEST_CALL_S
from dsp.kernel import Floats, Record
from dsp.models.weights import Weights, shipped_weights
from dsp.state import new_state

# The last value is held for this long to bring a file's last beats through the filters.
_DRAIN_S = 0.8


class Analyzer:
    """Finds and labels beats, and judges the rhythm, in one or two ECG leads at 100 to 2000 Hz.

    Samples are in mV, or in counts of any scale if `calibrated` is false. Findings depend on no later
    sample, nor on how the samples are cut into chunks.
    """

    def __init__(
        self,
        fs_hz: float,
        lead_count: int = 1,
        *,
        calibrated: bool = True,
        keep_trace: bool = False,
        weights: Weights | None = None,
    ) -> None:
        self._state = new_state(
            fs_hz, lead_count, calibrated, shipped_weights() if weights is None else weights
        )
        self._states = self._state.base.view(self._state.dtype)
        self._journal = self._state["journal"]
        self._beats, self._statuses = self._journal["beats"], self._journal["statuses"]
        self._fs_hz, self._lead_count = fs_hz, lead_count
        self._input_count = 0
        self._trace = _TraceTap(self._state, fs_hz, lead_count) if keep_trace else None
        # The trace must be collected before its ring wraps.
        self._longest_call = int(fs_hz * (HISTORY_SAMPLES // FS_HZ - 1 if keep_trace else LONGEST_CALL_S))

    @property
    def time_s(self) -> float:
        return self._input_count / self._fs_hz

    def process(self, samples: ArrayLike, gaps: NDArray[np.uint8] | None = None) -> list[Beat | Status]:
        """Take one lead's samples, or (sample, lead) values. NaN has no value; `gaps` may say why, as a Gap."""
        findings: list[Beat | Status] = []
        for _ in self.journals(samples, gaps):
            findings += self._collect()
        return findings

    def journals(self, samples: ArrayLike, gaps: NDArray[np.uint8] | None = None) -> Iterator[Record]:
        """Like process, but yields the raw journal each time it fills. For training."""
        values = np.require(samples, np.float32, "CAW")
        if values.ndim == 1:
            values = values[:, np.newaxis]
        if values.ndim != 2 or values.shape[1] != self._lead_count:
            raise ValueError(
                f"samples have shape {values.shape} but the analyzer has {self._lead_count} leads"
            )
        reasons = np.zeros(len(values), np.uint8) if gaps is None else np.require(gaps, np.uint8, "CAW")
        if reasons.shape != (len(values),):
            raise ValueError(f"there are {len(values)} samples but gaps has shape {reasons.shape}")
        for start in range(0, len(values), self._longest_call):
            part = values[start : start + self._longest_call]
            found = advance(self._states, part, reasons[start : start + self._longest_call], False)
            self._input_count += len(part)
            if self._trace:
                self._trace.collect(part)
            if found:
                yield self._journal

    def finish(self) -> list[Beat]:
        """The beats still on their way when the signal ends. The analyzer is spent afterwards."""
        count, end_s = int(_DRAIN_S * self._fs_hz), self.time_s
        silence = np.full((count, self._lead_count), np.nan, np.float32)
        advance(self._states, silence, np.full(count, Gap.NO_DATA, np.uint8), True)
        beats = (found for found in self._collect() if isinstance(found, Beat))
        return [beat._replace(known_s=end_s) for beat in beats if beat.at_s < end_s]

    def relearn(self) -> None:
        """Forget the patient's beat shapes and intervals."""
        self._state["relearn"] = True

    def watch_silence(self, pause_s: float, asystole_s: float) -> None:
        """Send a status the moment a silence reaches either length."""
        self._state["silence_limits_s"] = pause_s, asystole_s

    def take_trace(self) -> tuple[float, Floats]:
        """The start time and the (sample, lead) values of the 250 Hz trace made since the last call."""
        if self._trace is None:
            raise RuntimeError("this analyzer was made without keep_trace")
        return self._trace.take()

    def _collect(self) -> list[Beat | Status]:
        new = tuple.__new__  # twice as fast as _make
        findings: list[Beat | Status] = [
            new(Beat, row) for row in self._beats[: self._journal["beat_count"]].tolist()
        ]
        findings += [new(Status, row) for row in self._statuses[: self._journal["status_count"]].tolist()]
        findings.sort(key=itemgetter(0))
        return findings


class _TraceTap:
    """Copies the conditioned trace out of its ring, with NaN where the input had no value."""

    def __init__(self, state: Record, fs_hz: float, lead_count: int) -> None:
        self._conditioner = state["conditioner"]
        self._ring = self._conditioner["leads"]["trace"][:lead_count].T
        self._inputs_per_sample = fs_hz / FS_HZ
        self._parts: list[Floats] = []
        self._taken = self._collected = self._input_count = 0
        # Which of the latest inputs were missing; empty while none that matters was.
        self._missing = self._none_missing = np.zeros((0, lead_count), bool)

    def collect(self, inputs: Floats) -> None:
        self._input_count += len(inputs)
        made = int(self._conditioner["output_count"])
        start = self._collected & HISTORY_MASK
        if start + made - self._collected <= HISTORY_SAMPLES:
            part = self._ring[start : start + made - self._collected].copy()
        else:
            part = self._ring.take(range(self._collected, made), axis=0, mode="wrap")
        missing = np.isnan(inputs)
        if len(self._missing) or missing.any():
            missing = np.concatenate([self._missing, missing])
            places = (np.arange(self._collected, made) * self._inputs_per_sample).astype(int)
            places -= self._input_count - len(missing)
            part[places >= 0] = np.where(missing[places[places >= 0]], np.nan, part[places >= 0])
            missing = missing[-int(FS_HZ * self._inputs_per_sample) :]
            self._missing = missing if missing.any() else self._none_missing
        self._parts.append(part)
        self._collected = made

    def take(self) -> tuple[float, Floats]:
        parts, start_s = self._parts or [self._ring[:0]], self._taken / FS_HZ
        self._parts, self._taken = [], self._collected
        return start_s, parts[0] if len(parts) == 1 else np.concatenate(parts)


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
