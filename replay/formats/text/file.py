"""Text that can be read from its beginning again and again, wherever it is kept."""

import io
import re
from abc import ABC, abstractmethod
from collections.abc import Generator
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, TextIO

from drivers.source import SourceError
from replay.encoding import FALLBACK_CODE_PAGE, detect_encoding, printable

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

_START_BYTES = 1 << 16
_PROBES, _PROBE_BYTES = 100, 1 << 13
_SCP_MARK = rb"(?s).{16}SCPECG|.{22}\0\0.{4}\x07\0\0\0\x01\0"
_CONTEC_MARK = rb"(?s)[\d\0]{10}\d{4}-\d\d-\d\d \d\d:\d\d:\d\d\0"
_FOREIGN_MARKS = (
    (rb"\xd0\xcf\x11\xe0", "an old or password-protected Office file", "save the sheet as .xlsx or CSV"),
    (
        rb"BZh\d|\xfd7zXZ|7z\xbc\xaf|Rar!|\x28\xb5\x2f\xfd",
        "a compressed file other than .gz or .zip",
        "unpack it first",
    ),
    (rb"(?s).{257}ustar", "a tar archive", "unpack it first"),
    (rb"%PDF", "a PDF document", "export the samples as CSV or EDF"),
    (rb"\x89PNG|\xff\xd8\xff|GIF8", "a picture", "export the samples as CSV or EDF"),
    (rb"(?s).{128}DICM|XDF:|ISHNE1|ALIVE\0", "a packed DICOM, XDF, ISHNE or Kardia file", "unpack it first"),
    (_SCP_MARK, "an SCP-ECG file", "convert it with BioSig: save2gdf -f=EDF IN OUT.edf"),
    (_CONTEC_MARK, "a Contec ECG90A file", "convert it with contec-ecg2edf, from the ecg-contec project"),
    (rb"VITA[\0-\x1f]", "a Vital Recorder file", "convert it to CSV with the vitaldb package's to_csv"),
    (rb"(?s)RIFF|OggS|ID3[\x02-\x04]|.{4}ftyp", "a sound or video file other than WAV", "save it as WAV"),
    (rb"\x89HDF", "an HDF5 file", "export the samples as CSV or .npy"),
    (rb"\x80[\x02-\x05][\x95c\]}(]", "a Python pickle", "save the samples with numpy.save"),
)
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x1f]")


class TextFile(ABC):
    label: str
    is_slow = False

    @abstractmethod
    def open_bytes(self) -> BinaryIO: ...

    @abstractmethod
    def _estimate_line_count(self) -> float: ...

    def kind_of(self, layout: str) -> str:
        """How the summary calls this file, given what its text turned out to be."""
        return layout

    def open(self) -> TextIO:
        return io.TextIOWrapper(self.open_bytes(), encoding=self._encoding, errors="replace")

    @cached_property
    def line_count(self) -> float:
        return max(1.0, self._estimate_line_count())

    @cached_property
    def start(self) -> str:
        """The first lines, of which the last may be cut."""
        return self._start_bytes.decode(self._encoding, errors="replace")

    @property
    def is_binary(self) -> bool:
        # Serial logs can open with a little garbage; random bytes are one tenth control characters.
        if len(_CONTROL_CHARACTER.findall(self.start)) > 0.03 * len(self.start):
            return True
        start = self._start_bytes
        return self._encoding == FALLBACK_CODE_PAGE and sum(byte > 127 for byte in start) > 0.25 * len(start)

    def refuse_foreign(self) -> None:
        for mark, kind, cure in _FOREIGN_MARKS:
            if re.match(mark, self._start_bytes):
                raise SourceError(f"{self.label} is {kind}, which cannot be read; {cure}.")
        if self.is_binary:
            raise self._not_text()
        if re.match(r"\s*<[?!a-zA-Z]", self.start):
            raise SourceError(f"{self.label} is XML or HTML, not a table; export the samples as CSV.")

    def _not_text(self) -> SourceError:
        return SourceError(f"{self.label} is packed, and is not a text table; unpack it first.")

    @cached_property
    def _start_bytes(self) -> bytes:
        with self.open_bytes() as file:
            return file.read(_START_BYTES)

    @cached_property
    def _encoding(self) -> str:
        return detect_encoding(self._start_bytes)


class PlainFile(TextFile):
    def __init__(self, path: Path) -> None:
        self.label, self._path = printable(path.name), path

    def open_bytes(self) -> BinaryIO:
        return self._path.open("rb")

    def _estimate_line_count(self) -> float:
        """Judged from places spread over the file."""
        size = self._path.stat().st_size
        with self._path.open("rb") as file:
            places = (file.seek(size * (2 * place + 1) // (2 * _PROBES)) for place in range(_PROBES))
            return size * lines_per_byte(b"".join(file.read(_PROBE_BYTES) for _ in places))

    def _not_text(self) -> SourceError:
        from drivers.live.listener import Listener

        if heard := Listener(None, None).feed(self._start_bytes):
            return SourceError(
                f"{self.label} looks like a capture from a board; give --board {heard.protocol.name}."
            )
        if self._path.suffix.lower() == ".dat":
            header = f"{printable(self._path.stem)}.hea"
            return SourceError(f"{self.label} is binary data without a WFDB header; put {header} beside it.")
        return SourceError(f"{self.label} is binary data of no known kind; export the samples as CSV or EDF.")


def lines_per_byte(sample: bytes) -> float:
    return max(sample.count(b"\n"), sample.count(b"\r")) / max(1, len(sample))


def stream_of(chunks: Generator[bytes, None, None]) -> BinaryIO:
    """A file that reads what a generator yields, and closes it."""
    return io.BufferedReader(_Chunks(chunks))


class _Chunks(io.RawIOBase):
    def __init__(self, chunks: Generator[bytes, None, None]) -> None:
        self._chunks, self._left = chunks, memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: "WriteableBuffer") -> int:
        target = memoryview(buffer)
        self._left = self._left or memoryview(next(self._chunks, b""))
        size = min(len(target), len(self._left))
        target[:size], self._left = self._left[:size], self._left[size:]
        return size

    def close(self) -> None:
        self._chunks.close()
        super().close()
