"""The trends of PR, QRS width, QT and ST, and the averaged beat with its marks."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dsp.waves.picture import TIMES_MS, UsualBeat
from monitor.report.plots import canvas
from monitor.report.plots.holter import TREND_BINS
from monitor.report.study import WAVE_FIELDS, Study

# Each panel's title, the least that its axis spans, and its curves.
_PANELS = (
    ("PR and QRS width, ms", 100, {"pr_ms": ("PR", canvas.TEAL), "qrs_ms": ("QRS", canvas.BLUE)}),
    ("QT and QTc, ms", 100, {"qt_ms": ("QT", canvas.GREY), "qtc_ms": ("QTc", canvas.BLUE)}),
    ("ST, mV", 0.4, {"st_mv": ("ST", canvas.BLUE)}),
)


def trends(study: Study) -> Figure:
    firsts = np.arange(0, len(study.waves), -(-len(study.waves) // TREND_BINS))
    counts = np.add.reduceat(np.isfinite(study.waves).astype(int), firsts)
    means = np.add.reduceat(np.nan_to_num(study.waves), firsts) / np.where(counts, counts, np.nan)
    courses = dict(zip(WAVE_FIELDS, means.T, strict=True))
    shown = [panel for panel in _PANELS if any(np.isfinite(courses[name]).any() for name in panel[2])]
    figure, rows = canvas.panels(1, 0.9 * len(shown) + 0.25, len(shown), sharex=True)
    for axes, (title, least_span, curves) in zip(rows, shown, strict=True):
        for name, (label, colour) in curves.items():
            axes.plot(study.start_s + firsts + 1, courses[name], color=colour, lw=0.9, label=label)
        low, high = axes.get_ylim()
        spare = max(least_span - (high - low), 0) / 2
        axes.set(title=title, ylim=(low - spare, high + spare))
        if len(curves) > 1:
            axes.legend(ncols=2, loc="lower right", bbox_to_anchor=(1, 0.92))
    canvas.time_axis(rows[-1], study)
    return figure


def usual_beats(study: Study) -> Figure:
    figure, panels = canvas.panels(max(len(study.usual_beats), 2), 2.1, sharey=True)
    has_st = bool(np.isfinite(study.waves[:, WAVE_FIELDS.index("st_mv")]).any())
    for axes, (title, (first, latest)) in zip(panels, study.usual_beats.items(), strict=False):
        assert latest
        if first:
            axes.plot(
                TIMES_MS, first.values, color=canvas.ORANGE, lw=0.8, label=f"first, {study.when(first.at_s)}"
            )
        axes.plot(TIMES_MS, latest.values, color=canvas.INK, label=study.when(latest.at_s))
        _mark(axes, latest, has_st)
        axes.set(title=title, xlabel="ms from the R peak", xlim=TIMES_MS[[0, -1]])
        axes.legend(loc="upper right")
    for unused in panels[len(study.usual_beats) :]:
        unused.set_visible(False)
    panels[0].set(ylabel="mV" if study.info.calibrated else "counts")
    return figure


def _mark(axes: Axes, beat: UsualBeat, has_st: bool) -> None:
    for at_ms in (beat.p_onset_ms, beat.qrs_onset_ms, beat.qrs_end_ms, beat.t_end_ms):
        if np.isfinite(at_ms):
            axes.axvline(at_ms, color=canvas.BLUE, lw=0.6, ls="--")
    if has_st:
        axes.plot(beat.st_ms, beat.st_level, "o", color=canvas.RED)
