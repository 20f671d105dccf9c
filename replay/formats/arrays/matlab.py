"""MATLAB's .mat files up to version 7, which can only be loaded whole."""

import math
import os
import struct
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import scipy.io
from numpy.typing import NDArray

from drivers.source import SourceError, SourceOptions
from replay.encoding import printable
from replay.formats.arrays.variables import Variables, read_variables
from replay.formats.limits import MAX_HELD_BYTES, MAX_SIGNALS, check_size
from replay.formats.table.reader import RowReader

_HEADER_BYTES = 128
_COMPRESSED = 15  # the type of a variable that is packed with zlib
_DEEPEST = 4
_SAVE_LESS = "save the ECG and its rate alone"


def read_mat(path: Path, options: SourceOptions) -> RowReader:
    label = printable(path.name)
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
        if header.startswith(b"MATLAB 7.3"):
            raise SourceError(
                f"{label} is a MATLAB 7.3 (HDF5) file, which cannot be read; load it in MATLAB and save it "
                "again with save(name, '-v7')."
            )
        try:
            check_size(label, _unpacked_bytes(file, header), MAX_HELD_BYTES, _SAVE_LESS)
            with warnings.catch_warnings(action="ignore"):
                file.seek(0)
                element_count = sum(math.prod(shape) for _, shape, _ in scipy.io.whosmat(file))
                check_size(label, element_count, MAX_HELD_BYTES, _SAVE_LESS)
                loaded = scipy.io.loadmat(file, simplify_cells=True)
        except SourceError:
            raise
        except Exception as error:  # scipy lets through whatever a damaged file provokes
            raise SourceError(
                f"{label} is a damaged MATLAB file, or none at all; save or copy it again, or put "
                f"{printable(path.stem)}.hea beside it if it belongs to a WFDB record."
            ) from error
    variables = dict(_flattened((), {name: each for name, each in loaded.items() if name[:2] != "__"}))
    return read_variables(label, "MATLAB file", _labchart_channels(label, variables) or variables, options)


def _unpacked_bytes(file: BinaryIO, header: bytes) -> int:
    """Add up the sizes that the variables state, unpacking only the first bytes of each."""
    order = {b"IM": "<", b"MI": ">"}.get(header[-2:])
    if order is None:  # version 4 packs nothing
        return file.seek(0, os.SEEK_END)
    total_bytes = 0
    while len(tag := file.read(8)) == 8:
        element_type, size_bytes = struct.unpack(f"{order}II", tag)
        end = file.tell() + size_bytes
        if element_type == _COMPRESSED:
            _, size_bytes = struct.unpack(f"{order}II", zlib.decompressobj().decompress(file.read(1024), 8))
        if not size_bytes:
            break
        total_bytes += size_bytes
        file.seek(end)
    return total_bytes


def _flattened(path: tuple[str, ...], value: Any) -> Iterator[tuple[tuple[str, ...], NDArray[np.generic]]]:
    if len(path) > _DEEPEST:
        return
    if isinstance(value, dict):
        for name, field in value.items():
            yield from _flattened((*path, name), field)
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        cells = value if isinstance(value, list) else value.ravel().tolist()
        if cells and all(isinstance(cell, str) for cell in cells):
            yield path, np.array(cells)
        elif len(cells) <= MAX_SIGNALS:
            for number, cell in enumerate(cells, 1):
                yield from _flattened((*path[:-1], f"{path[-1]} {number}"), cell)
    elif isinstance(value, np.ndarray | str | int | float):
        yield path, np.asarray(value)


def _labchart_channels(label: str, variables: Variables) -> Variables | None:
    """LabChart puts its channels end to end in one vector, which would pass for one long signal."""
    names = ("data", "datastart", "dataend", "titles", "samplerate")
    if not all((name,) in variables for name in names):
        return None
    data, starts, ends, titles, rates_hz = (variables[(name,)].ravel() for name in names)
    if not len(starts) == len(ends) == len(titles) == len(rates_hz):
        raise SourceError(f"{label} holds several blocks from LabChart; export one block at a time.")
    channels: dict[tuple[str, ...], NDArray[np.generic]] = {}
    for start, end, title, rate_hz in zip(starts.tolist(), ends.tolist(), titles, rates_hz, strict=True):
        if 1 <= start <= end <= len(data):
            channels[(str(title).strip(),)] = data[int(start) - 1 : int(end)]
            channels[(str(title).strip(), "fs")] = np.asarray(rate_hz)
    return channels
