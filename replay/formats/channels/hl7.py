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
    for lead in longest.iterfind(".//sequence/value/digits/../.."):
        scale, origin = lead.find("value/scale"), lead.find("value/origin")
        scale_mv, origin_mv = (mv_per_unit(each.get("unit", "")) or 1 for each in (scale, origin))
        step, offset = float(scale.get("value")), float(origin.get("value")) * origin_mv / scale_mv
        title, counts = lead.find("code").get("code", "").removeprefix("MDC_"), lead.findtext("value/digits")
        channels.append(Channel(title, np.array(counts.split(), float), scale.get("unit", ""), step, offset))
    period, clock = longest.find(".//increment"), clock_of_digits(longest.find(".//head").get("value", ""))
    fs_hz = 1 / (float(period.get("value")) * (seconds_per_unit(period.get("unit", "s")) or np.nan))
    return Channels(path, options, "HL7 aECG", round(fs_hz, 6), channels, clock)
