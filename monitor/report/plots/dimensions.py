"""Charts of the signal's fractal dimensions: papers 1 and 2."""

import numpy as np
from matplotlib.figure import Figure

from dsp.nonlinear.seven_rhythms.features import WINDOW_S
from monitor.report.figures import Figures
from monitor.report.plots import canvas
from monitor.report.sections.fractal import METHODS, excerpt
from monitor.report.study import Study

BAND_COLOURS = {"psvt": canvas.TEAL, "pvc": canvas.RED, "pac": canvas.ORANGE}
FIT_LABELS = {
    "relative_dispersion": ("Relative dispersion", "bin size, samples", "spread of bin means"),
    "power_spectrum": ("Power spectrum", "frequency, Hz", "power"),
    "rescaled_range": ("Rescaled range", "span, samples", "R/S"),
}


def higuchi(study: Study, figures: Figures) -> Figure:
    section = figures["seven_class"]
    figure, (windows, beats) = canvas.panels(1, 3.1, 2, sharex=True)
    times_s, dimensions, suspect_s, suspect_fd = [], [], [], []
    for segment in section["segments"]:
        centres_s = segment["start_s"] + WINDOW_S * (np.arange(len(segment["window_fd"])) + 0.5)
        times_s += [*centres_s, np.nan]
        dimensions += [*segment["window_fd"], np.nan]
        suspect_s += segment["suspect_s"]
        suspect_fd += segment["suspect_fd"]
    few = len(times_s) < 400
    windows.plot(times_s, canvas.known(dimensions), ".-" if few else "-", color=canvas.BLUE, lw=0.7)
    windows.set_title("Higuchi dimension of each 10 s")
    lower = 1.0
    for band, colour in BAND_COLOURS.items():
        upper = section["printed"]["thresholds"][f"{band}_up_to"]
        beats.axhspan(lower, upper, color=colour, alpha=0.12, lw=0)
        beats.text(
            1.005, (lower + upper) / 2, band.upper(), va="center", transform=beats.get_yaxis_transform()
        )
        lower = upper
    canvas.cloud(beats, suspect_s, suspect_fd, canvas.INK)
    beats.set(
        title="Dimension of each suspect beat, on the printed bands", ylim=(1, max([1.7, *suspect_fd]) + 0.03)
    )
    canvas.time_axis(beats, study)
    return figure


def fractal_fits(study: Study) -> Figure:
    figure, columns = canvas.panels(3, 2.0)
    found = excerpt(study)
    assert found is not None
    for axes, (name, method) in zip(columns, METHODS.items(), strict=True):
        dimension, fit = method(found.samples)
        title, across, up = FIT_LABELS[name]
        scales = fit.scales * (found.fs_hz if name == "power_spectrum" else 1)
        canvas.cloud(axes, scales, fit.values)
        axes.plot(scales[[0, -1]], fit.factor * fit.scales[[0, -1]] ** fit.slope, color=canvas.RED)
        axes.set(title=f"{title}: D = {dimension:.2f}", xlabel=across, ylabel=up)
        canvas.log_axes(axes)
    return figure
