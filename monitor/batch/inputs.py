"""Keeps what a command writes off the files that it reads, and off any recording."""

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from drivers.source import SourceError
from monitor.recording.layout import SUFFIXES, find_segments, is_segment_file
from monitor.sources.kinds import kind_of
from replay.formats.wfdb.header import read_header
from replay.locating import header_of, is_header, locate, split_member

_STANDARD_INPUT_DESCRIPTOR = 0

# Files are compared by device and inode, so that a link or another spelling is no way round.
Inputs = frozenset[tuple[int, int]]


def find_inputs(sources: Iterable[str], others: Iterable[str] = (), *, fetched: bool = False) -> Inputs:
    """The sources' files, and the others. `fetched` says that any from PhysioNet are in the cache by now."""
    files = (file for name in sources for file in _files_of(name, fetched))
    return frozenset(filter(None, map(_identity, [*files, *map(Path, others)])))


def check_targets(targets: Iterable[Path], inputs: Inputs) -> None:
    for target in targets:
        if _identity(target) in inputs:
            raise SourceError(f"{target} is an input, and would be overwritten; give --out another place.")
        with suppress(OSError):
            if is_segment_file(target):
                raise SourceError(f"{target} is part of a recording; give --out another place.")


def _identity(file: Path | int) -> tuple[int, int] | None:
    try:
        status = os.stat(file)  # noqa: PTH116  (it may be a descriptor)
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino


def _files_of(name: str, fetched: bool) -> Iterator[Path | int]:
    if (kind := kind_of(name)).is_pipe:
        yield _STANDARD_INPUT_DESCRIPTOR
    if not kind.is_on_disk:
        return
    with suppress(SourceError, OSError, ValueError):  # opening it will say what is wrong
        yield (path := Path(split_member(name)[0]))
        folder, segments = find_segments(name)
        yield from (segment.path(folder, suffix) for segment in segments for suffix in SUFFIXES)
        yield (path := locate(str(path)) if fetched and not segments else header_of(path) or path)
        if path.suffix.lower() == ".vhdr":
            yield path.with_suffix(".dat")
        if is_header(path):
            yield from _record_files(path)


def _record_files(path: Path) -> Iterator[Path]:
    record = read_header(path)
    segments = [path.with_name(f"{segment}.hea") for segment, _ in record.segments]
    yield from (path.with_suffix(".atr"), *segments)
    for header in [record, *(read_header(segment) for segment in segments if segment.exists())]:
        yield from (path.parent / signal.file_name for signal in header.signals)
