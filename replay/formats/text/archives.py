"""Text inside a .gz or .zip file. It is unpacked as it is read, and never onto the disk."""

import gzip
import lzma
import os
import re
import zipfile
import zlib
from abc import abstractmethod
from collections.abc import Generator, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, BinaryIO

from drivers.source import SourceError
from replay.encoding import printable
from replay.formats.leads import ECG_WORDS
from replay.formats.limits import MAX_PACKING_RATIO, MAX_STREAMED_BYTES, check_size
from replay.formats.text.file import TextFile, lines_per_byte, stream_of
from replay.formats.units import fold

_CHUNK_BYTES = 1 << 16
_RATIO_FROM_BYTES = 32_000_000  # less may be a flat line
_MAX_PEEKED, _MAX_LISTED = 100, 5
_MIN_TABLE_NUMBERS = 200
_UNPACK_IT = "unpack it first"


@contextmanager
def refusing_damage(label: str) -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, gzip.BadGzipFile, EOFError, zlib.error, lzma.LZMAError, ValueError) as error:
        raise SourceError(f"{label} is a truncated or damaged archive; download or copy it again.") from error
    except (RuntimeError, NotImplementedError) as error:
        raise SourceError(f"{label} has a password or an unusual compression; {_UNPACK_IT}.") from error


def check_unpacked_size(label: str, size_bytes: float, packed_bytes: int, cure: str) -> None:
    check_size(label, size_bytes, MAX_STREAMED_BYTES, cure)
    if size_bytes > max(_RATIO_FROM_BYTES, MAX_PACKING_RATIO * packed_bytes):
        raise SourceError(
            f"{label} unpacks to more than the limit of {MAX_PACKING_RATIO} times its size, which no ECG "
            "does; check that it is the right file."
        )


class _Packed(TextFile):
    _size_bytes: int

    @abstractmethod
    def _unpacked(self) -> AbstractContextManager[IO[bytes] | gzip.GzipFile]: ...

    def open_bytes(self) -> BinaryIO:
        return stream_of(self._chunks())

    def _chunks(self) -> Generator[bytes, None, None]:
        size_bytes = 0
        with refusing_damage(self.label), self._unpacked() as file:
            while chunk := file.read(_CHUNK_BYTES):
                size_bytes += len(chunk)
                check_size(self.label, size_bytes, MAX_STREAMED_BYTES, _UNPACK_IT)
                yield chunk

    def _estimate_line_count(self) -> float:
        with self.open_bytes() as file:
            return self._size_bytes * lines_per_byte(file.read(1 << 22))


class GzipText(_Packed):
    def __init__(self, path: Path) -> None:
        self.label, self._path = printable(path.name), path
        with path.open("rb") as packed, refusing_damage(self.label), gzip.GzipFile(fileobj=packed) as file:
            # The stated size wraps at 4 GiB and covers only the last of joined files, so the start is tried.
            size_bytes = 0
            while chunk := file.read(1 << 20):
                size_bytes += len(chunk)
                check_unpacked_size(self.label, size_bytes, packed.tell(), _UNPACK_IT)
                if size_bytes < MAX_PACKING_RATIO / 2 * (packed.tell() - 4 * _CHUNK_BYTES):  # it reads ahead
                    break
            expected_bytes = size_bytes * path.stat().st_size / packed.tell()
            packed.seek(-4, os.SEEK_END)
            stated_bytes = int.from_bytes(packed.read(4), "little")
        # The end of a truncated file states nonsense.
        is_believable = expected_bytes / 2 <= stated_bytes <= 2 * expected_bytes
        self._size_bytes = stated_bytes if is_believable else round(expected_bytes)
        check_size(self.label, self._size_bytes, MAX_STREAMED_BYTES, _UNPACK_IT)

    def _unpacked(self) -> gzip.GzipFile:
        return gzip.GzipFile(self._path)


class ZipText(_Packed):
    def __init__(self, path: Path, member: zipfile.ZipInfo) -> None:
        self.label = printable(f"{path.name}/{member.filename}")
        self._path, self._member, self._size_bytes = path, member, member.file_size
        check_unpacked_size(self.label, member.file_size, member.compress_size, _UNPACK_IT)

    @contextmanager
    def _unpacked(self) -> Iterator[IO[bytes]]:
        with zipfile.ZipFile(self._path) as archive, archive.open(self._member) as file:
            yield file


def choose_member(path: Path, archive: zipfile.ZipFile, wanted: str | None) -> ZipText:
    """The file that was named, or the only one that can be the ECG."""
    label = printable(path.name)
    members = [member for member in archive.infolist() if _is_document(member)]
    if wanted is not None:
        whole = [member for member in members if member.filename == wanted]
        found = whole or [member for member in members if member.filename.endswith(f"/{wanted}")]
        if len(found) != 1:
            raise SourceError(
                f"{label} has no one file '{printable(wanted)}'; {_how_to_choose(label, members)}."
            )
        return ZipText(path, found[0])
    if len(members) > 1:
        named = [member for member in members if _is_named_as_ecg(member)]
        members = _tables(archive, named) or _tables(archive, members)
    if not members:
        raise SourceError(f"{label} holds no text table of samples; {_UNPACK_IT}, and name the recording.")
    if len(members) > 1:
        raise SourceError(f"{label} holds {len(members)} tables; {_how_to_choose(label, members)}.")
    return ZipText(path, members[0])


def _is_document(member: zipfile.ZipInfo) -> bool:
    path = PurePosixPath(member.filename)
    return bool(member.file_size) and not path.name.startswith(".") and "__MACOSX" not in path.parts


def _is_named_as_ecg(member: zipfile.ZipInfo) -> bool:
    stem = fold(PurePosixPath(member.filename).stem)
    return bool(ECG_WORDS.search(stem)) or stem == "signal"  # as in Withings' export


def _tables(archive: zipfile.ZipFile, members: list[zipfile.ZipInfo]) -> list[zipfile.ZipInfo]:
    def is_table(member: zipfile.ZipInfo) -> bool:
        with archive.open(member) as file:
            start = file.read(_CHUNK_BYTES).replace(b"\0", b"")
        is_text = len(re.findall(rb"[\x01-\x08\x0e-\x1f]", start)) <= 0.03 * len(start)
        return (
            is_text
            and not re.match(rb"\s*<|%PDF", start)
            and len(re.findall(rb"[\d.]+", start)) >= _MIN_TABLE_NUMBERS
        )

    return members if len(members) > _MAX_PEEKED else list(filter(is_table, members))


def _how_to_choose(label: str, members: list[zipfile.ZipInfo]) -> str:
    names = ", ".join(f"{label}/{printable(member.filename)[:100]}" for member in members[:_MAX_LISTED])
    return f"name one as the source, from {names or 'none'}{' and so on' * (len(members) > _MAX_LISTED)}"
