"""Charts of the series of beat intervals: papers 2 to 4."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Ellipse
from matplotlib.ticker import MaxNLocator

from dsp.nonlinear import embed
from dsp.nonlinear.fluctuation import LONG_BOXES, SHORT_BOXES
from dsp.nonlinear.scaling import fit_power_law
from dsp.nonlinear.variability import CTM_NORMAL_FROM, second_differences
from monitor.report.figures import Figures
from monitor.report.plots import canvas
from monitor.report.sections.spectrum import RATIOS, SERIES
from monitor.report.study import Study
from monitor.report.wording import counted

JOINED_STATES = 500
SERIES_STYLES = {"rr": (canvas.BLUE, "-"), "qq": (canvas.ORANGE, "--"), "ss": (canvas.TEAL, ":")}
# The PVC paper's Table V: group means at r = 0.1 to 0.9.
PUBLISHED_SAMPEN = {
    "paper: healthy": (canvas.TEAL, (1.69, 1.00, 0.69, 0.52, 0.42, 0.34, 0.27, 0.23, 0.20)),
    "paper: PVC": (canvas.RED, (1.38, 0.87, 0.66, 0.55, 0.47, 0.41, 0.37, 0.34, 0.31)),
}


def poincare_and_entropy(study: Study, figures: Figures) -> Figure:
    figure, (of_rates, of_intervals, entropy) = canvas.panels(3, 2.5)
    for axes, series, unit, title in (
        (of_rates, study.rates_bpm, "bpm", "Poincaré plot, beats/min"),
        (of_intervals, 1000 * study.intervals_s, "ms", "Poincaré plot, ms"),
    ):
        _square(axes, series)
        for label, colour in canvas.LABEL_COLOURS.items():
            own = study.beats.labels[1:-1] == label
            if own.any():
                canvas.cloud(axes, series[:-1][own], series[1:][own], colour)
        centre = float(np.nanmean(series))
        sd1, sd2 = (figures["poincare"][f"{name}_{unit}"] or 0 for name in ("sd1", "sd2"))
        axes.add_patch(
            Ellipse((centre, centre), 2 * sd2, 2 * sd1, angle=45, fill=False, color=canvas.INK, zorder=3)
        )
        axes.set(title=title, xlabel="before a beat", ylabel="after it")
    section = figures["sampen"]
    for name, (colour, values) in PUBLISHED_SAMPEN.items():
        entropy.plot(section["r"], values, "--", color=colour, lw=0.8, label=name)
    entropy.plot(
        section["r"], canvas.known(section["value"]), "o-", color=canvas.BLUE, label="this recording"
    )
    entropy.set(title="Sample entropy", xlabel="r, standard deviations", ylim=(0, None), box_aspect=1)
    entropy.legend()
    return figure


def phase_space_and_ctm(study: Study, figures: Figures) -> Figure:
    figure, (portrait, differences, shares) = canvas.panels(3, 2.5)
    delay = figures["phase_space"]["delay_beats"]
    _square(portrait, study.rates_bpm)
    states = embed(study.rates_bpm, 2, delay)
    portrait.plot(*states[:JOINED_STATES].T, color=canvas.BLUE, lw=0.2, alpha=0.2, rasterized=True)
    canvas.cloud(portrait, *states.T)
    portrait.set(
        title="Phase portrait, beats/min", xlabel="this beat", ylabel=f"{counted(delay, 'beat')} later"
    )
    points, radius = second_differences(study.rates_bpm), figures["poincare"]["sd_bpm"]
    reach = 1.1 * max(np.percentile(np.abs(points), 99.8) if len(points) else 0, radius, 0.1)
    canvas.cloud(differences, *points.T)
    differences.add_patch(Circle((0, 0), radius, fill=False, color=canvas.RED, zorder=3))
    differences.set(title="Changes in rate", xlabel="this change", ylabel="next change", aspect=1)
    differences.set(xlim=(-reach, reach), ylim=(-reach, reach))
    shares.axhline(CTM_NORMAL_FROM, color=canvas.RED, ls="--", lw=0.8)
    shares.plot(
        figures["ctm"]["r"], canvas.known(figures["ctm"]["value"]), "o-", color=canvas.BLUE, clip_on=False
    )
    shares.set(title="Central tendency", xlabel="r, standard deviations", ylim=(0, 1), box_aspect=1)
    return figure


def fluctuation(figures: Figures) -> Figure:
    figure, (axes,) = canvas.panels(1, 1.9)
    figure.set_figwidth(canvas.WIDTH_IN / 2)
    sizes, values = np.array(figures["dfa"]["n"]), canvas.known(figures["dfa"]["fluctuation_ms"])
    axes.plot(sizes, values, "o", color=canvas.BLUE, ms=2.5)
    for name, boxes, colour in (("α1", SHORT_BOXES, canvas.RED), ("α2", LONG_BOXES, canvas.TEAL)):
        fit = fit_power_law(boxes, values[np.isin(sizes, boxes)])
        if np.isfinite(fit.slope):
            axes.plot(
                boxes, fit.factor * fit.scales**fit.slope, color=colour, label=f"{name} = {fit.slope:.2f}"
            )
            axes.legend()
    axes.set(title="Detrended fluctuation", xlabel="box size, beats", ylabel="F(n), ms")
    canvas.log_axes(axes)
    return figure


def spectra(figures: Figures) -> Figure:
    section = figures["spectrum"]
    figure, (axes,) = canvas.panels(1, 1.9)
    for band, name in (("low", "L"), ("high", "H")):
        low_hz, high_hz = section["bands_hz"][band]
        axes.axvspan(low_hz, high_hz, color=canvas.BLUE if name == "L" else canvas.TEAL, alpha=0.08, lw=0)
        axes.text((low_hz + high_hz) / 2, 0.9, name, weight="bold", transform=axes.get_xaxis_transform())
    tallest = 1e-3
    for name, (colour, style) in SERIES_STYLES.items():
        if section[name]:
            frequencies, power = (
                canvas.known(section[name][key]) for key in ("frequency_hz", "power_ms2_per_hz")
            )
            axes.plot(frequencies, power, style, color=colour, label=SERIES[name])
            tallest = max(tallest, power[frequencies >= section["bands_hz"]["low"][0]].max())
    axes.set(title="Power, ms²/Hz", xlabel="frequency, Hz", xlim=(0, 0.5), ylim=(0, 1.4 * tallest))
    axes.legend(loc="upper right")
    return figure


def spiders(study: Study, figures: Figures) -> Figure:
    stretches = figures["spectrum"]["stretches"]
    figure, columns = canvas.panels(2, 2.5, subplot_kw={"projection": "polar"})
    angles = np.linspace(0, 2 * np.pi, len(stretches) + 1)
    for axes, key, title in zip(columns, RATIOS, ("L/H of areas", "L/H of fractal numbers"), strict=True):
        for name, (colour, style) in SERIES_STYLES.items():
            ratios = canvas.known([stretch[key][name] for stretch in (*stretches, stretches[0])])
            axes.plot(angles, ratios, style, color=colour)
        axes.set(theta_offset=np.pi / 2, theta_direction=-1, rlabel_position=180 / len(stretches))
        axes.set_xticks(angles[:-1], [study.when(stretch["start_s"]) for stretch in stretches])
        axes.tick_params(labelsize=6.5)
        axes.yaxis.set_major_locator(MaxNLocator(3))
        axes.set_title(title, loc="center")
    return figure


def _square(axes: Axes, series: np.ndarray) -> None:
    """Equal axes with their diagonal, for a series against itself."""
    # A few stray intervals would otherwise squeeze all the rest into a corner.
    low, high = np.nanpercentile(series, [0.05, 99.95])
    margin = 0.08 * (high - low) + 0.01 * high
    limits = (low - margin, high + margin)
    axes.plot(limits, limits, color=canvas.GREY, lw=0.5)
    axes.set(xlim=limits, ylim=limits, aspect=1)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
