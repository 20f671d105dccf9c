"""A result as a picture: the unfiltered leads, the beats' labels, and a row for each kind of alarm."""

import math

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.text import Text
from numpy.typing import NDArray

from drivers.source import SourceInfo
from monitor.alarms.kinds import KINDS, Priority
from monitor.report.plots.canvas import INK, LABEL_COLOURS, PALE, PRIORITY_COLOURS
from monitor.tables.episodes import Episode, Span

_WIDTH_IN, _LEAD_IN, _LABELS_IN, _ALARM_ROW_IN, _MARGINS_IN = 12, 2.0, 0.5, 0.22, 0.7
_MOST_POINTS = 8000
_MOST_LETTERS = 80
_LEAST_RANGE_MV = 1.0  # or the noise on a flat line would be stretched to look like VF


class Chart:
    """Draws only what is in view, and again after a zoom, so that a day opens as fast as a minute."""

    def __init__(
        self,
        info: SourceInfo,
        signal: NDArray[np.float32],
        beats: NDArray[np.void],
        episodes: list[Episode],
        view_s: Span,
    ) -> None:
        self._info, self._signal, self._beats = info, signal, beats
        self._end_s = info.start_s + len(signal) / info.fs_hz
        kinds = [kind for kind in KINDS if any(one.kind == kind for one in episodes)]
        kinds.sort(key=lambda kind: list(Priority).index(KINDS[kind].priority))
        heights_in = [_LABELS_IN, *[_LEAD_IN] * len(info.leads), _ALARM_ROW_IN * (max(len(kinds), 1) + 0.4)]
        self.figure, rows = pyplot.subplots(
            len(heights_in),
            sharex=True,
            figsize=(_WIDTH_IN, sum(heights_in) + _MARGINS_IN),
            height_ratios=heights_in,
            layout="constrained",
        )
        self._labels, *self._leads, alarms = rows
        self._letters: list[Text] = []
        self._prepare_labels()
        self._traces = [self._prepare_lead(*pair) for pair in zip(self._leads, info.leads, strict=True)]
        self._draw_alarms(alarms, kinds, episodes)
        alarms.set(xlabel="Time, s" + ("  (▼ alarm raised)" if kinds else ""), xlim=view_s)
        alarms.ticklabel_format(axis="x", style="plain", useOffset=False)
        self._draw_view(alarms)
        for axes in self._leads:
            axes.relim()
            axes.autoscale_view(scalex=False)
            low, high = axes.get_ylim()
            if info.calibrated and (lacking := _LEAST_RANGE_MV - (high - low)) > 0:
                axes.set_ylim(low - lacking / 2, high + lacking / 2)
        for axes in rows:
            # matplotlib holds a bound method weakly, and nothing else keeps this chart.
            axes.callbacks.connect("xlim_changed", lambda changed: self._draw_view(changed))

    def _prepare_labels(self) -> None:
        self._ticks = {
            label: self._labels.plot([], [], "|", color=colour, markersize=5, label=label)[0]
            for label, colour in LABEL_COLOURS.items()
        }
        self._labels.set_ylim(len(LABEL_COLOURS) - 0.5, -0.5)
        self._labels.set_axis_off()

    def _prepare_lead(self, axes: Axes, name: str) -> Line2D:
        axes.set_ylabel(f"{name}, {'mV' if self._info.calibrated else 'counts'}", parse_math=False)
        axes.grid(color=PALE)
        return axes.plot([], [], color=INK, linewidth=0.7)[0]

    def _draw_alarms(self, axes: Axes, kinds: list[str], episodes: list[Episode]) -> None:
        """A bar from onset to end, a mark where it was raised, and for a high one a tint on the trace."""
        for row, kind in enumerate(kinds):
            own = [one for one in episodes if one.kind == kind]
            bars = [(one.onset_s, one.duration_s(self._end_s)) for one in own]
            colour = PRIORITY_COLOURS[KINDS[kind].priority]
            axes.broken_barh(bars, (row - 0.3, 0.6), color=colour, linewidth=0.8)
            axes.plot([one.raised_s for one in own], [row] * len(own), "v", color=INK, markersize=3)
            for lead in self._leads if KINDS[kind].priority is Priority.HIGH else ():
                across = lead.get_xaxis_transform()
                lead.broken_barh(bars, (0, 1), transform=across, color=colour, alpha=0.15, linewidth=0)
        axes.set_yticks(range(len(kinds) or 1), [KINDS[kind].title for kind in kinds] or ["No alarm"])
        axes.set_ylim(max(len(kinds), 1) - 0.3, -0.7)
        axes.tick_params(axis="y", length=0, labelsize="small")

    def _draw_view(self, axes: Axes) -> None:
        start_s, stop_s = sorted(axes.get_xlim())
        info = self._info
        first = max(0, math.floor((start_s - info.start_s) * info.fs_hz))
        stop = max(first, math.ceil((stop_s - info.start_s) * info.fs_hz) + 1)
        for trace, lead in zip(self._traces, self._signal[first:stop].T, strict=True):
            places, values = _outline(lead)
            trace.set_data(info.start_s + (first + places) / info.fs_hz, values)
        self._draw_labels(self._beats[(start_s <= self._beats["at"]) & (self._beats["at"] <= stop_s)])

    def _draw_labels(self, beats: NDArray[np.void]) -> None:
        """A letter over each beat, or where those would collide a row of ticks for each label."""
        while self._letters:
            self._letters.pop().remove()
        crowded = len(beats) > _MOST_LETTERS
        for row, (label, ticks) in enumerate(self._ticks.items()):
            times_s = beats["at"][beats["label"] == label]
            ticks.set_data(times_s, np.full(len(times_s), row))
            ticks.set_visible(crowded)
            if crowded:
                beside = self._labels.get_yaxis_transform()
                self._write(-0.008, row, label, transform=beside, fontsize=7)
            for at_s in () if crowded else times_s:
                self._write(at_s, len(self._ticks) - 1.5, label, fontsize=9, fontweight="bold")

    def _write(self, x: float, y: float, label: str, **style: object) -> None:
        letter = self._labels.text(x, y, label, color=LABEL_COLOURS[label], ha="center", va="center")
        letter.set(**style)
        self._letters.append(letter)


def _outline(lead: NDArray[np.float32]) -> tuple[NDArray[np.intp], NDArray[np.float32]]:
    """Sample numbers and values to draw: all, or each stretch's lowest and highest, which loses no peak."""
    if len(lead) <= _MOST_POINTS:
        return np.arange(len(lead)), lead
    firsts = np.linspace(0, len(lead), _MOST_POINTS // 2, endpoint=False).astype(np.intp)
    extremes = [reduce.reduceat(lead, firsts) for reduce in (np.fmin, np.fmax)]
    return np.repeat(firsts, 2), np.column_stack(extremes).ravel()
