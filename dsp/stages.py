"""What Pan–Tompkins did, stage by stage, read from the running detector."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp.beats.pan_tompkins import STAGE_STEPS, STEP_SAMPLES, Verdict
from dsp.clock import FS_HZ, HISTORY_MASK
from dsp.state import Doubles, Floats

PEAKS = np.dtype([("t", np.float64), ("height", np.float64), ("verdict", "U11")])
LONGEST_S = 15
_VERDICT_NAMES = np.array([verdict.name.lower() for verdict in Verdict])


class Stages(NamedTuple):
    """The first lead, at 125 values a second. All arrays but `peaks` are as long as `t`, in seconds.

    `peaks` has a row for each peak of `integrated` that was judged: its `t`, `height` and `verdict`, which is
    "taken", "rejected", "t_wave" or "search_back".
    """

    t: Doubles
    ecg: Floats
    band_passed: Floats
    derivative: Floats
    squared: Floats
    integrated: Floats
    threshold: Floats
    search_back_threshold: Floats
    peaks: NDArray[np.void]

    def shifted(self, by_s: float) -> "Stages":
        peaks = self.peaks.copy()
        peaks["t"] += by_s
        return self._replace(t=self.t + by_s, peaks=peaks)

    def between(self, from_s: float, to_s: float) -> "Stages":
        span = slice(*np.searchsorted(self.t, [from_s, to_s]))
        inside = (self.peaks["t"] >= from_s) & (self.peaks["t"] < to_s)
        return Stages._make([*(values[span] for values in self[:-1]), self.peaks[inside]])

    @classmethod
    def join(cls, parts: list["Stages"]) -> "Stages":
        """Each goes on from the one before, and has the last word on where they overlap."""
        ends_s = [*(part.t[0] for part in parts[1:]), np.inf]
        kept = [part.between(-np.inf, end_s) for part, end_s in zip(parts, ends_s, strict=True)]
        return cls._make(np.concatenate(arrays) for arrays in zip(*kept, strict=True))


def read_stages(detector: Any, trace: Floats, duration_s: float) -> Stages:
    """The last seconds of a PanTompkins that keeps its stages, and of the ring `trace` that it was given."""
    stop = int(detector["sample_count"]) // STEP_SAMPLES  # by key, as attributes take far longer to find
    steps = np.arange(max(0, stop - round(min(duration_s, LONGEST_S) * FS_HZ / STEP_SAMPLES)), stop)
    times_s = steps * STEP_SAMPLES / FS_HZ
    judged = detector["peaks"][: detector["peak_count"]]
    order = np.argsort(judged["at"], kind="stable")
    order = order[judged["at"][order] >= (steps[0] * STEP_SAMPLES if len(steps) else 0)]
    peaks = np.empty(len(order), PEAKS)
    peaks["t"], peaks["height"] = judged["at"][order] / FS_HZ, judged["height"][order]
    peaks["verdict"] = _VERDICT_NAMES[judged["verdict"][order]]
    stages = detector["stages"][steps % STAGE_STEPS].T
    return Stages._make([times_s, trace[steps * STEP_SAMPLES & HISTORY_MASK], *stages, peaks])
