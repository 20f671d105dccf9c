"""What is done to a recorded lead before it is measured. Each result is at 250 Hz and not shifted in time."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import uniform_filter1d
from scipy.signal import butter, iirnotch, sosfiltfilt

from dsp.nonlinear.scaling import Floats, as_series, bridge_gaps
from dsp.nonlinear.wavelet import denoise

FS_HZ = 250
BASELINE_SAMPLES = 200
PASS_BAND_HZ = (0.5, 40.0)
MAINS_HZ = (50, 60)
_FILTER = np.vstack(
    [
        butter(2, PASS_BAND_HZ, "bandpass", fs=FS_HZ, output="sos"),
        *(np.concatenate(iirnotch(mains_hz, 15, FS_HZ)) for mains_hz in MAINS_HZ),
    ]
)


def resample_linearly(signal: ArrayLike, fs_hz: float) -> Floats:
    """By the seven-rhythm paper's straight line between neighbours, with no filter against aliasing."""
    series = as_series(signal)
    count = math.floor((len(series) - 1) * FS_HZ / fs_hz) + 1
    return np.interp(np.arange(count) * (fs_hz / FS_HZ), np.arange(len(series)), series)


def remove_baseline(signal: ArrayLike) -> Floats:
    """Subtract the centred mean of 200 samples, taken over those that are not NaN."""
    series = as_series(signal)
    known = np.isfinite(series)
    sums = uniform_filter1d(np.where(known, series, 0), BASELINE_SAMPLES)
    weights = uniform_filter1d(known.astype(np.float64), BASELINE_SAMPLES)
    return series - np.divide(sums, weights, out=np.zeros_like(sums), where=known)


def prepare_signal(signal: ArrayLike, fs_hz: float) -> Floats:
    """The seven-rhythm paper's three steps: resample, denoise, and remove the baseline."""
    return remove_baseline(denoise(resample_linearly(signal, fs_hz)))


def band_limit(signal: ArrayLike, fs_hz: float) -> Floats:
    """Resample, then filter forwards and backwards to 0.5-40 Hz without mains hum. NaN stays NaN."""
    series = resample_linearly(signal, fs_hz)
    known = np.isfinite(series)
    if not known.any():
        return series
    bridged = bridge_gaps(series)
    # Less its first value, a constant signal filters to exact zeros and not to rounding noise.
    filtered = sosfiltfilt(_FILTER, bridged - bridged[0], padtype="even", padlen=min(FS_HZ, len(series) - 1))
    return np.where(known, filtered, np.nan)
