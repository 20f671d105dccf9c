"""Three more fractal dimensions of a signal, as compared for PVC screening.

The paper takes 4096 samples and gives no fitting ranges; ours are in each docstring. Dispersion and
rescaled range treat the signal as noise, and the spectrum treats it as a walk: a fractional Gaussian
noise gives 2 − H by the first two, and its running sum gives 2 − H by the third.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dsp.nonlinear.scaling import Indices, PowerLaw, as_series, boxes, fit_power_law

FRACTAL_SAMPLES = 4096


class Dimension(NamedTuple):
    value: float
    fit: PowerLaw


def dispersion_dimension(signal: ArrayLike, bin_sizes: ArrayLike | None = None) -> Dimension:
    """1 − the log-log slope of the spread of bin means against bin size (Bassingthwaighte, 1988).

    Sizes double from 1 while 16 bins remain. The spread is not divided by the mean, which is near
    zero for an ECG and would not change the slope.
    """
    series = as_series(signal)
    sizes = _doubling(1, len(series) // 16) if bin_sizes is None else np.asarray(bin_sizes, np.int64)
    fit = fit_power_law(sizes, [boxes(series - series[0], size).mean(axis=1).std(ddof=1) for size in sizes])
    return Dimension(1 - fit.slope, fit)


def spectral_dimension(
    signal: ArrayLike, band: tuple[float, float] = (0.0, 0.5), *, windowed: bool = True
) -> Dimension:
    """(5 − β) / 2, where power falls as frequency to the −β over `band`, in cycles a sample.

    The periodogram is Hann-windowed by default, since leakage from a bare one caps β at 2.
    """
    series = as_series(signal)
    centred = series - series[0]
    window = np.hanning(len(series)) if windowed else 1
    power = np.abs(np.fft.rfft((centred - centred.mean()) * window)) ** 2
    frequencies = np.fft.rfftfreq(len(series))
    inside = (frequencies > band[0]) & (frequencies <= band[1])
    fit = fit_power_law(frequencies[inside], power[inside])
    return Dimension((5 + fit.slope) / 2, fit)


def rescaled_range_dimension(signal: ArrayLike, spans: ArrayLike | None = None) -> Dimension:
    """2 − the log-log slope of Hurst's mean R/S against span. Spans double from 8 to the whole signal."""
    series = as_series(signal)
    sizes = _doubling(8, len(series)) if spans is None else np.asarray(spans, np.int64)
    ratios = []
    for size in sizes:
        rows = boxes(series, size)
        rows = rows[np.ptp(rows, axis=1) > 0]
        walks = np.cumsum(rows - rows.mean(axis=1, keepdims=True), axis=1)
        ratios.append(np.mean(np.ptp(walks, axis=1) / rows.std(axis=1)) if len(rows) else np.nan)
    fit = fit_power_law(sizes, ratios)
    return Dimension(2 - fit.slope, fit)


def _doubling(first: int, limit: int) -> Indices:
    return first * 2 ** np.arange((limit // first).bit_length())
