"""BrainVision's three files. The .vhdr describes the samples, and the .vmrk dates them."""

import re
from pathlib import Path, PureWindowsPath

from drivers.source import SourceError, SourceOptions
from replay.encoding import decode_text, printable
from replay.formats.channels.recording import Channel, Channels, StoredColumn
from replay.formats.dates import clock_of_digits
from replay.formats.limits import MAX_WFDB_HEADER_BYTES

_TYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}


def read(path: Path, options: SourceOptions) -> Channels:
    path = path if path.suffix.lower() not in (".eeg", ".vmrk") else path.with_suffix(".vhdr")
    # The coordinates and the comment use the same keys again, and come later.
    fields = {
        key.lower(): value.strip() for key, value in reversed(re.findall(r"(?m)^(\w+) *=(.*)", _text(path)))
    }
    if fields.get("dataformat", "BINARY").upper() != "BINARY":
        raise SourceError(f"{printable(path.name)} describes a text file; open that file itself, with --fs.")
    data_path = _beside(path, fields["datafile"], ".eeg")
    if not data_path.is_file():
        raise SourceError(
            f"{printable(path.name)} needs its .eeg file, which is missing; put the two in one folder."
        )
    dtype = (
        "<>"[fields.get("usebigendianorder", "").upper() == "YES"] + _TYPES[fields["binaryformat"].upper()]
    )
    width, size = int(fields["numberofchannels"]), int(dtype[-1])
    length, rest = divmod(data_path.stat().st_size, width * size)
    if rest or length < int(fields.get("datapoints", 0)):
        raise EOFError
    channels, is_vectorized = [], fields.get("dataorientation", "").upper() == "VECTORIZED"
    for place in range(width):
        title, _, step, unit, *_ = [*fields[f"ch{place + 1}"].split(","), "", "", ""]
        stored = (
            StoredColumn(data_path, place * length * size, dtype, length)
            if is_vectorized
            else StoredColumn(data_path, 0, dtype, length, width, place)
        )
        channels.append(Channel(title, stored, unit or "uV", float(step or 1)))
    marks_path = _beside(path, fields.get("markerfile", ""), ".vmrk")
    began = re.search(
        r"New Segment,[^,]*,[01],\d*,\d*,(\d{14,})", _text(marks_path) if marks_path.is_file() else ""
    )
    fs_hz, clock = 1e6 / float(fields["samplinginterval"]), clock_of_digits(began[1] if began else "")
    return Channels(path, options, "BrainVision file", round(fs_hz, 6), channels, clock, all_ecg=False)


def _beside(header: Path, name: str, suffix: str) -> Path:
    """Only in the header's own folder. People rename the three files, and not the names in them."""
    named = header.parent / PureWindowsPath(name.replace("$b", header.stem)).name
    return named if named.is_file() else header.with_suffix(suffix)


def _text(path: Path) -> str:
    with path.open("rb") as file:
        return decode_text(file.read(MAX_WFDB_HEADER_BYTES))
