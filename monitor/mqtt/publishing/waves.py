"""Cutting the displayed trace into the 200 ms messages of the `wave` topic."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp import FS_HZ
from monitor.common.events import SCHEMA_VERSION, WaveMessage

SAMPLES_PER_MESSAGE = round(0.2 * FS_HZ)

_MAX_MAGNITUDE = 2**31 - 1


class Stretch(NamedTuple):
    """Consecutive samples of one lead."""

    run_id: str
    lead: str
    calibrated: bool
    start_s: float
    samples: NDArray[np.floating]

    def continues(self, earlier: "Stretch") -> bool:
        end_s = earlier.start_s + len(earlier.samples) / FS_HZ
        return self[:3] == earlier[:3] and abs(self.start_s - end_s) < 0.5 / FS_HZ

    def part(self, first: int, count: int) -> "Stretch":
        samples = self.samples[first : first + count].copy()
        return Stretch(self.run_id, self.lead, self.calibrated, self.start_s + first / FS_HZ, samples)

    def as_message(self, bed: str) -> WaveMessage:
        values = (self.samples * (1000.0 if self.calibrated else 1.0)).tolist()
        return {
            "v": SCHEMA_VERSION,
            "bed": bed,
            "run_id": self.run_id,
            "t": round(self.start_s, 3),
            "lead": self.lead,
            "fs_hz": FS_HZ,
            "unit": "uV" if self.calibrated else "count",
            # NaN, where the monitor is blind, fails the comparison.
            "samples": [round(value) if abs(value) <= _MAX_MAGNITUDE else None for value in values],
        }


class WaveCutter:
    def __init__(self) -> None:
        self._rest: Stretch | None = None

    def cut(self, stretch: Stretch, max_count: int) -> list[Stretch]:
        """The newest whole messages. What a seek or a gap leaves unfinished is dropped."""
        if self._rest is not None and stretch.continues(self._rest):
            stretch = self._rest._replace(samples=np.concatenate((self._rest.samples, stretch.samples)))
        whole = len(stretch.samples) // SAMPLES_PER_MESSAGE
        self._rest = stretch.part(whole * SAMPLES_PER_MESSAGE, SAMPLES_PER_MESSAGE)
        indices = range(max(0, whole - max_count), whole)
        return [stretch.part(index * SAMPLES_PER_MESSAGE, SAMPLES_PER_MESSAGE) for index in indices]
