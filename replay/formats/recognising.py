"""Tells what kind a file is, mostly by its first bytes, and imports only that kind's reader."""

import importlib
import re
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from drivers.source import SourceError, SourceOptions
from replay.encoding import printable
from replay.formats.edf import EdfFile, is_edf
from replay.formats.limits import refusing_damaged
from replay.recording import Recording

if TYPE_CHECKING:
    from replay.formats.table.reader import RowReader
    from replay.formats.text.file import TextFile


class _Format(NamedTuple):
    kind: str
    start: bytes  # a pattern for its first bytes
    module: str  # has `read(path, options)`, which gives a Recording or a RowReader


_XML = rb"[^<]{0,8}(?:<!--.*?-->|<[?!][^>]*>|\s|\]>)*+<(?:\w+:)?"
_FORMATS = (
    _Format("NumPy", rb"\x93NUMPY", "arrays.numpy_files"),
    _Format("MATLAB", rb"MATLAB \d\.\d MAT-file", "arrays.matlab"),
    _Format("sound", rb"(RIF[FX]|RF64).{4}WAVE", "channels.sound"),
    _Format("DICOM", rb".{128}DICM", "channels.dicom"),
    _Format("Philips XML", _XML + rb"restingecgdata\b", "channels.philips"),
    _Format("GE MUSE XML", _XML + rb"RestingECG\b", "channels.muse"),
    _Format("HL7 aECG", _XML + rb"AnnotatedECG\b", "channels.hl7"),
    _Format("Kardia", rb"ALIVE\0", "channels.kardia"),
    _Format("XDF", rb"XDF:", "channels.xdf"),
    _Format("ISHNE", rb"ISHNE1\.0", "channels.ishne"),
    _Format("BrainVision", rb".{0,3}Brain ?Vision[^\n]{0,40}(Header|Marker) File", "channels.brainvision"),
)
# Binary files whose first bytes do not tell. FLAC named .dat is part of a WFDB record.
_BY_SUFFIX = {
    ".mat": _Format("MATLAB", b"", "arrays.matlab"),
    ".flac": _Format("sound", b"fLaC", "channels.sound"),
    ".acq": _Format("AcqKnowledge", b"", "channels.biopac"),
    ".eeg": _Format("BrainVision", b"", "channels.brainvision"),
}
_START_BYTES = 1 << 14


def open_by_content(path: Path, member: str | None, options: SourceOptions) -> Recording:
    """`member` names a file in an archive or a sheet in a workbook."""
    if is_edf(path):
        return EdfFile(path, options)
    opened = _open(path, member, options)
    if isinstance(opened, Recording):
        return opened
    from replay.formats.table.recording import Table

    return Table(path, opened, options)


def _open(path: Path, member: str | None, options: SourceOptions) -> "Recording | RowReader":
    from replay.formats.text.file import PlainFile

    with path.open("rb") as file:
        start = file.read(_START_BYTES)
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _from_zip(path, member, options)
    if member is not None:
        raise SourceError(
            f"{printable(path.name)} is neither an archive nor a workbook; name the file alone."
        )
    if start.startswith(b"\x1f\x8b"):
        from replay.formats.text.archives import GzipText

        return _from_text(GzipText(path), options)
    text, by_suffix = PlainFile(path), _BY_SUFFIX.get(path.suffix.lower())
    starts = start, text.start[:_START_BYTES].encode()  # XML may be in UTF-16
    for known in (*_FORMATS, *([by_suffix] if by_suffix and text.is_binary else [])):
        if any(re.match(known.start, each, re.DOTALL) for each in starts):
            return _read(known, path, options)
    return _from_text(text, options)


def _read(known: _Format, path: Path, options: SourceOptions) -> "Recording | RowReader":
    try:
        module = importlib.import_module(f"replay.formats.{known.module}")
    except (ImportError, OSError) as error:
        raise SourceError(
            f"The library that reads {known.kind} files cannot be loaded ({error}); install ecgmon again."
        ) from None
    with refusing_damaged(path, known.kind), warnings.catch_warnings(action="ignore"):
        return module.read(path, options)


def _from_zip(path: Path, member: str | None, options: SourceOptions) -> "RowReader":
    import zipfile

    from replay.formats.text.archives import choose_member, refusing_damage

    text: TextFile
    with refusing_damage(printable(path.name)), zipfile.ZipFile(path) as archive:
        names = archive.namelist()
        if names and all(name.endswith(".npy") for name in names):
            from replay.formats.arrays.numpy_files import read_npz

            return read_npz(path, archive, options)
        if "xl/workbook.xml" in names:
            from replay.formats.text.workbook import Sheet

            text = Sheet(path, archive, member)
        elif "mimetype" in names or "[Content_Types].xml" in names:
            raise SourceError(
                f"{printable(path.name)} is another kind of office file; save the sheet as .xlsx or CSV."
            )
        else:
            text = choose_member(path, archive, member)
    return _from_text(text, options)


def _from_text(text: "TextFile", options: SourceOptions) -> "RowReader":
    from replay.formats.messages.json_lines import find_json
    from replay.formats.messages.rows import MessageRows
    from replay.formats.messages.signal_cells import find_signal_cells
    from replay.formats.table.rows import TextRows

    text.refuse_foreign()
    if messages := find_json(text):
        return MessageRows(messages, options)
    if found := find_signal_cells(text, options):
        return MessageRows(*found)
    return TextRows(text, options)
