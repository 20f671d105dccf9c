"""All that a report is made from: a recording's signal, beats, rhythm and alarm episodes."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from drivers.source import SourceInfo
from dsp.nonlinear.preparation import FS_HZ
from dsp.nonlinear.scaling import Floats, bridge_gaps
from dsp.waves.picture import UsualBeats
from monitor.tables.episodes import Episode

USUAL_OVER_INTERVALS = 21
LONGEST_OVER_USUAL = 1.8
QRS_SPAN_S = 0.12
HEIGHT_OVER_BEATS = 200
LOWEST_QRS_STEPS = 60
WAVE_FIELDS = ("pr_ms", "qrs_ms", "qt_ms", "qtc_ms", "st_mv")


class Beats(NamedTuple):
    times_s: Floats
    labels: NDArray[np.str_]  # N, S, V, F or Q
    joined: NDArray[np.bool_]  # for each interval: no beat can have gone unseen inside it


@dataclass(frozen=True)
class Study:
    """Times are signal times. The arrays of samples and of seconds begin at `info.start_s`."""

    info: SourceInfo
    duration_s: float
    signal: NDArray[np.float32]  # (sample, lead), unfiltered, at 250 Hz
    head: NDArray[np.float32]  # the first minutes of the first lead, at the recording's own rate
    rhythms: NDArray[np.str_]  # for each second, named as in the vitals event
    usable: NDArray[np.bool_]  # for each second
    beats: Beats
    reference_beats: bool
    episodes: list[Episode]
    waves: Floats  # (second, WAVE_FIELDS)
    usual_beats: dict[str, UsualBeats] = field(default_factory=dict)  # by what is notable in each

    @property
    def start_s(self) -> float:
        return self.info.start_s

    @property
    def end_s(self) -> float:
        return self.start_s + self.duration_s

    @cached_property
    def intervals_s(self) -> Floats:
        """From each beat to the next; NaN across a break."""
        return np.where(self.beats.joined, np.diff(self.beats.times_s), np.nan)

    @cached_property
    def rates_bpm(self) -> Floats:
        return 60 / self.intervals_s

    @cached_property
    def believable_intervals_s(self) -> Floats:
        """NaN also for a pause or a missed beat, one of which would swamp a figure of variability."""
        intervals_s = self.intervals_s
        if not np.isfinite(intervals_s).any():
            return intervals_s
        usual_s = median_filter(bridge_gaps(intervals_s), USUAL_OVER_INTERVALS, mode="reflect")
        return np.where(intervals_s < LONGEST_OVER_USUAL * usual_s, intervals_s, np.nan)

    @cached_property
    def usual_heights(self) -> list[float]:
        """Of each lead's QRS, in the signal's unit; with no beats, of the smallest worth digitising."""
        times_s = self.beats.times_s[:: len(self.beats.times_s) // HEIGHT_OVER_BEATS + 1]
        if not len(times_s):
            steps = np.diff(np.unique(self.head[np.isfinite(self.head)]))
            return [LOWEST_QRS_STEPS * float(steps.min()) if len(steps) else 0.0] * len(self.info.leads)
        heights = []
        for lead in range(len(self.info.leads)):
            spans = np.ptp([self.samples(at - QRS_SPAN_S / 2, QRS_SPAN_S, lead) for at in times_s], axis=1)
            heights.append(float(np.median(np.nan_to_num(spans))))
        return heights

    def samples(self, start_s: float, duration_s: float, lead: int = 0) -> Floats:
        """A stretch of one lead, NaN beyond the recording."""
        first = round((start_s - self.start_s) * FS_HZ)
        stretch = np.full(round(duration_s * FS_HZ), np.nan)
        known = self.signal[max(first, 0) : max(first + len(stretch), 0), lead]
        stretch[max(-first, 0) :][: len(known)] = known
        return stretch

    def usable_starts_s(self, span_s: int) -> Floats:
        """The times, a second apart, from which `span_s` whole seconds are usable."""
        counts = np.concatenate([[0], np.cumsum(self.usable[: int(self.duration_s + 1e-6)])])
        return self.start_s + np.flatnonzero(counts[span_s:] - counts[:-span_s] == span_s).astype(np.float64)
