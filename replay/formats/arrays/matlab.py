"""MATLAB's .mat files up to version 7, which can only be loaded whole."""

import math
import os
import struct
import subprocess
import sys
import tempfile
import zlib
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from drivers.source import SourceError, SourceOptions
from replay.encoding import printable
from replay.formats.arrays import matlab_loader
from replay.formats.arrays.variables import Variables, read_variables
from replay.formats.limits import MAX_HELD_BYTES, MAX_SIGNALS, check_size
from replay.formats.table.reader import RowReader

_HEADER_BYTES = 128
_COMPRESSED = 15  # the type of a variable that is packed with zlib
_LONGEST_LOAD_S = 120
_SAVE_LESS = "save the ECG and its rate alone"


def read(path: Path, options: SourceOptions) -> RowReader:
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
            variables = _load(label, path)
        except (struct.error, zlib.error, subprocess.SubprocessError) as error:
            raise SourceError(
                f"{label} is a damaged MATLAB file, or none at all; save or copy it again, or put "
                f"{printable(path.stem)}.hea beside it if it belongs to a WFDB record."
            ) from error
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


def _load(label: str, path: Path) -> Variables:
    command = [sys.executable, "-P", matlab_loader.__file__, str(MAX_HELD_BYTES), str(MAX_SIGNALS)]
    with path.open("rb") as file, tempfile.TemporaryFile() as arrays:
        ended = subprocess.run(
            command, stdin=file, stdout=arrays, stderr=subprocess.DEVNULL, timeout=_LONGEST_LOAD_S,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"}, check=False,
        )  # fmt: skip
        if ended.returncode == matlab_loader.TOO_LARGE_STATUS:
            check_size(label, math.inf, MAX_HELD_BYTES, _SAVE_LESS)
        ended.check_returncode()
        size_bytes, variables = arrays.seek(0, os.SEEK_END), {}
        arrays.seek(0)
        while arrays.tell() < size_bytes:
            names = tuple(np.load(arrays).tolist())
            variables[names] = np.load(arrays)
    return variables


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
