"""BIOPAC AcqKnowledge's .acq files, through bioread. Their journals and markers are never used."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import bioread
import numpy as np

from drivers.source import SourceOptions
from replay.encoding import printable
from replay.formats.channels.recording import as_signal
from replay.formats.channels.rows import ChannelRows
from replay.formats.limits import MAX_HELD_BYTES, check_size, refusing_damaged
from replay.formats.table.reader import RowReader
from replay.formats.table.shapes import Values

_BATCH_ROWS = 1 << 15
_MAX_DIVIDER = 1 << 16

# It prints what it stumbles on, which would come before the one sentence that says so.
logging.getLogger("bioread").setLevel(logging.CRITICAL)


def read(path: Path, options: SourceOptions) -> RowReader:
    label = printable(path.name)
    with _opened(path) as reader:
        channels = reader.datafile.channels
        size_bytes = sum(channel.data_length for channel in channels)
        dividers = [channel.frequency_divider for channel in channels]
        if not (
            min(dividers) > 0 and np.lcm.reduce(dividers) <= _MAX_DIVIDER and reader.samples_per_second > 0
        ):
            raise ValueError("impossible rates")
        if reader.is_compressed:
            longest_bytes = max(channel.data_length for channel in channels)
            check_size(f"A channel of {label}", longest_bytes, MAX_HELD_BYTES, "save it without compression")
        elif reader.data_start_offset + size_bytes > path.stat().st_size:
            raise EOFError
    signals = [
        as_signal(channel.name, index, channel.units, channel.samples_per_second)
        for index, channel in enumerate(channels)
    ]
    lengths = [channel.point_count for channel in channels]
    return ChannelRows(
        label, "AcqKnowledge file", signals, lengths, lambda indices: _blocks(path, indices), options
    )


def _blocks(path: Path, indices: Sequence[int]) -> Iterator[Values]:
    with _opened(path) as reader:
        channels = [reader.datafile.channels[index] for index in indices]
        if reader.is_compressed:  # each channel is one packed piece
            loaded = bioread.read(path, list(indices)).channels
            pieces: Iterator[list[Any]] = (
                [loaded[index].raw_data[first : first + _BATCH_ROWS] for index in indices]
                for first in range(0, channels[0].point_count, _BATCH_ROWS)
            )
        else:
            pieces = ([buffers[index].buffer for index in indices] for buffers in reader.stream(indices))
        for piece in pieces:
            table = np.full((len(piece[0]), len(indices)), np.nan)
            for column, raw, channel in zip(table.T, piece, channels, strict=True):
                column[: len(raw)] = raw[: len(column)] * float(channel.raw_scale_factor) + channel.raw_offset
            yield table


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    with (
        path.open("rb") as file,
        refusing_damaged(path, "AcqKnowledge", "save it again, or export it as text"),
    ):
        yield bioread.reader_for_streaming(file)
