"""AliveCor Kardia's .atc files: blocks of a name, a length, the content and a checksum."""

import struct
from pathlib import Path

import numpy as np

from drivers.source import SourceOptions
from replay.encoding import printable
from replay.formats.channels.recording import Channel, Channels
from replay.formats.dates import clock_in
from replay.formats.limits import check_size

_LEADS = {b"ecg ": "I", b"ecg2": "II", b"ecg3": "III", b"ecg4": "aVR", b"ecg5": "aVL", b"ecg6": "aVF"}
_LARGEST_BYTES = 30_000_000


def read(path: Path, options: SourceOptions) -> Channels:
    check_size(printable(path.name), path.stat().st_size, _LARGEST_BYTES, "export it as EDF")
    data, blocks, position = path.read_bytes(), {}, 12
    for _ in range(100):
        if position + 12 > len(data):
            break
        name, length = struct.unpack_from("<4sI", data, position)
        blocks[name], position = data[position + 8 : position + 8 + length], position + 12 + length
    if position > len(data):
        raise EOFError
    fs_hz, step_nv = struct.unpack_from("<xHH", blocks[b"fmt "])
    stored = {lead: np.frombuffer(blocks[name], "<i2") for name, lead in _LEADS.items() if name in blocks}
    channels = [Channel(lead, counts, "uV", step_nv / 1000) for lead, counts in stored.items()]
    clock = clock_in(blocks.get(b"info", b"")[:32].decode("latin-1"))
    return Channels(path, options, "Kardia file", fs_hz, channels, clock)
