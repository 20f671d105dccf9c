"""`-`: a board's bytes on standard input.

What keeps coming is a live board. What is all there at once, as from `cat` or `<`, is a capture, and so
is never taken for a patient.
"""

import functools
import os
import stat
import tempfile
import threading
import time
from typing import IO, NamedTuple

from drivers.live.board import BoardSource
from drivers.live.pipe import PipeInlet
from drivers.source import Source, SourceError, SourceOptions
from replay.capture import CaptureSource
from replay.recording import TrimmedSource

_DESCRIPTOR = 0
_FIRST_BYTE_S = 1.5
_POUR_STEP_S = 0.3
_POUR_STEP_BYTES = 1 << 19  # several times what the fastest board sends
_LARGEST_POUR_BYTES = 1 << 31


class _Finished(NamedTuple):
    file: IO[bytes]
    start: int
    lock: threading.Lock


class _Cursor:
    """A seek opens the input again while the earlier source is still being read."""

    def __init__(self, finished: _Finished) -> None:
        self._file, self._position, self._lock = finished

    def read(self, size: int, /) -> bytes:
        with self._lock:
            self._file.seek(self._position)
            data = self._file.read(size)
        self._position += len(data)
        return data

    def close(self) -> None:
        """The file stays open for the next cursor."""


def open_standard_input(options: SourceOptions, *, linger_s: float) -> Source:
    content = _standard_input()
    if isinstance(content, PipeInlet):
        return BoardSource(content, options, linger_s=linger_s)
    return TrimmedSource(CaptureSource(_Cursor(content), PipeInlet.name, options), options)


@functools.cache  # a process has one, which cannot be read twice
def _standard_input() -> PipeInlet | _Finished:
    try:
        is_file = stat.S_ISREG(os.fstat(_DESCRIPTOR).st_mode)
    except OSError:
        raise SourceError("Standard input is closed: pipe a board's bytes into ecgmon.") from None
    if os.isatty(_DESCRIPTOR):
        raise SourceError(
            "Standard input is a terminal: pipe a board's bytes in, as in `bridge | ecgmon run -`."
        )
    if is_file:
        file = os.fdopen(_DESCRIPTOR, "rb", closefd=False)
        return _Finished(file, file.tell(), threading.Lock())
    inlet = PipeInlet(_DESCRIPTOR)
    try:
        poured = _take_poured(inlet)
    except OSError as error:
        raise SourceError(
            f"Cannot keep standard input ({error.strerror}): give a file with --board."
        ) from None
    if inlet.has_ended:
        return _Finished(poured, 0, threading.Lock())
    poured.seek(0)
    inlet.read_again(poured)
    return inlet


def _take_poured(inlet: PipeInlet) -> IO[bytes]:
    """Read for as long as the bytes come faster than any board's."""
    poured = tempfile.SpooledTemporaryFile(1 << 22)  # noqa: SIM115  (it lives as long as the source)
    deadline_s, size_at_step = time.monotonic() + _FIRST_BYTE_S, 0
    while not inlet.has_ended and time.monotonic() < deadline_s:
        was_empty = not poured.tell()
        poured.write(inlet.read(0.02))
        if poured.tell() > _LARGEST_POUR_BYTES:
            poured.close()
            raise SourceError(
                "Over 2 GB poured in on standard input: save it, and give the file with --board."
            )
        if poured.tell() and (was_empty or poured.tell() - size_at_step >= _POUR_STEP_BYTES):
            deadline_s, size_at_step = time.monotonic() + _POUR_STEP_S, poured.tell()
    return poured
