"""The trace for the display."""

from typing import Any

import numpy as np

from dsp.clock import FS_HZ, HISTORY_MASK, HISTORY_SAMPLES
from dsp.state import Floats


class TraceTap:
    """Copies the conditioned trace out of its ring, with NaN where the input had no value."""

    def __init__(self, conditioner: Any, fs_hz: float, lead_count: int) -> None:
        """`conditioner` is an array of one Conditioner."""
        # Views, as looking a field up by name costs more than the copy.
        self._made, self._missed = conditioner["output_count"], conditioner["missing_count"]
        self._ring = conditioner["leads"]["shown"][0, :lead_count].T
        self._inputs_per_sample = fs_hz / FS_HZ
        self._parts: list[Floats] = []
        self._taken = self._collected = self._input_count = self._missed_before = 0
        # Which of the latest inputs were missing; empty while none that matters was.
        self._missing = self._none_missing = np.zeros((0, lead_count), bool)

    def collect(self, inputs: Floats) -> None:
        self._input_count += len(inputs)
        made = self._made.item()
        start = self._collected & HISTORY_MASK
        if start + made - self._collected <= HISTORY_SAMPLES:
            part = self._ring[start : start + made - self._collected].copy()
        else:
            part = self._ring[np.arange(self._collected, made) & HISTORY_MASK]
        if len(self._missing) or self._missed.item() != self._missed_before:
            self._missed_before = self._missed.item()
            missing = np.concatenate([self._missing, np.isnan(inputs)])
            places = (np.arange(self._collected, made) * self._inputs_per_sample).astype(int)
            places -= self._input_count - len(missing)
            part[places >= 0] = np.where(missing[places[places >= 0]], np.nan, part[places >= 0])
            missing = missing[-int(FS_HZ * self._inputs_per_sample) :]
            self._missing = missing if missing.any() else self._none_missing
        self._parts.append(part)
        self._collected = made

    def take(self) -> tuple[float, Floats]:
        parts, start_s = self._parts or [self._ring[:0]], self._taken / FS_HZ
        self._parts, self._taken = [], self._collected
        return start_s, parts[0] if len(parts) == 1 else np.concatenate(parts)
