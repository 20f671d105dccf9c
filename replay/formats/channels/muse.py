"""GE MUSE's XML: the rhythm strip's leads, each as Base64 of 16-bit counts."""

import base64
from pathlib import Path

import numpy as np

from drivers.source import SourceError, SourceOptions
from replay.encoding import printable
from replay.formats.channels.recording import Channel, Channels
from replay.formats.channels.safe_xml import read_xml
from replay.formats.dates import clock_in


def read(path: Path, options: SourceOptions) -> Channels:
    root, channels = read_xml(path), []
    if (strip := root.find("Waveform[WaveformType='Rhythm']")) is None:
        raise SourceError(f"{printable(path.name)} has no rhythm strip; export it with its waveforms.")
    for lead in strip.iter("LeadData"):
        stored = np.frombuffer(base64.b64decode(lead.findtext("WaveFormData")), "<i2")
        if len(stored) < int(lead.findtext("LeadSampleCountTotal", "0")):
            raise EOFError
        step = float(lead.findtext("LeadAmplitudeUnitsPerBit").replace(",", "."))
        unit = lead.findtext("LeadAmplitudeUnits", "uV")
        channels.append(Channel(lead.findtext("LeadID"), stored, unit, step))
    fs_hz = float(strip.findtext("SampleBase")) * 10 ** float(strip.findtext("SampleExponent", "0"))
    month_and_day, _, year = root.findtext("TestDemographics/AcquisitionDate", "").rpartition("-")
    clock = clock_in(f"{year}-{month_and_day} {root.findtext('TestDemographics/AcquisitionTime')}")
    return Channels(path, options, "GE MUSE XML", fs_hz, channels, clock)
