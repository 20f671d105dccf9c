"""PR, QRS width, QT and ST over the recording, and the averaged beats that are worth a look."""

import math
from typing import Any

import numpy as np

from dsp.waves.picture import UsualBeat, UsualBeats
from monitor.report.study import WAVE_FIELDS, Study
from monitor.tables.downtime import Downtime


def waves(study: Study) -> dict[str, Any]:
    figures = {}
    for name, values in zip(WAVE_FIELDS, study.waves.T, strict=True):
        known = values[np.isfinite(values)]
        low, median, high = np.percentile(known, [5, 50, 95]) if len(known) else [None] * 3
        figures[name] = {
            "median": median,
            "low": low,
            "high": high,
            "share": len(known) / max(len(values), 1),
        }
    return figures


class NotableBeats:
    """Keeps a few of the averaged beats as they go by, each beside the one that was learned before it."""

    def __init__(self) -> None:
        self._kept: dict[str, tuple[float, UsualBeats]] = {}

    def note(self, beats: UsualBeats) -> None:
        if beats.latest:
            for title, rank in _ranks(beats.first or beats.latest, beats.latest).items():
                if rank > self._kept.get(title, (-math.inf,))[0]:
                    self._kept[title] = rank, beats

    def by_title(self, downtime: Downtime) -> dict[str, UsualBeats]:
        """No beat is shown twice."""
        titles = {
            beats.latest and beats.latest.at_s: title for title, (_, beats) in reversed(self._kept.items())
        }
        return {
            title: UsualBeats(
                *(one and one._replace(at_s=one.at_s + downtime.delay_s(one.at_s)) for one in beats)
            )
            for title, (_, beats) in self._kept.items()
            if title in titles.values()
        }


def _ranks(first: UsualBeat, beat: UsualBeat) -> dict[str, float]:
    return {
        "Last": beat.at_s,
        "Longest QTc": beat.qtc_ms,
        "Largest ST shift": abs(beat.st_level - first.st_level),
    }
