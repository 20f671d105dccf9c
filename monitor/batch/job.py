"""One source in, NAME.jsonl and NAME.mon out, and on request the tables."""

import itertools
import os
import traceback
from collections.abc import Callable, Sequence
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from drivers.source import Source, SourceError, SourceOptions
from monitor.batch.annotations import AnnotationWriter
from monitor.batch.finite import open_finite, share_read
from monitor.batch.inputs import Inputs, check_targets
from monitor.batch.stream import analyse
from monitor.common.drafts import replacing
from monitor.common.errors import reason
from monitor.common.events import encode_lines
from monitor.settings import Settings
from monitor.sources.kinds import kind_of
from monitor.tables.files import TABLE_SUFFIXES, overview_csv, writing_tables

_LONGEST_NAME_BYTES = 200
_USERS_MISTAKES = ("rate_mismatch", "wrong_gain")


class Job(NamedTuple):
    source: str
    name: str
    out: Path
    options: SourceOptions
    settings: Settings
    tables: bool = False


class Outcome(NamedTuple):
    job: Job
    status: int  # as an exit status: 0 done, 2 bad input, 1 a fault of ours
    message: str
    hrv: dict[str, float] | None = None  # with the tables
    began: str | None = None


def output_names(sources: Sequence[str]) -> list[str]:
    """A name for each source. Case does not tell names apart, as on some disks it would not."""
    stems = [_stem(source) for source in sources]
    reserved = {stem.casefold() for stem in stems}
    given: set[str] = set()
    names = []
    for stem in stems:
        name = stem
        if name.casefold() in given:
            numbered = (f"{stem}-{number}" for number in itertools.count(2))
            name = next(name for name in numbered if name.casefold() not in reserved | given)
        given.add(name.casefold())
        names.append(name)
    return names


def _stem(source: str) -> str:
    if (kind := kind_of(source)).is_pipe:
        return "stdin"
    path = Path(source)
    stem = path.stem
    with suppress(OSError, ValueError):
        if not kind.is_on_disk:
            stem = "".join(c if c.isalnum() else "_" for c in path.name)
        elif path.is_dir() or Path(f"{source}.hea").exists():
            stem = Path(os.path.abspath(source)).name  # noqa: PTH100  (a link keeps its own name)
    return os.fsencode(stem)[:_LONGEST_NAME_BYTES].decode(errors="ignore") or "source"


def run_job(job: Job, on_progress: Callable[[float], None], inputs: Inputs = frozenset()) -> Outcome:
    """Never raises an Exception, and leaves all the files whole or none. It writes over none of `inputs`."""
    suffixes = (".jsonl", ".mon", *(TABLE_SUFFIXES if job.tables else ()))
    finals = [job.out / f"{job.name}{suffix}" for suffix in suffixes]
    drafts = [path.with_name(f".{path.name}.{os.getpid()}.part") for path in finals]
    try:
        check_targets(finals, inputs)
        with open_finite(job.source, job.options) as source:
            findings, hrv = _write(source, job.settings, drafts, on_progress)
            mistakes = [message for kind, message in source.faults().items() if kind in _USERS_MISTAKES]
        for draft, final in zip(drafts, finals, strict=True):
            draft.replace(final)
        written = ", ".join((str(finals[0]), *suffixes[1:]))
        if mistakes:
            return Outcome(
                job, 2, f"{mistakes[0].rstrip('.')}; the results in {written} are not to be trusted."
            )
        info = source.info
        began = info.clock.iso_texts(np.array([info.start_s]))[0] if info.clock else None
        return Outcome(job, 0, f"{info.summary.rstrip('.')} -> {written}: {findings}", hrv, began)
    except SourceError as error:
        return Outcome(job, 2, str(error))
    except OSError as error:
        return Outcome(job, 2, f"Cannot analyse {job.source} into {job.out} ({reason(error)}); check both.")
    except Exception:
        return Outcome(job, 1, f"The analysis of {job.source} failed:\n{traceback.format_exc()}")
    finally:
        for draft in drafts:
            with suppress(OSError):
                draft.unlink()


def write_overview(path: Path, names: Sequence[str], outcomes: Sequence[Outcome], inputs: Inputs) -> None:
    """The variability of each source that was analysed, in the order of their names."""
    rows = {each.job.name: (each.job.name, each.hrv, each.began) for each in outcomes if each.hrv}
    if rows:
        check_targets([path], inputs)
        with replacing(path) as (file,):
            file.write(overview_csv([rows[name] for name in names if name in rows]))


def _write(
    source: Source,
    settings: Settings,
    paths: Sequence[Path],
    on_progress: Callable[[float], None],
) -> tuple[str, dict[str, float] | None]:
    info = source.info
    sample_count = 0
    events_path, labels_path, *table_paths = paths
    with (
        events_path.open("wb") as events_file,
        labels_path.open("wb") as labels_file,
        writing_tables(table_paths, info) if table_paths else nullcontext() as tables,
    ):
        labels = AnnotationWriter(labels_file, info.fs_hz)
        for block, events in analyse(source, settings.limits, settings.bed, settings.detector):
            events_file.write(encode_lines(events))
            labels.add(events)
            if tables:
                tables.add(events)
            if len(block):
                sample_count += len(block)
                on_progress(share_read(info, sample_count))
        labels.close()
        hrv = tables.finish(info.start_s + sample_count / info.fs_hz) if tables else None
    return f"beats {labels.beat_count}, alarms {labels.alarm_count}", hrv
