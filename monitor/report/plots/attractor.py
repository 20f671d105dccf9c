"""Charts of the multifractal analysis: paper 5."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dsp.nonlinear import embed, health_classifier, principal_axes
from dsp.nonlinear.multifractal.classifier import PLANES
from dsp.nonlinear.multifractal.singularities import SingularityFit
from dsp.nonlinear.preparation import FS_HZ
from monitor.report.figures import Figures
from monitor.report.plots import canvas
from monitor.report.sections.multifractal import prepared_stretch
from monitor.report.study import Study

LEAD_COLOURS = (canvas.BLUE, canvas.ORANGE)
SYMBOLS = {"gamma1": "γ1", "alpha0": "α0"}


def multifractal(study: Study, figures: Figures) -> Figure:
    section = figures["multifractal"]
    leads = section["leads"]
    figure, (attractor, d2, replicas, d_q, spectrum, plane) = canvas.panels(3, 4.3, 2)
    prepared = prepared_stretch(study, section["start_s"], section["duration_s"])
    assert prepared is not None
    points = embed(prepared, leads[0]["embedding_dimension"], round(leads[0]["delay_ms"] * FS_HZ / 1000))
    attractor.plot(*principal_axes(points)[:, :2].T, color=canvas.BLUE, lw=0.25, alpha=0.6, rasterized=True)
    attractor.set(title="Attractor", xlabel="first SVD axis", ylabel="second SVD axis")
    _surrogates(d2, section["surrogates"])
    _replicas(replicas, leads[0]["alpha1"], section["replication"]["alpha1"])
    for lead, colour in zip(leads, LEAD_COLOURS, strict=False):
        _dimensions(d_q, spectrum, lead, colour)
    d_q.set(title="Generalised dimensions", xlabel="q", ylabel="Dq")
    d_q.legend([line for line in d_q.lines if line.get_marker() == "None"], [lead["lead"] for lead in leads])
    spectrum.set(title="Singularity spectrum", xlabel="α", ylabel="f(α)", ylim=(0, None))
    judged = next((row for row, lead in enumerate(leads) if lead["verdicts"]), None)
    if judged is None:
        plane.set_axis_off()
    else:
        _plane(plane, leads[judged], PLANES[0], LEAD_COLOURS[judged])
    return figure


def _surrogates(axes: Axes, test: dict[str, Any]) -> None:
    sizes = test["embedding_dimension"]
    lines = axes.plot(sizes, canvas.known(test["surrogate_d2"]).T, color=canvas.GREY, lw=0.4)
    own = axes.plot(sizes, canvas.known(test["d2"]), "o-", color=canvas.BLUE)
    axes.legend([own[0], lines[0]], ["this lead", f"{len(lines)} surrogates"])
    axes.set(title="Correlation dimension", xlabel="embedding dimension", ylabel="D2", xticks=sizes)


def _replicas(axes: Axes, alpha1: float, replicas: list[float]) -> None:
    axes.plot(range(1, len(replicas) + 1), replicas, "o", color=canvas.GREY, label="one beat repeated")
    axes.axhline(alpha1, color=canvas.BLUE, label="the whole stretch")
    axes.set(
        title="Beat replication", xlabel="random beat", ylabel="α1", ylim=(0, 1.25 * max([alpha1, *replicas]))
    )
    axes.legend(loc="lower right")


def _dimensions(d_q: Axes, spectrum: Axes, lead: dict[str, Any], colour: str) -> None:
    fit = SingularityFit(*(lead[name] for name in SingularityFit._fields))
    orders, measured = canvas.known(lead["q"]), canvas.known(lead["d_q"])
    fitted = orders >= min(orders[measured.argmax()], 0)
    d_q.plot(orders[~fitted], measured[~fitted], "o", color=colour, ms=2.5, mfc="none", mew=0.4)
    d_q.plot(orders[fitted], measured[fitted], "o", color=colour, ms=2.5)
    d_q.plot(orders[fitted], fit.dimensions(orders[fitted]), color=colour, lw=0.8)
    spectrum.plot(
        canvas.known(lead["alpha"])[fitted], canvas.known(lead["f"])[fitted], "o", color=colour, ms=2.5
    )
    spectrum.plot(*fit.curve(), color=colour, lw=0.8)


def _plane(axes: Axes, lead: dict[str, Any], plane: str, colour: str) -> None:
    classifier = health_classifier(lead["lead"].lower(), plane)
    point = (lead["alpha1"], lead[plane])
    everything = np.vstack([classifier.vectors, point])
    margin = 0.12 * np.ptp(everything, axis=0)
    grid = np.meshgrid(*np.linspace(everything.min(axis=0) - margin, everything.max(axis=0) + margin, 60).T)
    scores = classifier.score(np.stack(grid, axis=-1))
    axes.contourf(*grid, scores, [-1e9, 0, 1e9], colors=[canvas.RED, canvas.TEAL], alpha=0.12)
    healthy = classifier.weights > 0
    axes.plot(*classifier.vectors[healthy].T, "o", color=canvas.TEAL, ms=2.5)
    axes.plot(*classifier.vectors[~healthy].T, "s", color=canvas.RED, ms=2.5)
    axes.plot(*point, "*", color=colour, ms=11, mec=canvas.INK, mew=0.5)
    axes.set(title=f"Classifier, lead {lead['lead']}", xlabel="α1", ylabel=SYMBOLS[plane])
