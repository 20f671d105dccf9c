"""What a cheap front-end and a poor connection do to a trace."""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter, sosfilt

from dsp.clock import FS_HZ
from dsp.state import Floats

# An AD8232 passes 0.5 to 40 Hz when wired as a monitor, and 7 to 24 Hz when wired for the rate alone.
_BANDS = [
    (order, low_hz, high_hz)
    for order, low_hz in ((1, 0.5), (1, 1), (1, 2), (2, 2), (1, 4), (2, 4), (2, 7))
    for high_hz in (15, 20, 24, 32)
]
# An amplifier that was built for nerves or muscles passes only the edges of a QRS.
_BANDS += [(1, 10, 60), (1, 20, 60), (2, 10, 60), (2, 15, 60)]


@cache
def band_filter(order: int, low_hz: float, high_hz: float, fs_hz: float) -> NDArray[np.float64]:
    high_pass = butter(order, low_hz, "highpass", fs=fs_hz, output="sos")
    return np.vstack([high_pass, butter(2, high_hz, fs=fs_hz, output="sos")])


def narrowed(signal: Floats, rng: np.random.Generator, fs_hz: float = FS_HZ) -> Floats:
    """Through a narrower band, with the gain that brings it back to its size."""
    passed = sosfilt(band_filter(*_BANDS[rng.integers(len(_BANDS))], fs_hz), signal - signal[0])
    before, after = (
        np.median(np.ptp(each[: len(each) // 400 * 400].reshape(-1, 400), 1)) for each in (signal, passed)
    )
    # The low-pass delays it by about two samples, and the labels stay where they were.
    return (np.roll(passed, -2) * min(before / (after + 1e-9), 2.5)).astype(np.float32)


def stepped(signal: Floats, size_mv: float, rng: np.random.Generator) -> Floats:
    """From a converter that has only 20 to 100 steps to a beat."""
    step_mv = size_mv / rng.uniform(20, 100) + 1e-6
    error = np.round(signal / step_mv) * step_mv - signal
    return (signal + np.convolve(error, [0.2, 0.3, 0.3, 0.2], "same")).astype(np.float32)


def clipped(signal: Floats, size_mv: float, rng: np.random.Generator) -> Floats:
    return signal.clip(-size_mv * rng.uniform(0.2, 0.8), size_mv * rng.uniform(0.2, 0.8))


def dropouts(count: int, rng: np.random.Generator) -> NDArray[np.bool_]:
    """Which samples a flickering lead loses: at a steady beat, or at random."""
    length = np.exp(rng.uniform(np.log(0.02), np.log(0.5))) * FS_HZ
    period = max(length / rng.uniform(0.04, 0.3), 0.4 * FS_HZ)
    steady = rng.random() < 0.5
    missing, start = np.zeros(count, bool), rng.uniform(0, count / 2)
    while start < count:
        missing[int(start) : int(start + length * (1 if steady else rng.uniform(0.5, 1.5)))] = True
        start += period if steady else rng.exponential(period)
    return missing
