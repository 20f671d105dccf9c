"""Writes one segment, in an order that leaves it readable whenever the process dies."""

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from drivers.source import Block
from monitor.common.events import ActionEvent, Event, encode_lines
from monitor.recording.layout import (
    SUFFIXES,
    Description,
    SegmentName,
    exact_row,
    from_counts,
    header_text,
    to_counts,
)


class _AppendedFile:
    """A new file that grows by whole records, each handed to the system at once."""

    def __init__(self, path: Path) -> None:
        self.size = 0
        self._path = path
        self._file = path.open("xb", buffering=0)

    def append(self, data: bytes) -> None:
        rest = memoryview(data)
        try:
            while rest:
                rest = rest[self._file.write(rest) :]
        except OSError:
            with suppress(OSError):
                self._file.truncate(self.size)  # a full disk takes part of a record
            raise
        self.size += len(data)

    def check_in_place(self) -> None:
        """Writing to a deleted file succeeds, so its absence has to be looked for."""
        self._path.stat()

    def close(self) -> None:
        with self._file:
            os.fsync(self._file.fileno())


class SegmentWriter:
    """Raises FileExistsError rather than overwrite anything."""

    def __init__(self, folder: Path, name: SegmentName, description: Description) -> None:
        self.name = name
        self.description = description
        self.sample_count = 0
        self._folder = folder
        self._has_header = False
        self._files: dict[str, _AppendedFile] = {}
        try:
            for suffix in SUFFIXES[1:]:
                self._files[suffix] = _AppendedFile(name.path(folder, suffix))
        except OSError:
            self.close()
            raise

    @property
    def size(self) -> int:
        return sum(file.size for file in self._files.values())

    def add_samples(self, block: Block) -> None:
        counts = to_counts(block.samples, self.description.gain)
        restored = from_counts(counts, self.description.gain)
        same = (restored == block.samples) | (np.isnan(restored) & np.isnan(block.samples))
        inexact = np.flatnonzero(~same.all(axis=1) | (block.states != 0))
        if len(inexact):
            rows = np.empty(len(inexact), exact_row(len(self.description.leads)))
            rows["index"] = inexact + self.sample_count
            rows["state"] = block.states[inexact]
            rows["values"] = block.samples[inexact]
            self._files[".exact"].append(rows.tobytes())  # first, so that no stored sample lacks its row
        self._files[".dat"].append(counts.tobytes())
        self.sample_count += len(block)
        if not self._has_header:  # only now, as WFDB readers refuse a record with no samples
            self._write_header(None)

    def add_events(self, events: Sequence[Event | ActionEvent]) -> None:
        self._files[".jsonl"].append(encode_lines(events))

    def check_in_place(self) -> None:
        self._files[".dat"].check_in_place()

    def close(self) -> None:
        """Never raises: by now the files are readable as they are, or the fault has been reported."""
        for suffix, file in self._files.items():
            with suppress(OSError):
                file.close()
            if not self._has_header:
                with suppress(OSError):
                    self.name.path(self._folder, suffix).unlink()
        if self._has_header:
            with suppress(OSError):
                self.check_in_place()
                self._write_header(self.sample_count)

    def _write_header(self, sample_count: int | None) -> None:
        draft = self.name.path(self._folder, ".draft")
        try:
            with draft.open("wb") as file:
                file.write(header_text(self.name, self.description, sample_count))
                if self._has_header:  # a power cut must not swap a good header for an empty one
                    file.flush()
                    os.fsync(file.fileno())
            draft.replace(self.name.path(self._folder, ".hea"))
        finally:
            draft.unlink(missing_ok=True)
        self._has_header = True
