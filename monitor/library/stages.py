"""Pan–Tompkins's stages over part of a result, as arrays and as a figure."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from drivers.source import SourceInfo
from dsp.analyzer import Analyzer
from dsp.stages import LONGEST_S, Stages
from monitor.display.state.method import STAGES, VERDICTS
from monitor.tables.episodes import Span

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STEP_S = 8
# Search-back may change its mind about a peak this long after it.
_SETTLED_AFTER_S = 4
_MARKS = {
    "taken": ("o", "tab:green"),
    "search_back": ("s", "tab:purple"),
    "t_wave": ("v", "tab:orange"),
    "rejected": ("x", "grey"),
}


def stages_of(info: SourceInfo, signal: NDArray[np.float32], span_s: Span) -> Stages:
    """The detector is run again from the start, as its thresholds depend on all that came before."""
    # Pan–Tompkins is the same under either detector, and this one is the faster.
    analyzer = Analyzer(info.fs_hz, calibrated=info.calibrated, keep_trace=True, detector="classic")
    from_s, to_s = (at_s - info.start_s for at_s in span_s)
    step, parts = round(_STEP_S * info.fs_hz), []
    for first in range(0, min(len(signal), round((to_s + _SETTLED_AFTER_S) * info.fs_hz)), step):
        analyzer.process(signal[first : first + step, 0])
        analyzer.take_trace()
        if analyzer.time_s > from_s:
            parts.append(analyzer.stages(LONGEST_S))
    return Stages.join(parts or [analyzer.stages(0)]).between(from_s, to_s).shifted(info.start_s)


def draw_stages(stages: Stages) -> "Figure":
    from matplotlib import pyplot

    figure, rows = pyplot.subplots(
        len(STAGES), sharex=True, figsize=(12, 8), height_ratios=(1, 1, 1, 1, 2), layout="constrained"
    )
    for axes, (field, (title, sentence)) in zip(rows, STAGES.items(), strict=True):
        axes.plot(stages.t, getattr(stages, field), color="black", linewidth=0.8)
        axes.set_title(f"{title}. {sentence}", loc="left", fontsize="medium")
        axes.margins(x=0)
    axes.plot(stages.t, stages.threshold, color="tab:blue", label="Threshold")
    axes.plot(
        stages.t,
        stages.search_back_threshold,
        color="tab:purple",
        linestyle=":",
        label="Search-back threshold",
    )
    for verdict, (marker, colour) in _MARKS.items():
        peaks = stages.peaks[stages.peaks["verdict"] == verdict]
        axes.plot(peaks["t"], peaks["height"], marker, color=colour, markersize=5, label=VERDICTS[verdict])
    axes.set_xlabel("Time, s")
    axes.ticklabel_format(axis="x", style="plain", useOffset=False)
    figure.legend(loc="outside lower center", ncols=6, frameon=False)
    return figure
