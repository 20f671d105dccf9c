"""From a source's name to the finished file, under a progress bar."""

import dataclasses
from collections.abc import Iterator, Sequence
from pathlib import Path

import msgspec
from tqdm import tqdm

from drivers.source import Block, Source, SourceOptions
from monitor.batch import analyse
from monitor.batch.finite import open_finite, share_read
from monitor.batch.inputs import check_targets, find_inputs
from monitor.batch.progress import advance_to, progress_bar
from monitor.common.drafts import replacing
from monitor.common.errors import UserError
from monitor.common.events import Event
from monitor.report.figures import SECTIONS, Figures, compute_figures
from monitor.report.gathering import gather
from monitor.report.sections.waves import NotableBeats
from monitor.report.study import Study
from monitor.settings import Settings
from monitor.sources.opening import detector_for
from monitor.tables.downtime import Downtime
from replay import read_reference

# Each stage's share of the progress bar.
ANALYSING, MEASURING, DRAWING = 0.4, 0.35, 0.25


def write_report(
    name: str,
    out: Path,
    options: SourceOptions,
    settings: Settings,
    *,
    reference_beats: bool = False,
    also_read: Sequence[str] = (),
    only_summary: bool = False,
    title: str | None = None,
) -> Study:
    """Write JSON if `out` ends in .json, else HTML. An earlier file survives any failure."""
    with open_finite(name, options) as source:
        check_targets([out], find_inputs([name], also_read, fetched=True))
        reference = read_reference(name) if reference_beats else None
        if reference_beats and reference is None:
            raise UserError(f"{name} has no .atr file of reference annotations; leave out --beats atr.")
        with replacing(out) as (file,), progress_bar("Analysing") as bar:
            info = source.info
            if detector_for(source, settings.detector) == "classic":
                note = "analysed by the classic detector, which finds no AF, flutter or S beats"
                info = dataclasses.replace(info, summary=f"{info.summary.rstrip('.')}; {note}")
            notable = NotableBeats()
            study = gather(info, _analysed(source, settings, notable, bar), reference)
            study = dataclasses.replace(study, usual_beats=notable.by_title(Downtime(info)))
            if not study.duration_s:
                raise UserError(
                    f"{name} holds no samples to report on; check the file, --start and --duration."
                )
            bar.set_description_str("Measuring")
            keys = ["summary"] if only_summary else list(SECTIONS)
            figures = compute_figures(study, lambda: bar.update(MEASURING / len(keys)), keys)
            figures["summary"]["title"] = title
            bar.set_description_str("Writing")
            file.write(_json(figures) if out.suffix.lower() == ".json" else _html(study, figures, bar))
    return study


def _analysed(
    source: Source, settings: Settings, notable: NotableBeats, bar: tqdm
) -> Iterator[tuple[Block, list[Event]]]:
    count = 0
    for block, events in analyse(source, settings.limits, settings.bed, settings.detector, notable.note):
        count += len(block)
        advance_to(bar, ANALYSING * share_read(source.info, count))
        yield block, events
    advance_to(bar, ANALYSING)


def _json(figures: Figures) -> bytes:
    return msgspec.json.format(msgspec.json.encode(figures), indent=1) + b"\n"


def _html(study: Study, figures: Figures, bar: tqdm) -> bytes:
    from monitor.report.page import render_page, render_summary  # with matplotlib, which JSON can do without

    if len(figures) == 1:
        return render_summary(study, figures).encode(errors="replace")
    return render_page(study, figures, lambda share: bar.update(DRAWING * share)).encode(errors="replace")
