"""Chooses the whole numbers in which a lead is stored."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# Round gains and limits keep EDF's eight-character fields exact, and fit the grids that most sources use.
_GAINS = [float(f"{digit}e{power}") for power in range(-38, 7) for digit in (1, 2, 4, 5)]
_BASELINE_STEP, _LARGEST_BASELINE = 1000, 9_000_000
LIMIT_16, LIMIT_32 = 32_000, 2_000_000_000
_FINEST_GAIN_PER_MV = 100_000
# The range is narrowed to keep these steps: 5 µV, as in the MIT-BIH databases, or one count.
_FAIR_GAIN = {True: 200, False: 1}
_BULK = (0.005, 0.995)


class Scale(NamedTuple):
    """stored = value * gain + baseline, which lies strictly between -limit and limit."""

    gain: float
    baseline: int
    limit: int
    exact: bool  # the source's own steps are whole numbers of these

    def store(self, lead: NDArray[np.float32], missing: int) -> NDArray[np.int32]:
        stored = np.rint(lead.astype(np.float64) * self.gain) + self.baseline
        return np.where(np.abs(stored) < self.limit, stored, missing).astype(np.int32)

    def value_of(self, stored: int) -> float:
        return (stored - self.baseline) / self.gain


def choose_scale(values: NDArray[np.float64], limit: int, *, calibrated: bool) -> Scale:
    """The finest scale that holds `values`, unless a few wild ones would cost the rest their detail."""
    if not len(values):
        return Scale(_FAIR_GAIN[calibrated], 0, limit, exact=True)
    scale = _holding(values, limit, calibrated)
    if scale.gain >= _FAIR_GAIN[calibrated]:
        return scale
    low, high = np.quantile(values, _BULK)
    reach = max(high - low, (limit - _BASELINE_STEP) / _FAIR_GAIN[calibrated])
    near = values[np.abs(values - (low + high) / 2) <= reach]
    narrowed = _holding(near, limit, calibrated)
    return narrowed if narrowed.gain > scale.gain else scale


def _holding(values: NDArray[np.float64], limit: int, calibrated: bool) -> Scale:
    low, high = values.min(), values.max()
    room = limit - _BASELINE_STEP / 2 - 1
    gains = [
        gain
        for gain in reversed(_GAINS)
        if (high - low) / 2 * gain <= room
        and max(-low, high) * gain <= max(_LARGEST_BASELINE, limit)
        and (gain <= _FINEST_GAIN_PER_MV or not calibrated)
    ]
    if not calibrated and 1 in gains and _is_whole(values):
        gains = [1]  # counts stay themselves
    exact = next((gain for gain in gains[:4] if _is_whole(values * gain)), None)
    gain = exact or gains[0]
    fits = max(-low, high) * gain < limit - 1
    baseline = 0 if fits else -round((low + high) / 2 * gain / _BASELINE_STEP) * _BASELINE_STEP
    return Scale(gain, baseline, limit, exact is not None)


def _is_whole(values: NDArray[np.float64]) -> bool:
    return bool(np.allclose(values, np.rint(values), rtol=3e-7, atol=1e-6))
