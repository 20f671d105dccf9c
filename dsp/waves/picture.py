"""The averaged beat and its marks, read from the running analysis for a person to check."""

from typing import NamedTuple

import numpy as np

from dsp.clock import FS_HZ
from dsp.state import Floats
from dsp.waves.average import R_PLACE, SPAN
from dsp.waves.measures import ST_AFTER_SAMPLES, Marked, Waves, fridericia

TIMES_MS = (np.arange(SPAN) - R_PLACE) * 1000 / FS_HZ


class UsualBeat(NamedTuple):
    """`values` lie at TIMES_MS. Times in ms are from the R peak, and NaN for a mark that is not trusted."""

    at_s: float
    rr_s: float
    values: Floats
    p_onset_ms: float
    qrs_onset_ms: float
    qrs_end_ms: float
    t_end_ms: float

    @property
    def st_ms(self) -> float:
        return self.qrs_end_ms + ST_AFTER_SAMPLES * 1000 / FS_HZ

    @property
    def st_level(self) -> float:
        return float(np.interp(self.st_ms, TIMES_MS, self.values))

    @property
    def qtc_ms(self) -> float:
        return fridericia(self.t_end_ms - self.qrs_onset_ms, self.rr_s)


class UsualBeats(NamedTuple):
    first: UsualBeat | None
    latest: UsualBeat | None


def read_usual_beats(waves: Waves, start_s: float) -> UsualBeats:
    def read(marked: Marked) -> UsualBeat:
        marks_ms = (marked.places - R_PLACE) * 1000 / FS_HZ
        at_s, rr_s = start_s + float(marked.at_s), float(marked.rr_s)
        return UsualBeat(at_s, rr_s, marked.values.copy(), *marks_ms.tolist())

    return UsualBeats(
        read(waves.first) if waves.has_first else None, read(waves.now) if waves.is_marked else None
    )
