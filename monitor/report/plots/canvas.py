"""The charts' common look, their time axis, and their way into the page."""

import io
import re
from collections.abc import Callable
from typing import Any

import matplotlib
import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MultipleLocator, NullFormatter
from numpy.typing import ArrayLike

from monitor.report.study import Study

INK, BLUE, TEAL, ORANGE, RED, GREY, PALE = (
    "#1d2733",
    "#1f5f99",
    "#12857a",
    "#c96a00",
    "#c1272d",
    "#7b8794",
    "#e3e8ee",
)
LABEL_COLOURS = {"N": BLUE, "S": ORANGE, "V": RED, "F": "#8a3ffc", "Q": GREY}
PRIORITY_COLOURS = {"high": RED, "medium": "#e09b00", "low": "#1b9cc4"}
WIDTH_IN = 7.3
DOTS_PER_INCH = 200
TICKS_S = (1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14400, 43200, 86400)
STYLE: Any = {
    "font.size": 7,
    "axes.titlesize": 7.5,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.linewidth": 0.6,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "grid.color": PALE,
    "grid.linewidth": 0.5,
    "legend.frameon": False,
    "legend.fontsize": 6.5,
    "legend.handlelength": 1.4,
    "lines.linewidth": 1.1,
    "lines.markersize": 3,
    "svg.fonttype": "none",
    "text.parse_math": False,  # a lead's name may hold dollar signs
    **dict.fromkeys(["text.color", "axes.labelcolor", "xtick.labelcolor", "ytick.labelcolor"], INK),
    **dict.fromkeys(["xtick.color", "ytick.color"], GREY),
}


def render(draw: Callable[..., Figure], *arguments: Any) -> Markup:
    """Draw a chart in the report's style, whatever the user's own matplotlib settings."""
    text = io.StringIO()
    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(STYLE | {"svg.hashsalt": draw.__name__})
        draw(*arguments).savefig(text, format="svg", dpi=DOTS_PER_INCH, transparent=True)
    svg = text.getvalue()
    # What is cut would repeat from chart to chart, or restyle the whole page.
    svg = re.sub(r'<metadata>.*?</metadata>|<style.*?</style>|(?<=<g) id="\w[^"]*"', "", svg, flags=re.DOTALL)
    svg = re.sub(r"'DejaVu Sans'[^;\"]*", "sans-serif", svg[svg.index("<svg") :])
    return Markup(re.sub(r"\s*\n\s*", " ", svg))


def panels(columns: int, height_in: float, rows: int = 1, **options: Any) -> tuple[Figure, list[Any]]:
    figure = Figure((WIDTH_IN, height_in), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False, **options).flat)


def time_axis(axes: Axes, study: Study) -> None:
    step_s = next((one for one in TICKS_S if study.duration_s <= 12.5 * one), study.duration_s / 8)
    axes.set_xlim(study.start_s, study.end_s)
    axes.xaxis.set_major_locator(MultipleLocator(step_s, study.round_time_s(step_s)))

    def label(at_s: float, _: int) -> str:
        if study.info.clock:
            return study.when(at_s).replace(", ", "\n")[: None if step_s % 60 else -3]
        # A day's ticks have no room for minutes and seconds.
        return study.when(at_s) if step_s % 3600 else f"{at_s / 3600:g} h"

    axes.xaxis.set_major_formatter(FuncFormatter(label))


def log_axes(axes: Axes) -> None:
    """Call it after drawing. Ticks are plain numbers, and closer together over a narrow range."""
    axes.set(xscale="log", yscale="log")
    for axis in (axes.xaxis, axes.yaxis):
        low, high = axis.get_view_interval()
        steps = (1,) if high > 300 * low else (1, 2, 5) if high > 5 * low else (1, 1.5, 2, 3, 4, 5, 7)
        axis.set_major_locator(LogLocator(subs=steps, numticks=7))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())
    axes.minorticks_off()


def cloud(axes: Axes, x: ArrayLike, y: ArrayLike, colour: str = BLUE, **options: Any) -> None:
    """Dots as one picture, so that a day's beats weigh no more than a minute's; fainter in a crowd."""
    count = max(np.size(x), 1)
    size, alpha = np.clip(7 / count**0.16, 1.2, 3.5), np.clip(18 / count**0.45, 0.12, 0.8)
    axes.plot(x, y, "o", color=colour, ms=size, mew=0, alpha=alpha, rasterized=True, **options)


def legend(axes: Axes, **options: Any) -> None:
    for handle in axes.legend(**options).legend_handles:
        if hasattr(handle, "set_markersize") and handle is not None:
            handle.set(alpha=1, markersize=4, rasterized=False)


def known(values: Any) -> np.ndarray:
    """A list from the figures, with NaN for None."""
    return np.array(values, dtype=np.float64)
