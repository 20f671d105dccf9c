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
    pairs, label = reversed(re.findall(r"(?m)^(\w+) *=(.*)", _text(path))), printable(path.name)
    fields = {key.lower(): str(value).strip() for key, value in pairs}
    if fields.get("dataformat", "BINARY").upper() != "BINARY":
        raise SourceError(f"{label} describes a text file; open that file itself, with --fs.")
    if not (data_path := _beside(path, fields["datafile"], ".eeg")).is_file():
        raise SourceError(f"{label} needs its .eeg file, which is missing; put the two in one folder.")
    order = ">" if fields.get("usebigendianorder", "").upper() == "YES" else "<"
    dtype = order + _TYPES[fields["binaryformat"].upper()]
    width, size = int(fields["numberofchannels"]), int(dtype[-1])
    length, rest = divmod(data_path.stat().st_size, width * size)
    if rest or length < int(fields.get("datapoints", 0)):
        raise EOFError
    channels, is_vectorized = [], fields.get("dataorientation", "").upper() == "VECTORIZED"
    for place in range(width):
        title, _, step, unit = (fields[f"ch{place + 1}"] + ",,,").split(",")[:4]
        first_byte, weave = (place * length * size, ()) if is_vectorized else (0, (width, place))
        stored = StoredColumn(data_path, first_byte, dtype, length, *weave)
        channels.append(Channel(title, stored, unit or "uV", float(step or 1)))
    marks_path = _beside(path, fields.get("markerfile", ""), ".vmrk")
    marks = _text(marks_path) if marks_path.is_file() else ""
    began = re.search(r"New Segment,[^,]*,[01],\d*,\d*,(\d{14,})", marks)
    fs_hz, clock = 1e6 / float(fields["samplinginterval"]), clock_of_digits(began[1] if began else "")
    return Channels(path, options, "BrainVision file", round(fs_hz, 6), channels, clock, is_ecg=False)


def _beside(header: Path, name: str, suffix: str) -> Path:
    """Only in the header's own folder. People rename the three files, and not the names in them."""
    named = header.parent / PureWindowsPath(name.replace("$b", header.stem)).name
    return named if named.is_file() else header.with_suffix(suffix)


def _text(path: Path) -> str:
    with path.open("rb") as file:
        return decode_text(file.read(MAX_WFDB_HEADER_BYTES))
