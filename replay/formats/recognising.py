"""Tells what kind a file is, mostly by its first bytes, and imports only that kind's reader."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

from drivers.source import SourceError, SourceOptions
from replay.encoding import printable
from replay.formats.edf import EdfFile, is_edf
from replay.recording import Recording

if TYPE_CHECKING:
    from replay.formats.table.reader import RowReader
    from replay.formats.text.file import TextFile


def open_by_content(path: Path, member: str | None, options: SourceOptions) -> Recording:
    """`member` names a file in an archive or a sheet in a workbook."""
    if is_edf(path):
        return EdfFile(path, options)

    from replay.formats.table.recording import Table

    return Table(path, _reader(path, member, options), options)


def _reader(path: Path, member: str | None, options: SourceOptions) -> "RowReader":
    from replay.formats.text.file import PlainFile

    with path.open("rb") as file:
        start = file.read(128)
    text, suffix = PlainFile(path), path.suffix.lower()
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _from_zip(path, member, options)
    if member is not None:
        raise SourceError(
            f"{printable(path.name)} is neither an archive nor a workbook; name the file alone."
        )
    if start.startswith(b"\x1f\x8b"):
        from replay.formats.text.archives import GzipText

        return _from_text(GzipText(path), options)
    if start.startswith(b"\x93NUMPY"):
        from replay.formats.arrays.numpy_files import read_npy

        return read_npy(path, options)
    if re.match(rb"MATLAB \d\.\d MAT-file", start) or (suffix == ".mat" and text.is_binary):
        from replay.formats.arrays.matlab import read_mat

        return read_mat(path, options)
    # FLAC under the name .dat belongs to a WFDB record, whose header has the true rate.
    if re.match(rb"(?s)(RIF[FX]|RF64).{4}WAVE", start) or (start.startswith(b"fLaC") and suffix == ".flac"):
        from replay.formats.channels.sound import read_sound

        return read_sound(path, options)
    if suffix == ".acq" and text.is_binary:
        from replay.formats.channels.biopac import read_acq

        return read_acq(path, options)
    return _from_text(text, options)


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
