"""Noticing a `--gain` that gives a clear ECG a size that no heart gives."""

import numpy as np
from numpy.typing import NDArray

from drivers.source import Block

# Far outside any QRS complex, and the smaller is below the P waves of a ventricular standstill too.
_SMALLEST_MV = 0.04
_LARGEST_MV = 25.0
_WINDOW_S = 6.0
_LONGEST_SEARCH_S = 120.0
_WORKING_HZ = 125.0
_FEWEST_BEATS = 4


class GainCheck:
    """Judges the first clear ECG in a stream, and nothing after it.

    A trace that shrinks later is the patient's, not the gain's. The verdict is only words: it changes no
    sample and holds back no alarm.
    """

    def __init__(self, fs_hz: float, gain_counts_per_mv: float) -> None:
        self._fs_hz = fs_hz
        self._gain = gain_counts_per_mv
        self._window = round(_WINDOW_S * fs_hz)
        self._windows_left = round(_LONGEST_SEARCH_S / _WINDOW_S)
        self._waiting: NDArray[np.float32] = np.empty(0, np.float32)
        self.problem: str | None = None  # one sentence, with the cause and the cure

    @property
    def is_settled(self) -> bool:
        return not self._windows_left

    def add(self, block: Block) -> None:
        """Take the next samples, in the millivolts that the gain makes of them."""
        if self.is_settled:
            return
        self._waiting = np.concatenate([self._waiting, block.samples[:, 0]])
        while self._windows_left and len(self._waiting) >= self._window:
            window, self._waiting = self._waiting[: self._window], self._waiting[self._window :]
            self._windows_left -= 1
            if (size_mv := clear_qrs_size(window, self._fs_hz)) is not None:
                self._windows_left, self.problem = 0, _describe(size_mv, self._gain)


def _describe(size_mv: float, gain: float) -> str | None:
    if _SMALLEST_MV <= size_mv <= _LARGEST_MV:
        return None
    return (
        f"--gain {gain:.10g} makes this ECG {_rounded(size_mv)} mV tall, which is impossibly "
        f"{'small' if size_mv < _SMALLEST_MV else 'large'}: leave --gain out, or give the counts in one mV "
        f"(about {_rounded(gain * size_mv)} if the beats are 1 mV)."
    )


def _rounded(value: float) -> str:
    return np.format_float_positional(value, precision=2, fractional=False, trim="-")


def clear_qrs_size(samples: NDArray[np.float32], fs_hz: float) -> float | None:
    """The height of the complexes, if the trace shows sharp, like ones that stand well above the rest.

    Nothing here depends on the scale. Noise, hum, fibrillation and the flicker of a last bit give None.
    """
    known = np.isfinite(samples)
    if np.mean(known) < 0.9:
        return None
    filled = np.interp(np.arange(len(samples)), np.flatnonzero(known), samples[known])
    if len(np.unique(samples[known])) < 12:
        return None
    step = max(1, round(fs_hz / _WORKING_HZ))
    trace = filled[: len(filled) // step * step].reshape(-1, step).mean(axis=1)
    rate_hz = fs_hz / step
    lag, reach = round(0.02 * rate_hz), round(0.1 * rate_hz)  # a lag of one mains period cancels most hum
    slope = trace[lag:] - trace[:-lag]
    steepness = np.abs(slope)
    around = np.lib.stride_tricks.sliding_window_view(steepness, 4 * reach + 1)
    peaks = np.flatnonzero(around.argmax(axis=1) == 2 * reach) + 2 * reach
    if len(peaks) < _FEWEST_BEATS:
        return None
    peaks = peaks[steepness[peaks] > 0.5 * np.sort(steepness[peaks])[-3]]
    if len(peaks) < _FEWEST_BEATS or np.median(steepness[peaks]) < 6 * np.median(steepness):
        return None
    spans = peaks[:, np.newaxis] + np.arange(-reach, reach + 1)
    shapes = slope[spans] / np.linalg.norm(slope[spans], axis=1, keepdims=True)
    alike = shapes @ shapes.T > 0.8
    # The steepest point is the upstroke of one beat and the downstroke of another, so two groups may form.
    has_twin = alike.sum(axis=1) > 1
    if np.count_nonzero(has_twin) < max(_FEWEST_BEATS, 0.7 * len(peaks)):
        return None
    return float(np.median(np.ptp(trace[spans[has_twin]], axis=1)))
