"""Lab Streaming Layer's XDF files, through pyxdf. A stream's stamps show its gaps."""

import logging
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf

from drivers.source import MIN_FS_HZ, SourceError, SourceOptions
from replay.encoding import printable
from replay.formats.channels.recording import as_signal
from replay.formats.channels.rows import ChannelRows
from replay.formats.leads import ECG_WORDS
from replay.formats.limits import MAX_HELD_BYTES, check_size
from replay.formats.table.shapes import Values

_SAMPLES_TAG, _BATCH_ROWS = 3, 1 << 15

logging.getLogger("pyxdf").setLevel(logging.CRITICAL)


def read(path: Path, options: SourceOptions) -> ChannelRows:
    check_size(
        label := printable(path.name), path.stat().st_size, MAX_HELD_BYTES, "save its ECG stream alone"
    )
    _check_chunks(path)
    signals, columns = [], []
    for stream in pyxdf.load_xdf(path, synchronize_clocks=False, dejitter_timestamps=False)[0]:
        info, values = stream["info"], stream["time_series"]
        if (
            isinstance(values, list)
            or not len(values)
            or 0 < (fs_hz := float(info["nominal_srate"][0])) < MIN_FS_HZ
        ):
            continue
        described = _first(_first(info, "desc"), "channels")
        described = (described and described.get("channel")) or [None] * values.shape[1]
        for stored, channel in zip(values.T, described, strict=False):
            is_ecg = bool(ECG_WORDS.search((_first(channel, "type") or _first(info, "type") or "").lower()))
            title, unit = (
                _first(channel, "label") or _first(channel, "name") or "ECG" * is_ecg,
                _first(channel, "unit"),
            )
            signals.append(as_signal(title, len(signals), unit or "", fs_hz, is_ecg=is_ecg))
            columns.append((stream["time_stamps"], stored))
    if not signals:
        raise SourceError(
            f"{label} has no stream of {MIN_FS_HZ:g} samples a second or more; record the ECG's."
        )

    def blocks(indices: Sequence[int]) -> Iterator[Values]:
        stamps = columns[indices[0]][0]
        leads = [
            values if own is stamps else np.full(len(stamps), np.nan)
            for own, values in (columns[index] for index in indices)
        ]
        for first in range(0, len(stamps), _BATCH_ROWS):
            yield np.column_stack([lead[first : first + _BATCH_ROWS] for lead in leads]).astype(float)

    return ChannelRows(
        label,
        "XDF file",
        signals,
        [len(own) for own, _ in columns],
        blocks,
        options,
        [own for own, _ in columns],
    )


def _first(element: Any, name: str) -> Any:
    return next(iter(element.get(name) or ()), None) if isinstance(element, dict) else None


def _check_chunks(path: Path) -> None:
    """pyxdf would pass over a cut end in silence, and expand the entities in a header."""
    size = path.stat().st_size
    with path.open("rb") as file:
        position = 4
        while file.seek(position) < size:
            length = int.from_bytes(file.read(file.read(1)[0]), "little")
            position, tag = file.tell() + length, int.from_bytes(file.read(2), "little")
            if (
                length < 2
                or position > size
                or (tag != _SAMPLES_TAG and b"<!ENTITY" in file.read(length - 2))
            ):
                raise EOFError
