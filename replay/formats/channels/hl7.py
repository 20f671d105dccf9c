"""HL7's annotated ECG (aECG): the longest set of leads in the recorded series."""

from pathlib import Path

import numpy as np

from drivers.source import SourceOptions
from replay.formats.channels.recording import Channel, Channels
from replay.formats.channels.safe_xml import read_xml
from replay.formats.dates import clock_of_digits
from replay.formats.units import mv_per_unit, seconds_per_unit


def read(path: Path, options: SourceOptions) -> Channels:
    sets = read_xml(path).findall("component/series/component/sequenceSet")
    longest = max(sets, key=lambda each: len(each.findtext(".//digits", "").split()))
    channels = []
    for sequence in longest.iter("sequence"):
        if (digits := sequence.findtext("value/digits")) and (
            scale := sequence.find("value/scale")
        ) is not None:
            title, origin = (
                sequence.find("code").get("code", "").removeprefix("MDC_"),
                sequence.find("value/origin"),
            )
            offset = (
                float(origin.get("value"))
                * (mv_per_unit(origin.get("unit", "")) or 1)
                / (mv_per_unit(scale.get("unit", "")) or 1)
            )
            channels.append(
                Channel(
                    title,
                    np.array(digits.split(), float),
                    scale.get("unit", ""),
                    float(scale.get("value")),
                    offset,
                )
            )
    step, head = longest.find(".//increment"), longest.find(".//head")
    fs_hz = 1 / (float(step.get("value")) * (seconds_per_unit(step.get("unit", "s")) or np.nan))
    return Channels(
        path, options, "HL7 aECG", round(fs_hz, 6), channels, clock_of_digits(head.get("value", ""))
    )
