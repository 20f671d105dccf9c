"""Keeps an export off the files that it reads, and off any recording."""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from drivers.source import SourceError
from monitor.common.errors import UserError
from monitor.recording.layout import is_segment_file
from monitor.sources.opening import STANDARD_INPUT
from replay.formats.wfdb.header import read_header
from replay.locating import is_header, locate

_STANDARD_INPUT_DESCRIPTOR = 0


def check_targets(source_name: str, targets: Sequence[Path]) -> None:
    """Files are compared, not their names, so that a link or another spelling is no way round."""
    inputs = {_identity(file) for file in _input_files(source_name)} - {None}
    for target in targets:
        if _identity(target) in inputs:
            raise UserError(
                f"{target} is part of the source, and would be overwritten; give --out another name."
            )
        with suppress(OSError):
            if is_segment_file(target):
                raise UserError(f"{target} is part of a recording; give --out another name.")


def _identity(file: Path | int) -> tuple[int, int] | None:
    try:
        status = os.stat(file)  # noqa: PTH116  (it may be a descriptor)
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino


def _input_files(name: str) -> Iterator[Path | int]:
    yield _STANDARD_INPUT_DESCRIPTOR if name == STANDARD_INPUT else Path(name)
    with suppress(SourceError, OSError):  # a port, a folder and the like are no file
        yield (path := locate(name))
        if is_header(path):
            record = read_header(path)
            segments = [path.with_name(f"{segment}.hea") for segment, _ in record.segments]
            yield from segments
            for header in [record, *(read_header(segment) for segment in segments if segment.exists())]:
                yield from (path.parent / signal.file_name for signal in header.signals)
