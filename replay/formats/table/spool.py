"""Keeps a table's parsed rows out of memory, so that the text is parsed once however it is read."""

import os
import tempfile

import numpy as np

from replay.formats.table.reader import STAMP, Rows
from replay.formats.table.shapes import Values

_IN_MEMORY_BYTES = 1 << 22


class Spool:
    def __init__(self, field_count: int) -> None:
        self.row_count = 0
        self._record = np.dtype([("stamp", np.float64), ("others", np.float32, (field_count - 1,))])
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115  (closed in close)

    def append(self, rows: Rows) -> None:
        records = np.empty(len(rows), self._record)
        records["stamp"], records["others"] = rows[:, STAMP], rows[:, STAMP + 1 :]
        self._file.seek(0, os.SEEK_END)
        self._file.write(records.tobytes())
        self.row_count += len(rows)

    def rows(self, first: int, stop: int) -> Rows:
        records = self._read(first, stop)
        return np.column_stack((records["stamp"], records["others"]))

    def stamps(self, first: int, stop: int) -> Values:
        return self._read(first, stop)["stamp"]

    def close(self) -> None:
        self._file.close()

    def _read(self, first: int, stop: int) -> np.ndarray:
        self._file.seek(first * self._record.itemsize)
        return np.frombuffer(self._file.read((stop - first) * self._record.itemsize), self._record)
