"""The recording from end to end: rate, ectopic beats and episodes on one time axis."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from monitor.alarms.kinds import kind_title
from monitor.report.episodes import Group
from monitor.report.plots import canvas
from monitor.report.sections.summary import running_rate
from monitor.report.study import Study
from monitor.report.wording import span

TREND_BINS = 500
COUNT_BINS_S = (10, 30, 60, 300, 900, 3600)
EPISODE_ROW_IN = 0.14
SHORT_TITLES = {
    "vf": "VF",
    "vt": "VT",
    "svt": "SVT",
    "af": "AF",
    "extreme_tachy": "Extreme tachy",
    "extreme_brady": "Extreme brady",
    "unmonitored": "Not monitored",
}


def trend(study: Study, groups: list[Group]) -> Figure:
    heights_in = [1.5, 0.6, *([EPISODE_ROW_IN * len(groups) + 0.05] if groups else [])]
    figure, rows = canvas.panels(
        1,
        sum(heights_in) + 0.25 * len(heights_in) + 0.2,
        len(heights_in),
        sharex=True,
        height_ratios=heights_in,
    )
    _rate(rows[0], study)
    _ectopy(rows[1], study)
    if groups:
        _episodes(rows[2], study, groups)
    canvas.time_axis(rows[-1], study)
    return figure


def intervals(study: Study) -> Figure:
    figure, (course, histogram) = canvas.panels(2, 1.9, sharey=True, width_ratios=[5, 1])
    intervals_ms, labels = 1000 * study.intervals_s, study.beats.labels[1:]
    # The few longest are drawn at the top edge, so that one pause does not flatten all the rest.
    top_ms = 1.15 * np.nanpercentile(intervals_ms, 99.8)
    intervals_ms = np.minimum(intervals_ms, 0.99 * top_ms)
    for label, colour in canvas.LABEL_COLOURS.items():
        own = (labels == label) & np.isfinite(intervals_ms)
        if own.any():
            canvas.cloud(course, study.beats.times_s[1:][own], intervals_ms[own], colour, label=label)
            counts, edges = np.histogram(intervals_ms[own], np.arange(0, top_ms + 20, 20))
            histogram.stairs(counts, edges, orientation="horizontal", fill=True, color=colour, alpha=0.7)
    course.set(title="Interval before each beat, ms", ylim=(0, top_ms))
    histogram.set(title="Histogram", xticks=[])
    canvas.legend(
        course, ncols=5, loc="lower right", bbox_to_anchor=(1, 0.97), handletextpad=0, columnspacing=0.6
    )
    canvas.time_axis(course, study)
    return figure


def _rate(axes: Axes, study: Study) -> None:
    times_s, rates_bpm = running_rate(study)
    if len(times_s):
        step = -(-len(times_s) // TREND_BINS)
        firsts = np.arange(0, len(times_s), step)
        counts = np.add.reduceat(np.isfinite(rates_bpm).astype(int), firsts)
        means = np.add.reduceat(np.nan_to_num(rates_bpm), firsts) / np.where(counts, counts, np.nan)
        lows, highs = (reduce.reduceat(rates_bpm, firsts) for reduce in (np.fmin, np.fmax))
        axes.fill_between(times_s[firsts], lows, highs, color=canvas.BLUE, alpha=0.2, lw=0)
        axes.plot(times_s[firsts], means, color=canvas.BLUE, lw=0.9)
    lowest, highest = np.fmin.reduce(rates_bpm, initial=60), np.fmax.reduce(rates_bpm, initial=100)
    axes.set(title="Heart rate, beats/min", ylim=(max(lowest - 15, 0), highest + 10))
    for name, colour in (("unreadable", "#c9d0d8"), ("unmonitored", "#8b95a1")):
        edges_s = study.start_s + np.flatnonzero(np.diff(study.rhythms == name, prepend=False, append=False))
        if bars := [(start_s, stop_s - start_s) for start_s, stop_s in edges_s.reshape(-1, 2)]:
            axes.broken_barh(bars, (0, highest + 10), color=colour, lw=0, label=name, rasterized=True)
    if study.marks_s:
        tops = np.full(len(study.marks_s), highest + 10)
        axes.plot(study.marks_s, tops, "v", color=canvas.INK, ms=4, label="mark", clip_on=False)
    if study.marks_s or not study.usable.all():
        axes.legend(ncols=3, loc="lower right", bbox_to_anchor=(1, 0.97))


def _ectopy(axes: Axes, study: Study) -> None:
    bin_s = next((one for one in COUNT_BINS_S if study.duration_s <= 100 * one), COUNT_BINS_S[-1])
    edges_s = np.arange(study.start_s, study.end_s + bin_s, bin_s)
    below = np.zeros(len(edges_s) - 1)
    for label, name in (("V", "ventricular"), ("S", "supraventricular")):
        top = below + np.histogram(study.beats.times_s[study.beats.labels == label], edges_s)[0]
        axes.stairs(
            top, edges_s, baseline=below, fill=True, lw=0, color=canvas.LABEL_COLOURS[label], label=name
        )
        below = top
    unit = span(bin_s).removesuffix(" 0 s").removesuffix(" 0 min")
    axes.set(title=f"Ectopic beats in each {unit}", ylim=(0, max(1.1 * below.max(), 4)))
    axes.yaxis.set_major_locator(MaxNLocator(3, integer=True))
    axes.legend(ncols=2, loc="lower right", bbox_to_anchor=(1, 0.92))


def _episodes(axes: Axes, study: Study, groups: list[Group]) -> None:
    thinnest_s = study.duration_s / 400
    for row, group in enumerate(groups):
        bars = [(entry.episode.onset_s, max(entry.duration_s, thinnest_s)) for entry in group.entries]
        colour = canvas.GREY if group.subdued else canvas.PRIORITY_COLOURS[group.priority]
        axes.broken_barh(bars, (row - 0.35, 0.7), color=colour, lw=0, rasterized=len(bars) > 200)
    axes.set_yticks(range(len(groups)), [SHORT_TITLES.get(one.kind, kind_title(one.kind)) for one in groups])
    axes.set(title="Alarm episodes", ylim=(len(groups) - 0.5, -0.5))
    axes.tick_params(axis="y", length=0)
