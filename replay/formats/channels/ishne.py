"""ISHNE Holter files (Badilini, Ann Noninvasive Electrocardiol 3:263, 1998), without the patient's part."""

import struct
from pathlib import Path

from drivers.source import SourceOptions
from replay.formats.channels.recording import Channel, Channels, StoredColumn
from replay.formats.dates import clock_in

_HEADER_BYTES, _FAULT = 522, -32768
_LEADS = dict(enumerate(["Vx", "Vy", "Vz", "I", "II", "III", "aVR", "aVL", "aVF"], 2))
_LEADS |= {10 + number: f"V{number}" for number in range(1, 7)}


def read(path: Path, options: SourceOptions) -> Channels:
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
    stated_count, _, first_byte = struct.unpack_from("<3I", header, 14)
    day, month, year, _, _, _, hour, minute, second, width, *codes = struct.unpack_from("<22h", header, 138)
    steps_nv, (fs_hz,) = struct.unpack_from("<12h", header, 206), struct.unpack_from("<H", header, 272)
    present = (path.stat().st_size - first_byte) // (2 * width)
    # Some recorders count the samples of all the leads together, and some leave the count at 0.
    if first_byte < _HEADER_BYTES or (present < stated_count and present * width != stated_count):
        raise EOFError
    length, channels = min(present, stated_count or present), []
    for lead in range(width):
        stored = StoredColumn(path, first_byte, "<i2", length, width, lead)
        unit, step = ("uV", steps_nv[lead] / 1000) if steps_nv[lead] > 0 else ("", 1)
        channels.append(Channel(_LEADS.get(codes[lead], f"ECG {lead + 1}"), stored, unit, step, 0, _FAULT))
    clock = clock_in(f"{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}")
    return Channels(path, options, "ISHNE Holter file", fs_hz, channels, clock)
