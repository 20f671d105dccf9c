"""Signals that share a series' linear properties and nothing else."""

import numpy as np
from numpy.typing import ArrayLike

from dsp.nonlinear.scaling import Floats, as_series


def iaaft_surrogate(series: ArrayLike, random: np.random.Generator, rounds: int = 30) -> Floats:
    """A reordering of the series with nearly its spectrum (Schreiber and Schmitz, PRL 77:635, 1996).

    From a shuffle, each round imposes the spectrum and then the values, until nothing moves.
    """
    values = as_series(series)
    ordered, amplitudes = np.sort(values), np.abs(np.fft.rfft(values))
    surrogate = random.permutation(values)
    for _ in range(rounds):
        phases = np.exp(1j * np.angle(np.fft.rfft(surrogate)))
        previous, surrogate = surrogate, np.empty_like(values)
        surrogate[np.argsort(np.fft.irfft(amplitudes * phases, len(values)))] = ordered
        if np.array_equal(surrogate, previous):
            break
    return surrogate
