"""Real records, with their ST level moved or their QT stretched."""

import numpy as np
import wfdb
from scipy.signal import resample_poly

from tests.support.signals import recorded

FS_HZ = 250


def first_lead(record, duration_s):
    """At 250 Hz, with the samples of its reference beats."""
    signal, fs_hz = recorded(record, 0, duration_s)
    labels = wfdb.rdann(str(record), "atr", sampto=int((duration_s - 2) * fs_hz))
    peaks = labels.sample[np.isin(labels.symbol, list("NLRAaSVF/"))] * FS_HZ // int(fs_hz)
    return resample_poly(signal, FS_HZ, int(fs_hz), padtype="line"), peaks


def with_st_step(signal, peaks, from_s, step_mv):
    """It rises as the QRS ends, and falls with the T wave."""
    shape = np.interp(np.arange(90) / FS_HZ, [0.02, 0.06, 0.24, 0.34], [0, step_mv, step_mv, 0])
    moved = signal.copy()
    for peak in peaks[peaks > from_s * FS_HZ]:
        moved[peak : peak + len(shape)] += shape
    return moved


def with_longer_qt(signal, peaks, from_s, t_end_s, longer_s):
    """The ST segment and the T wave, which ends t_end_s after R, are stretched. So is the beat as a whole."""
    later = peaks[:-1][(peaks[:-1] > from_s * FS_HZ) & (np.diff(peaks) > t_end_s * FS_HZ)]
    knots = np.r_[0, np.c_[later + 0.06 * FS_HZ, later + t_end_s * FS_HZ].ravel(), len(signal)]
    delays = np.r_[0, (np.arange(2 * len(later)) + 1) // 2, len(later)] * longer_s * FS_HZ
    sources = np.interp(np.arange(len(signal)), knots + delays, knots)
    return np.interp(sources, np.arange(len(signal)), signal)
