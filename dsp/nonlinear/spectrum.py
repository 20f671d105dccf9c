"""The spectrum of heart rate variability, and the fractal number that describes a band's shape."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dsp.nonlinear.scaling import Floats, as_series

RESAMPLE_HZ = 4.0
POINTS = 1024
SPECTRUM_SPAN_S = POINTS / RESAMPLE_HZ
BANDS_HZ = {
    "very_low": (0.0167, 0.05),
    "low": (0.05, 0.15),
    "high": (0.15, 0.35),
    "very_high": (0.35, 0.5),
    "low_high": (0.05, 0.35),
}
SHAPE_SIZE = 100


class Spectrum(NamedTuple):
    frequencies_hz: Floats
    power_ms2_per_hz: Floats

    def band(self, low_hz: float, high_hz: float) -> tuple[Floats, Floats]:
        """The curve between two frequencies, interpolated at both so that neighbouring bands add up."""
        inside = self.frequencies_hz[(self.frequencies_hz > low_hz) & (self.frequencies_hz < high_hz)]
        frequencies = np.concatenate([[low_hz], inside, [high_hz]])
        return frequencies, np.interp(frequencies, self.frequencies_hz, self.power_ms2_per_hz)

    def area_ms2(self, low_hz: float, high_hz: float) -> float:
        frequencies, power = self.band(low_hz, high_hz)
        return float(np.trapezoid(power, frequencies))

    def fractal_number(self, low_hz: float, high_hz: float) -> float:
        frequencies = np.linspace(low_hz, high_hz, SHAPE_SIZE)
        return fractal_number(np.interp(frequencies, self.frequencies_hz, self.power_ms2_per_hz))


def beat_intervals(times_s: ArrayLike, accepted: ArrayLike) -> Floats:
    """The seconds from each beat to the next; NaN where either of the two is not accepted."""
    good = np.asarray(accepted, bool)
    return np.where(good[:-1] & good[1:], np.diff(as_series(times_s)), np.nan)


def hrv_spectrum(end_times_s: ArrayLike, intervals_s: ArrayLike, start_s: float) -> Spectrum:
    """The power spectrum of 256 s of intervals from `start_s`, each placed at the time it ends.

    NaN intervals are bridged. The rest are interpolated linearly at 4 Hz to 1024 points, less their
    mean, under a Hann window. The spectrum's whole area is the variance of those points.
    """
    times, intervals = as_series(end_times_s), as_series(intervals_s)
    known = np.isfinite(times) & np.isfinite(intervals)
    if known.sum() < 2:
        raise ValueError("a spectrum needs at least two intervals")
    even_ms = 1000 * np.interp(start_s + np.arange(POINTS) / RESAMPLE_HZ, times[known], intervals[known])
    window = np.hanning(POINTS + 1)[:-1]
    power = np.abs(np.fft.rfft((even_ms - even_ms.mean()) * window)) ** 2 / (RESAMPLE_HZ * window @ window)
    power[1:-1] *= 2
    return Spectrum(np.linspace(0, RESAMPLE_HZ / 2, len(power)), power)


def fractal_number(curve: ArrayLike) -> float:
    """log(length) / log(diameter) of a curve: 1 for a straight line, towards 2 as it fills the plane.

    The line between its ends is removed first. The paper then normalises to a size it does not give;
    ours is 100 points across and a height of 100. The diameter joins the two furthest points.
    """
    values = as_series(curve)
    across = np.arange(SHAPE_SIZE, dtype=np.float64)
    shape = np.interp(across, np.linspace(0, SHAPE_SIZE - 1, len(values)), values)
    shape -= np.linspace(shape[0], shape[-1], SHAPE_SIZE)
    # Without this, the rounding error of a straight line would be stretched to full height.
    if np.ptp(shape) <= 1e-9 * np.abs(values).max():
        return 1.0
    shape *= SHAPE_SIZE / np.ptp(shape)
    length = np.hypot(1, np.diff(shape)).sum()
    diameter = np.hypot(across[:, np.newaxis] - across, shape[:, np.newaxis] - shape).max()
    return math.log(length) / math.log(diameter)


def covered_shares(end_times_s: Floats, intervals_s: Floats, starts_s: Floats) -> Floats:
    """For the 256 s from each start, the share that known intervals fill."""
    covered_s = np.concatenate([[0.0], np.cumsum(np.nan_to_num(intervals_s))])
    first, last = np.searchsorted(end_times_s, [starts_s, starts_s + SPECTRUM_SPAN_S], side="right")
    return np.minimum((covered_s[last] - covered_s[first]) / SPECTRUM_SPAN_S, 1.0)


def steadiest_start(end_times_s: Floats, intervals_s: Floats, enough: float = 0.9) -> tuple[float, float]:
    """The start and covered share of the first 256 s that is covered `enough`, or else of the best one."""
    starts_s = end_times_s[end_times_s + SPECTRUM_SPAN_S <= end_times_s[-1]] if len(end_times_s) else []
    if not len(starts_s):
        return math.nan, 0.0
    shares = covered_shares(end_times_s, intervals_s, as_series(starts_s))
    best = int(np.argmax(np.minimum(shares, enough)))
    return float(starts_s[best]), float(shares[best])
