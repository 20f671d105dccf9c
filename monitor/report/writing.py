"""From a source's name to the finished file, under a progress bar."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import msgspec
from tqdm import tqdm

from drivers import is_port
from drivers.source import Block, Source, SourceOptions
from monitor.batch import analyse
from monitor.common.errors import UserError, reason
from monitor.common.events import Event
from monitor.report.figures import SECTIONS, Figures, compute_figures
from monitor.report.gathering import gather
from monitor.report.study import Study
from monitor.settings import Settings
from monitor.sources.opening import open_source
from replay import read_reference

# Each stage's share of the progress bar.
ANALYSING, MEASURING, DRAWING = 0.4, 0.35, 0.25
_BAR_LAYOUT = "{desc} {percentage:3.0f}% |{bar}| {elapsed}"


def write_report(
    name: str, out: Path, options: SourceOptions, settings: Settings, *, reference_beats: bool = False
) -> Study:
    """Write JSON if `out` ends in .json, else HTML. An earlier file survives any failure."""
    if is_port(name) and options.duration_s is None:
        raise UserError(f"{name} is a port and has no end; add --duration, or record it with `ecgmon run`.")
    with open_source(name, options) as source:
        reference = read_reference(name) if reference_beats else None
        if reference_beats and reference is None:
            raise UserError(f"{name} has no .atr file of reference annotations; leave out --beats atr.")
        with _replacing(out) as file, _progress_bar("Analysing") as bar:
            study = gather(source.info, _analysed(source, settings, bar), reference)
            if not study.duration_s:
                raise UserError(
                    f"{name} holds no samples to report on; check the file, --start and --duration."
                )
            bar.set_description_str("Measuring")
            figures = compute_figures(study, lambda: bar.update(MEASURING / len(SECTIONS)))
            bar.set_description_str("Writing")
            file.write(_json(figures) if out.suffix.lower() == ".json" else _html(study, figures, bar))
    return study


def _progress_bar(stage: str) -> tqdm:
    """Shown on a terminal only. Its size is given, or tqdm would hide it on one that states none."""
    return tqdm(
        desc=stage, total=1.001, bar_format=_BAR_LAYOUT, ncols=60, nrows=24, disable=None, leave=False
    )


def _analysed(source: Source, settings: Settings, bar: tqdm) -> Iterator[tuple[Block, list[Event]]]:
    info = source.info
    expected_samples = None if info.end_s is None else max(1.0, (info.end_s - info.start_s) * info.fs_hz)
    for block, events in analyse(source, settings.limits, settings.bed):
        bar.update(
            min(ANALYSING * len(block) / expected_samples, ANALYSING - bar.n) if expected_samples else 0
        )
        yield block, events
    bar.update(ANALYSING - bar.n)


def _json(figures: Figures) -> bytes:
    return msgspec.json.format(msgspec.json.encode(figures), indent=1) + b"\n"


def _html(study: Study, figures: Figures, bar: tqdm) -> bytes:
    from monitor.report.page import render_page  # brings matplotlib, which JSON can do without

    return render_page(study, figures, lambda share: bar.update(DRAWING * share)).encode(errors="replace")


@contextmanager
def _replacing(path: Path) -> Iterator[BinaryIO]:
    """A draft that takes the place of `path` once whole. Opened early, so that a bad path fails at once."""
    if os.path.isdir(path):  # noqa: PTH112  (it never raises)
        raise UserError(f"{path} is a folder; give --out the name of a file.")
    draft = path.with_name(f".ecgmon-report.{os.getpid()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            yield file
        draft.replace(path)
    except OSError as error:
        raise UserError(f"Cannot write {path} ({reason(error)}); give --out another place.") from None
    finally:
        with suppress(OSError):
            draft.unlink()
