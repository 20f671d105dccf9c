"""Lab Streaming Layer's XDF files, through pyxdf. A stream's stamps show its gaps."""

import logging
from collections.abc import Iterator, Sequence
from itertools import chain, repeat
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf

from drivers.source import MIN_FS_HZ, SourceError, SourceOptions
from replay.encoding import printable
from replay.formats.channels.recording import as_signal
from replay.formats.channels.rows import ChannelRows
from replay.formats.leads import ECG_WORDS, Signal
from replay.formats.limits import MAX_HELD_BYTES, check_size
from replay.formats.table.shapes import Values

_SAMPLES, _BATCH_ROWS, _LONGEST_PACKET_S = 3, 1 << 15, 1.0

logging.getLogger("pyxdf").setLevel(logging.CRITICAL)


def read(path: Path, options: SourceOptions) -> ChannelRows:
    check_size(label := printable(path.name), path.stat().st_size, MAX_HELD_BYTES, "save its ECG alone")
    _check_chunks(path)
    signals: list[Signal] = []
    columns, stamps_s = [], []
    for stream in pyxdf.load_xdf(path, synchronize_clocks=False, dejitter_timestamps=False)[0]:
        info, values = stream["info"], stream["time_series"]
        fs_hz = float(_first(info, "nominal_srate"))
        if isinstance(values, list) or len(values) < 2 or 0 < fs_hz < MIN_FS_HZ:
            continue
        described = (_first(_first(info, "desc"), "channels") or {}).get("channel")
        stamps_s += [_spread(stream["time_stamps"], fs_hz)] * values.shape[1]
        for stored, channel in zip(values.T, chain(described or (), repeat(None)), strict=False):
            is_ecg = bool(ECG_WORDS.search((_first(channel, "type") or _first(info, "type")).lower()))
            title = _first(channel, "label") or _first(channel, "name") or "ECG" * is_ecg
            signals.append(as_signal(title, len(signals), _first(channel, "unit"), fs_hz, is_ecg=is_ecg))
            columns.append(stored)
    if not signals:
        raise SourceError(f"{label} has no stream of {MIN_FS_HZ:g} Hz or more; record the ECG's.")

    def blocks(indices: Sequence[int]) -> Iterator[Values]:
        own = stamps_s[indices[0]]
        leads = [columns[k] if stamps_s[k] is own else np.full(len(own), np.nan) for k in indices]
        for first in range(0, len(own), _BATCH_ROWS):
            yield np.column_stack([lead[first : first + _BATCH_ROWS] for lead in leads]).astype(float)

    return ChannelRows(label, "XDF file", signals, list(map(len, columns)), blocks, options, stamps_s)


def _spread(stamps_s: Values, fs_hz: float) -> Values:
    """Some senders stamp a whole packet as it arrives. Then only a long silence shows a gap."""
    steps_s = np.diff(stamps_s, prepend=stamps_s[0])
    if not fs_hz or np.median(steps_s) > 0.5 / fs_hz:
        return stamps_s
    return np.cumsum(np.where(steps_s > _LONGEST_PACKET_S, steps_s, 1 / fs_hz))


def _first(element: Any, name: str) -> Any:
    return (element.get(name, [""])[0] if isinstance(element, dict) else "") or ""


def _check_chunks(path: Path) -> None:
    """pyxdf would pass over a cut end in silence, and expand the entities in a header."""
    size, position = path.stat().st_size, 4
    with path.open("rb") as file:
        while file.seek(position) < size:
            length = int.from_bytes(file.read(file.read(1)[0]), "little")
            position, tag = file.tell() + length, int.from_bytes(file.read(2), "little")
            if length < 2 or position > size or (tag != _SAMPLES and b"<!ENTITY" in file.read(length - 2)):
                raise EOFError
