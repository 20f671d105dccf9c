"""The dual-tree complex wavelet transform (Kingsbury, 2001), and denoising with it.

Two ordinary wavelet transforms run half a sample apart at every scale, so that a coefficient's
magnitude hardly changes when the signal shifts. PyWavelets runs each tree: the `dtcwt` package does
not install beside numpy 2.
"""

import math
from typing import NamedTuple

import numpy as np
import pywt
from numpy.typing import ArrayLike, NDArray

from dsp.nonlinear.scaling import Floats, as_series, bridge_gaps

LEVELS = 9
SCALED_LEVELS = 2
# The median magnitude of complex noise whose parts have a standard deviation of 1.
_RAYLEIGH_MEDIAN = math.sqrt(2 * math.log(2))
# Kingsbury's 14-tap quarter-shift low-pass filter. Reversed, it delays by half a sample more.
_Q_SHIFT = (
    0.003253142763653182,
    -0.00388321199915849,
    0.03466034684485349,
    -0.03887280126882779,
    -0.11720388769911527,
    0.27529538466888204,
    0.7561456438925225,
    0.5688104207121227,
    0.011866092033797,
    -0.1067118046866654,
    0.023825384794920298,
    0.01702522388155399,
    -0.005439475937274115,
    -0.004556895628475491,
)
_FIRST_STAGE = pywt.Wavelet("sym7")
_LATER_STAGES = tuple(
    pywt.Wavelet(filter_bank=pywt.orthogonal_filter_bank(taps)) for taps in (_Q_SHIFT, _Q_SHIFT[::-1])
)

Complexes = NDArray[np.complex128]


class DualTree(NamedTuple):
    """The first tree is the real part, the second the imaginary part."""

    details: list[Complexes]  # the finest level first
    approximation: Complexes


def dual_tree(signal: ArrayLike, levels: int = LEVELS) -> DualTree:
    """Transform a signal, taken as periodic, whose length is a multiple of 2 ** levels."""
    series = as_series(signal)
    if not len(series) or len(series) % 2**levels:
        raise ValueError(f"{levels} levels need a multiple of {2**levels} samples, not {len(series)}")
    trees = []
    for shift, later_stage in enumerate(_LATER_STAGES):
        smooth, bands = np.roll(series, -shift), []
        for level in range(levels):
            smooth, detail = pywt.dwt(smooth, later_stage if level else _FIRST_STAGE, "periodization")
            bands.append(detail)
        trees.append([*bands, smooth])
    *details, approximation = (real + 1j * imaginary for real, imaginary in zip(*trees, strict=True))
    return DualTree(details, approximation)


def inverse_dual_tree(transform: DualTree) -> Floats:
    """The mean of what the two trees rebuild."""
    rebuilt = []
    for shift, (later_stage, part) in enumerate(zip(_LATER_STAGES, (np.real, np.imag), strict=True)):
        smooth = part(transform.approximation)
        for level, detail in reversed(list(enumerate(transform.details))):
            smooth = pywt.idwt(smooth, part(detail), later_stage if level else _FIRST_STAGE, "periodization")
        rebuilt.append(np.roll(smooth, shift))
    return np.mean(rebuilt, axis=0)


def denoise(signal: ArrayLike, levels: int = LEVELS) -> Floats:
    """Shrink every detail's magnitude by Donoho's threshold σ √(2 ln M), M being its level's length.

    On the two finest levels the threshold is multiplied by the seven-rhythm paper's factor: the level's
    largest coefficient, over its share of the detail energy in percent, over its kurtosis relative to
    the signal's. Where the paper is silent: σ comes from the finest level's median; the largest
    coefficient is relative to the signal's largest excursion, so that the unit does not matter; the
    signal is mirrored at its ends. NaN samples are bridged, and stay NaN.
    """
    series = as_series(signal)
    known = np.isfinite(series)
    if not known.any() or np.ptp(series[known]) == 0:
        return series.copy()
    bridged = bridge_gaps(series)
    margin = 2**levels
    transform = dual_tree(np.pad(bridged, (margin, margin + -len(series) % margin), "symmetric"), levels)
    magnitudes = [np.abs(detail) for detail in transform.details]
    energies = np.array([np.sum(magnitude**2) for magnitude in magnitudes])
    noise = np.median(magnitudes[0]) / _RAYLEIGH_MEDIAN
    excursion = np.abs(bridged - np.median(bridged)).max()
    for level, (detail, magnitude) in enumerate(zip(transform.details, magnitudes, strict=True)):
        threshold = noise * math.sqrt(2 * math.log(len(detail)))
        if level < SCALED_LEVELS and np.ptp(detail.real) > 0:
            energy_percent = 100 * energies[level] / energies.sum()
            relative_kurtosis = _kurtosis(detail.real) / _kurtosis(bridged)
            threshold *= magnitude.max() / excursion / energy_percent / relative_kurtosis
        kept = np.maximum(magnitude - threshold, 0)
        detail *= np.divide(kept, magnitude, out=np.zeros_like(kept), where=kept > 0)
    return np.where(known, inverse_dual_tree(transform)[margin : margin + len(series)], np.nan)


def _kurtosis(values: Floats) -> float:
    squares = (values - values.mean()) ** 2
    return float(np.mean(squares**2) / np.mean(squares) ** 2)
