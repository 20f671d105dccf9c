"""From a source's name to the finished export, under a progress bar."""

import tempfile
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import numpy as np
from tqdm import tqdm

from drivers.source import Block, Source, SourceInfo, SourceOptions
from monitor.batch import analyse
from monitor.batch.finite import open_finite, share_read
from monitor.batch.inputs import check_targets, find_inputs
from monitor.batch.progress import advance_to, progress_bar
from monitor.common.drafts import replacing
from monitor.common.errors import UserError
from monitor.export.edf import write_edf
from monitor.export.spool import CHUNK_SAMPLES, Samples, Spool
from monitor.export.table import write_csv
from monitor.export.wfdb import NOT_IN_NAME, write_wfdb
from monitor.settings import Settings
from monitor.sources.opening import marks_of
from monitor.tables.downtime import Downtime
from monitor.tables.episodes import EpisodeLog

# For each format, the share of the progress bar that reading the source takes.
_READING = {".csv": 1.0, ".edf": 0.8, ".hea": 0.5}
_LONGEST_GAPS_S = 86_400


def export(
    name: str, out: Path, options: SourceOptions, settings: Settings, also_read: Sequence[str] = ()
) -> str:
    """Write the format that `out` ends in, and return a line on it. An earlier file survives any failure."""
    suffix = out.suffix.lower()
    if suffix == ".hea" and NOT_IN_NAME.search(out.stem):
        raise UserError(
            "A WFDB record's name has only letters, digits, - and _; "
            f"give --out a name such as {NOT_IN_NAME.sub('_', out.stem)}.hea."
        )
    targets = [out, out.with_suffix(".dat")] if suffix == ".hea" else [out]
    with open_finite(name, options) as source:
        check_targets(targets, find_inputs([name], also_read, fetched=True))
        with replacing(*targets) as files, progress_bar("Exporting") as bar:
            remarks = _write(source, out, files, settings, bar)
    said = f": {'; '.join(remarks)}" if remarks else ""
    return f"{source.info.summary.rstrip('.')} -> {out}{', .dat' if suffix == '.hea' else ''}{said}"


def _write(source: Source, out: Path, files: list[BinaryIO], settings: Settings, bar: tqdm) -> list[str]:
    suffix, info, log = out.suffix.lower(), source.info, EpisodeLog()
    reading, marks_s = _READING[suffix], marks_of(source)
    if suffix == ".csv":
        return write_csv(files[0], info, _pieces(source, iter(source.read, None), bar, reading), marks_s)

    # These formats have one start and no more times, so a later run is in its place only after a gap.
    downtime, remarks = Downtime(info), []
    if info.clock and (
        downtime.total_s > _LONGEST_GAPS_S or any(stop_s < -1 for _, stop_s in info.clock.stops)
    ):
        info = replace(info, clock=None)
        downtime, remarks = Downtime(info), ["no start time, as its runs do not lie on one day's clock"]
    marks_s = [at_s + downtime.delay_s(at_s) for at_s in marks_s]
    blocks = _analysed(source, settings, log, downtime) if suffix == ".edf" else iter(source.read, None)
    with tempfile.TemporaryFile(dir=out.parent) as file:  # the system's own folder may be memory
        spool = Spool(file, len(info.leads), lambda share: advance_to(bar, reading + (1 - reading) * share))
        for samples in _with_gaps(_pieces(source, blocks, bar, reading), info, downtime):
            spool.add(samples)
        if suffix == ".hea":
            return remarks + write_wfdb(files[0], files[1], out.stem, info, spool, marks_s)
        return [
            f"alarms {len(log.episodes)}",
            *remarks,
            *write_edf(files[0], info, spool, log.episodes, marks_s),
        ]


def _analysed(source: Source, settings: Settings, log: EpisodeLog, downtime: Downtime) -> Iterator[Block]:
    for block, events in analyse(source, settings.limits, settings.bed, settings.detector):
        log.add(downtime.placed(events))
        yield block


def _with_gaps(pieces: Iterator[Samples], info: SourceInfo, downtime: Downtime) -> Iterator[Samples]:
    gaps = deque([round((at_s - info.start_s) * info.fs_hz) for at_s in span] for span in downtime.spans)
    count = 0
    for samples in pieces:
        while gaps and gaps[0][0] < count + len(samples):
            first, stop = gaps.popleft()
            yield samples[: first - count]
            for position in range(first, stop, CHUNK_SAMPLES):
                yield np.full((min(CHUNK_SAMPLES, stop - position), len(info.leads)), np.nan, np.float32)
            samples, count = samples[first - count :], stop
        yield samples
        count += len(samples)


def _pieces(source: Source, blocks: Iterator[Block], bar: tqdm, bar_share: float) -> Iterator[Samples]:
    count = 0
    for block in blocks:
        count += len(block)
        advance_to(bar, bar_share * share_read(source.info, count))
        if len(block):
            yield np.where(np.isinf(block.samples), np.nan, block.samples)
    if not count:
        raise UserError(f"{source.info.name} holds no samples to export; check it, --start and --duration.")
