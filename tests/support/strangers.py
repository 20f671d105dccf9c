"""Hearts that the models have not met, and what may befall them or be left when they stop."""

import numpy as np
from scipy import signal

from dsp.models.weights import shipped_weights
from tests.support.signals import recorded

FS_HZ = 250


def times(duration_s):
    return np.arange(round(duration_s * FS_HZ)) / FS_HZ


def heart(duration_s, bpm, qrs_mv=1.0, qrs_sd_ms=10, t_share=0.25, fs_hz=FS_HZ):
    """An R and an S wave and a T wave, all closer together at a fast rate."""
    rr_s = 60 / bpm
    from_r_s = (np.arange(round(duration_s * fs_hz)) / fs_hz + 0.1 * rr_s) % rr_s - 0.3 * rr_s
    sd_s, pace = qrs_sd_ms / 1000, min(rr_s, 1) ** 0.7
    waves = (0, sd_s, 0.75), (2.5 * sd_s, sd_s, -0.28), (0.28 * pace, 0.05 * pace, t_share)
    drawn = sum(height * np.exp(-0.5 * ((from_r_s - at_s) / width_s) ** 2) for at_s, width_s, height in waves)
    return qrs_mv * drawn + np.random.default_rng(2).normal(0, 0.004, len(drawn))


def in_denial():
    """The shipped weights, but the network sees no QRS anywhere and the judge accepts no beat."""
    weights = {name: array.copy() for name, array in shipped_weights().items()}
    weights["network.beat_head"][-1, 0] -= 40
    weights["finder.last"][:, -1, 1] += 80
    return weights


def rhythmic(duration_s, from_s, rate_hz, height_mv, seed=0):
    """A runner's steps, or a rescuer's compressions: never quite regular."""
    rng, times_s = np.random.default_rng(seed), times(duration_s)
    pace = np.interp(times_s, np.arange(duration_s), rng.normal(rate_hz, 0.03 * rate_hz, duration_s))
    phase = 2 * np.pi * np.cumsum(pace) / FS_HZ
    wave = np.sin(phase) + 0.3 * np.sin(2 * phase + rng.uniform(0, 6)) + 0.1 * np.sin(3 * phase)
    return height_mv * wave / np.ptp(wave) * np.clip(times_s - from_s, 0, 1)


def pulses(duration_s, from_s, height_mv, form):
    """A pacemaker at 70 a minute."""
    fired = np.zeros(round(duration_s * FS_HZ))
    fired[(np.arange(from_s, duration_s, 60 / 70) * FS_HZ).astype(int)] = height_mv
    return {
        "plain": fired,
        "two chambers": fired + 0.7 * np.roll(fired, 40),
        "with a tail": fired - signal.lfilter([0, 0.08], [1, -0.9], fired),
        "through 40 Hz": 2 * signal.lfilter(*signal.butter(2, 40, fs=FS_HZ), fired),
    }[form]


def vf_of(data_dir, name, from_s, duration_s):
    """Thirty seconds of a cudb patient's, forwards and then backwards."""
    part = recorded(data_dir / "cudb" / name, from_s, from_s + 30)[0]
    known = np.flatnonzero(~np.isnan(part))
    part = np.interp(np.arange(len(part)), known, part[known] - np.median(part[known]))
    return np.resize(np.r_[part, part[::-1]], round(duration_s * FS_HZ))
