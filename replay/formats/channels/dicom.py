"""DICOM waveforms, through pydicom. Only they and their time are read."""

import logging
from pathlib import Path
from typing import Any

import pydicom
from pydicom.filereader import read_file_meta_info
from pydicom.waveforms import multiplex_array

from drivers.source import SourceError, SourceOptions
from replay.encoding import printable
from replay.formats.channels.recording import Channel, Channels
from replay.formats.dates import clock_of_digits
from replay.formats.limits import MAX_HELD_BYTES, check_size

_TAGS: list[Any] = ["WaveformSequence", "AcquisitionDateTime", "Modality"]

logging.getLogger("pydicom").disabled = True  # it quotes the values that it stumbles on


def read(path: Path, options: SourceOptions) -> Channels:
    check_size(label := printable(path.name), path.stat().st_size, MAX_HELD_BYTES, "export it as EDF")
    if read_file_meta_info(path).TransferSyntaxUID.is_deflated:  # its true size cannot be known beforehand
        raise SourceError(f"{label} is a compressed DICOM file; unpack it with DCMTK's `dcmconv +te`.")
    dataset = pydicom.dcmread(path, specific_tags=_TAGS)
    if not (groups := list(dataset.get("WaveformSequence", ()))):
        raise SourceError(f"{label} is a DICOM file with no waveform, or cut short; export the ECG itself.")
    # The others are averaged beats, or the short pieces of a printed page.
    group = max(groups, key=lambda each: each.NumberOfWaveformSamples / each.SamplingFrequency)
    counts, channels = multiplex_array(dataset, groups.index(group), as_raw=True), []
    for stored, each in zip(counts.T, group.ChannelDefinitionSequence, strict=True):
        title = each.ChannelSourceSequence[0].get("CodeMeaning") or each.get("ChannelLabel", "")
        unit = each.ChannelSensitivityUnitsSequence[0].CodeValue if each.get("ChannelSensitivity") else ""
        step, factor = (float(each.get(f"ChannelSensitivity{end}") or 1) for end in ("", "CorrectionFactor"))
        offset = float(each.get("ChannelBaseline") or 0)
        channels.append(Channel(str(title), stored, unit, step * factor, offset))
    clock, fs_hz = clock_of_digits(str(dataset.get("AcquisitionDateTime"))), float(group.SamplingFrequency)
    is_ecg = dataset.get("Modality") == "ECG"
    return Channels(path, options, "DICOM waveform", fs_hz, channels, clock, is_ecg=is_ecg)
