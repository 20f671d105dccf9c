"""NumPy's .npy, read a piece at a time, and .npz. Arrays of Python objects are never unpickled."""

import math
import tokenize
import zipfile
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import NDArray

from drivers.source import SourceError, SourceOptions
from replay.encoding import printable
from replay.formats.arrays.variables import Vector, VectorRows, as_columns, read_variables
from replay.formats.limits import MAX_HELD_BYTES, MAX_STREAMED_BYTES, check_signal_count, check_size
from replay.formats.table.preamble import Preamble
from replay.formats.table.reader import RowReader

_SAVE_LESS = "save the ECG alone, or in parts"


def read(path: Path, options: SourceOptions) -> RowReader:
    label = printable(path.name)
    with path.open("rb") as file:
        size_bytes = _claimed_bytes(label, file)
    if size_bytes is None:
        raise SourceError(
            f"{label} holds Python objects, which are unsafe to load; save an array of plain numbers."
        )
    check_size(label, size_bytes, MAX_STREAMED_BYTES, _SAVE_LESS)
    vectors = []
    for field in _mapped(path).dtype.names or ("",):
        columns = _columns(path, field)
        length, width = (0, 0) if columns is None else columns.shape
        check_signal_count(label, width)
        title = field if width == 1 else ""
        vectors += [
            Vector(field, title, length, partial(_piece, path, field, index)) for index in range(width)
        ]
    return VectorRows(label, "NumPy array", vectors, Preamble(), options)


def read_npz(path: Path, archive: zipfile.ZipFile, options: SourceOptions) -> RowReader:
    label = printable(path.name)
    plain, total_bytes = [], 0
    for name in archive.namelist():
        with archive.open(name) as file:
            size_bytes = _claimed_bytes(label, file)
        if size_bytes is not None:
            plain.append(name)
            total_bytes += size_bytes
    check_size(label, total_bytes, MAX_HELD_BYTES, "save the ECG alone as .npy")
    variables: dict[tuple[str, ...], NDArray[np.generic]] = {}
    for name in plain:
        with archive.open(name) as file:
            variables[(name.removesuffix(".npy"),)] = np.lib.format.read_array(file, allow_pickle=False)
    return read_variables(label, "NumPy arrays", variables, options)


def _claimed_bytes(label: str, file: IO[bytes]) -> int | None:
    """The size that the header claims, or None for an array of objects."""
    try:
        is_first_version = np.lib.format.read_magic(file) == (1, 0)
        read = (
            np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0
        )
        shape, _, dtype = read(file)
    except (ValueError, SyntaxError, TypeError, tokenize.TokenError) as error:
        raise _damaged(label) from error
    return None if dtype.hasobject else abs(math.prod(shape)) * dtype.itemsize


def _mapped(path: Path) -> NDArray[np.generic]:
    try:
        return np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, EOFError, OverflowError) as error:
        raise _damaged(printable(path.name)) from error


def _columns(path: Path, field: str) -> NDArray[np.generic] | None:
    array = _mapped(path)
    return as_columns(array[field] if field else array)  # type: ignore[call-overload]


def _piece(path: Path, field: str, index: int, first: int, stop: int) -> NDArray[np.generic]:
    """The file is mapped anew each time, or saving over it during a replay would end the process."""
    columns = _columns(path, field)
    if columns is None or index >= columns.shape[1]:
        raise _damaged(printable(path.name))
    return np.array(columns[first:stop, index])


def _damaged(label: str) -> SourceError:
    return SourceError(f"{label} is a truncated or damaged NumPy file; save or copy it again.")
