"""All that a report is made from: a recording's signal, beats, rhythm and alarm episodes."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from drivers.source import SourceInfo
from dsp.nonlinear.preparation import FS_HZ
from dsp.nonlinear.scaling import Floats
from dsp.waves.picture import UsualBeats
from monitor.report.wording import clock
from monitor.tables.course import Beats
from monitor.tables.episodes import Episode, Span
from monitor.tables.variability import believable

QRS_SPAN_S = 0.12
HEIGHT_OVER_BEATS = 200
LOWEST_QRS_STEPS = 60
WAVE_FIELDS = ("pr_ms", "qrs_ms", "qt_ms", "qtc_ms", "st_mv")


@dataclass(frozen=True)
class Study:
    """Times are signal times, with room for any downtime. The arrays begin at `info.start_s`."""

    info: SourceInfo
    duration_s: float
    signal: NDArray[np.float32]  # (sample, lead), unfiltered, at 250 Hz, without the downtime
    head: NDArray[np.float32]  # the first minutes of the first lead, at the recording's own rate
    rhythms: NDArray[np.str_]  # for each second, named as in the vitals event
    usable: NDArray[np.bool_]  # for each second
    beats: Beats
    reference_beats: bool
    episodes: list[Episode]
    waves: Floats  # (second, WAVE_FIELDS)
    downtime: list[Span]
    marks_s: list[float]
    usual_beats: dict[str, UsualBeats] = field(default_factory=dict)  # by what is notable in each

    @property
    def start_s(self) -> float:
        return self.info.start_s

    @property
    def end_s(self) -> float:
        return self.start_s + self.duration_s

    @cached_property
    def intervals_s(self) -> Floats:
        return self.beats.intervals_s

    @cached_property
    def rates_bpm(self) -> Floats:
        return 60 / self.intervals_s

    @cached_property
    def believable_intervals_s(self) -> Floats:
        return believable(self.intervals_s)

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
        """A stretch of one lead."""
        return self.windows(np.array([start_s]), duration_s, lead)[0]

    def windows(self, starts_s: Floats, duration_s: float, lead: int = 0) -> Floats:
        """A row for each start. It is NaN beyond the recording, and while the monitor was down."""
        firsts = np.rint((starts_s - self.start_s) * FS_HZ).astype(int)
        places = firsts[:, np.newaxis] + np.arange(round(duration_s * FS_HZ))
        for span in reversed(self.downtime):
            first, stop = (round((at_s - self.start_s) * FS_HZ) for at_s in span)
            places = np.where(places < first, places, np.where(places < stop, -1, places - (stop - first)))
        known = self.signal[:, lead][places.clip(0, len(self.signal) - 1)].astype(np.float64)
        return np.where((places >= 0) & (places < len(self.signal)), known, np.nan)

    def when(self, time_s: float | None) -> str:
        """The time of day where that is known, with the day if it comes twice. Otherwise the signal time."""
        if time_s is None or not (day_clock := self.info.clock):
            return clock(time_s)
        first, moment = day_clock.at(self.start_s), day_clock.at(time_s + 1e-3)
        if (day_clock.at(self.end_s) - first).days < 1:
            return f"{moment:%H:%M:%S}"
        day = (
            f"{moment.day} {moment:%b}"
            if day_clock.has_date
            else f"day {(moment.date() - first.date()).days + 1}"
        )
        return f"{day}, {moment:%H:%M:%S}"

    def round_time_s(self, step_s: float) -> float:
        """A time at which the clock shows a whole number of these steps."""
        if not self.info.clock:
            return 0.0
        first = self.info.clock.at(self.start_s)
        return (
            self.start_s
            - (first - first.replace(hour=0, minute=0, second=0, microsecond=0)).total_seconds() % step_s
        )

    def usable_starts_s(self, span_s: int) -> Floats:
        """The times, a second apart, from which `span_s` whole seconds are usable."""
        counts = np.concatenate([[0], np.cumsum(self.usable[: int(self.duration_s + 1e-6)])])
        return self.start_s + np.flatnonzero(counts[span_s:] - counts[:-span_s] == span_s).astype(np.float64)
