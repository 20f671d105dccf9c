"""The report as one HTML page that needs no other file, no network and no script."""

from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2

from monitor.alarms.evidence import evidence_text
from monitor.alarms.kinds import kind_title
from monitor.report import brief, strips, wording
from monitor.report.episodes import MOST_LISTED_OF_A_KIND, group_episodes
from monitor.report.figures import Figures
from monitor.report.plots import attractor, canvas, dimensions, holter, intervals, waves
from monitor.report.sections.spectrum import SERIES
from monitor.report.sections.summary import BEFORE_MARK_S
from monitor.report.study import Study

FEWEST_SPOKES = 3
MOST_MARKS_DRAWN = 200
FILTERS = (
    wording.finding,
    wording.counted,
    evidence_text,
    kind_title,
    wording.number,
    wording.rhythm_name,
    wording.share,
    wording.span,
)


def render_page(
    study: Study, figures: Figures, on_progress: Callable[[float], object] = lambda _: None
) -> str:
    """`on_progress` is given the share of the work that each step has done."""
    groups = group_episodes(study)
    # For each chart: the section without which it is not drawn, how to draw it, and from what.
    wanted: dict[str, tuple[Any, ...]] = {
        "trend": ("summary", holter.trend, study, groups),
        "intervals": ("poincare", holter.intervals, study),
        "higuchi": ("seven_class", dimensions.higuchi, study, figures),
        "fractal": ("fractal", dimensions.fractal_fits, study),
        "poincare": ("poincare", intervals.poincare_and_entropy, study, figures),
        "ctm": ("ctm", intervals.phase_space_and_ctm, study, figures),
        "dfa": ("dfa", intervals.fluctuation, figures),
        "spectra": ("spectrum", intervals.spectra, figures),
        "multifractal": ("multifractal", attractor.multifractal, study, figures),
    }
    if len(figures["spectrum"]["stretches"]) >= FEWEST_SPOKES:
        wanted["spiders"] = ("spectrum", intervals.spiders, study, figures)
    if figures["summary"]["waves"]["qrs_ms"]["share"]:
        wanted["wave_trends"] = ("summary", waves.trends, study)
    if study.usual_beats:
        wanted["usual_beats"] = ("summary", waves.usual_beats, study)
    charts = {}
    for name, (section, draw, *arguments) in wanted.items():
        if not figures[section].get("unavailable"):
            charts[name] = canvas.render(draw, *arguments)
        on_progress(1 / len(wanted))
    marked = [
        (mark, strips.make_strips(study, mark["at_s"] - BEFORE_MARK_S, 2, {"mark": mark["at_s"]}))
        for mark in figures["summary"]["marks"][:MOST_MARKS_DRAWN]
    ]
    landmarks = _landmarks(study, figures["summary"])
    return _template("page.html", study).render(
        **figures, charts=charts, groups=groups, landmarks=landmarks, marked=marked
    )


def render_summary(study: Study, figures: Figures) -> str:
    groups = group_episodes(study, budget_bytes=0)
    trend = canvas.render(holter.trend, study, groups[: brief.MOST_CHARTED_KINDS])
    shown = brief.brief(study, figures["summary"], groups)
    return _template("brief.html", study).render(**figures, **shown, charts={"trend": trend}, groups=groups)


def _landmarks(study: Study, summary: dict[str, Any]) -> list[tuple[str, strips.Strip]]:
    """The strips that every Holter report has, whether or not anything alarmed."""
    if study.duration_s < 60 or summary["slowest"]["at_s"] is None:
        return [("Start of the recording", one) for one in strips.make_strips(study, study.start_s, 2)]
    slowest, fastest, longest = (summary[key] for key in ("slowest", "fastest", "longest_rr"))
    centres_s = {
        f"Slowest rate, {slowest['hr_bpm']:.0f}/min": slowest["at_s"],
        f"Fastest rate, {fastest['hr_bpm']:.0f}/min": fastest["at_s"],
        f"Longest interval, {longest['rr_s']:.2f} s": longest["at_s"] + min(longest["rr_s"], 4) / 2,
    }
    titles: dict[float, list[str]] = {}
    for title, centre_s in centres_s.items():
        shared_s = next((one for one in titles if abs(one - centre_s) < strips.STRIP_S / 4), centre_s)
        titles.setdefault(shared_s, []).append(title)
    return [
        (". ".join(names), strips.make_strips(study, centre_s - strips.STRIP_S / 2)[0])
        for centre_s, names in titles.items()
    ]


def _template(name: str, study: Study) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update({function.__name__: function for function in FILTERS}, clock=study.when)
    environment.globals.update(study=study, version=version("ecgmon"))
    environment.globals.update(paper=strips, most_listed=MOST_LISTED_OF_A_KIND, series_names=SERIES)
    return environment.get_template(name)
