"""`ecgmon.Stream`: the live monitor's analysis, driven by the caller's own loop."""

import threading
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from drivers.source import Origin, SourceInfo
from monitor.analysis.analysis import Analysis, prepare
from monitor.common.events import Event
from monitor.library.arguments import FilePath, Limits, checked_rate, settings_from
from monitor.library.plausibility import check_millivolts, lively_seconds
from monitor.library.samples import Scale, as_columns

_SECONDS_TO_JUDGE_SCALE = 2


class Stream:
    """Takes one or two ECG leads at `fs` Hz as they arrive, and returns the monitor's events.

    Samples are in mV, unless `unit` is "uV", "V" or "counts", or `gain` gives the counts in one mV.
    `limits` changes alarm limits, as in {"hr_high_bpm": 100}, and `config` names a settings file.
    `origin` goes into each event: say "replay" if the samples do not come from a patient now.
    `detector` is "network", or "classic" for Pan–Tompkins and the 10 s window alone.

    It has no clock, so while no samples arrive, push NaN in their place: that raises a technical alarm.
    """

    def __init__(
        self,
        fs: float,
        *,
        unit: str | None = None,
        gain: float | None = None,
        limits: Limits | None = None,
        config: FilePath | None = None,
        origin: Literal["live", "replay", "demo"] = "live",
        detector: str | None = None,
    ) -> None:
        self._fs_hz = checked_rate(fs)
        self._scale = Scale(unit, gain)
        self._settings = settings_from(config, limits, detector)
        if origin not in tuple(Origin):
            raise ValueError(f"origin is {origin!r} but must be 'live', 'replay' or 'demo'.")
        self._origin = Origin(origin)
        self._analysis: Analysis | None = None
        self._lead_count = 0
        self._scale_trusted = self._scale.stated
        self._unjudged: list[NDArray[np.number]] = []
        self._finished = False
        self._turn = threading.Lock()
        prepare()  # now, so that no push has to wait for it

    def push(self, samples: ArrayLike) -> list[Event]:
        """Analyse the next samples, shaped (n,) or (n, 2) with NaN for a gap, and return the new events.

        The size of the pushes never changes the events. One that raises ValueError is not analysed.
        Threads take turns.
        """
        with self._turn:
            return self._push(samples)

    def finish(self) -> list[Event]:
        """End the stream, and return the last beats, which were still on their way through the filters."""
        with self._turn:
            analysis, self._analysis, self._finished = self._analysis, None, True
            return analysis.finish() if analysis else []

    def _push(self, samples: ArrayLike) -> list[Event]:
        if self._finished:
            raise ValueError("This stream has finished; make a new Stream for more samples.")
        columns = as_columns(samples)
        if not len(columns):
            return []
        if self._analysis and columns.shape[1] != self._lead_count:
            wanted = "(n,)" if self._lead_count == 1 else "(n, 2)"
            raise ValueError(
                f"The samples have shape {np.shape(samples)}, but this stream began with "
                f"{'one lead' if self._lead_count == 1 else 'two leads'}; give {wanted}."
            )
        if not self._scale_trusted:
            self._judge_scale(columns)
        self._analysis = self._analysis or self._begin(columns.shape[1])
        return self._analysis.feed(self._scale.block(columns))

    def _begin(self, lead_count: int) -> Analysis:
        self._lead_count = lead_count
        info = SourceInfo(
            name="stream",
            origin=self._origin,
            fs_hz=self._fs_hz,
            leads=("ECG 1", "ECG 2")[:lead_count],
            calibrated=self._scale.calibrated,
            summary="",
        )
        settings = self._settings
        return Analysis.of(info, settings.bed, settings.limits, detector=settings.detector or "network")

    def _judge_scale(self, columns: NDArray[np.number]) -> None:
        """Only the first signal is judged: later on, an artefact or an arrest must not stop the monitor."""
        held = [*self._unjudged, columns.copy()]
        if sum(map(len, held)) >= _SECONDS_TO_JUDGE_SCALE * round(self._fs_hz):
            seconds = lively_seconds(np.concatenate(held), self._fs_hz)
            if len(seconds) >= _SECONDS_TO_JUDGE_SCALE:
                check_millivolts(seconds)
                self._scale_trusted = True
            held = []
        self._unjudged = held
