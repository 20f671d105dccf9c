"""Philips's XML, whose leads sierraecg unpacks."""

import io
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import tostring

import sierraecg

from drivers.source import SourceOptions
from replay.encoding import printable
from replay.formats.channels.recording import Channel, Channels
from replay.formats.channels.safe_xml import read_xml
from replay.formats.dates import clock_in
from replay.formats.limits import check_size

_LARGEST_BYTES = 3_000_000  # unpacking is slow, and a resting ECG has a tenth of this
_STRIP_MS, _WITH_PULSE_MS = 10_000, 11_000


def read(path: Path, options: SourceOptions) -> Channels:
    check_size(printable(path.name), path.stat().st_size, _LARGEST_BYTES, "export it as EDF")
    root = read_xml(path)
    file: Any = io.BytesIO(tostring(root))
    leads, taken = sierraecg.read_file(file).leads, root.find("dataacquisition")
    step_uv = float(taken.findtext("*/resolution") or taken.findtext("*/signalresolution"))
    # An eleventh second holds the calibration pulse.
    count = leads[0].sampling_freq * _STRIP_MS // 1000 if leads[0].duration == _WITH_PULSE_MS else None
    channels = [Channel(lead.label, lead.samples[:count], "uV", step_uv) for lead in leads]
    clock = clock_in(f"{taken.get('date')} {taken.get('time')}")
    return Channels(path, options, "Philips XML", leads[0].sampling_freq, channels, clock)
