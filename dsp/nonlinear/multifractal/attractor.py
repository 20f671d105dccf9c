"""The analysis of one lead: its attractor, the surrogate test, the spectrum and beat replication.

The paper's supplement, which holds its settings, was not at hand. Ours: one minute, prepared by
`band_limit`; amplitudes replaced by their ranks, so that the attractor fills a unit cube; the delay at
which the autocorrelation falls to 1/e; slopes over cubes of half-side 0.05 to 0.25.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dsp.nonlinear.embedding import autocorrelation_delay, embed
from dsp.nonlinear.multifractal.dimensions import (
    CENTRES,
    ORDERS,
    correlation_dimensions,
    generalised_dimensions,
)
from dsp.nonlinear.multifractal.singularities import SingularityFit, fit_singularities
from dsp.nonlinear.multifractal.surrogates import iaaft_surrogate
from dsp.nonlinear.preparation import FS_HZ
from dsp.nonlinear.scaling import Floats, as_series

ATTRACTOR_SPAN_S = 60
EMBEDDING_DIMENSION = 4
RADII = np.geomspace(0.05, 0.25, 8)
REPLICAS = 10
# Enough for D2, and for a replica, which has only one beat's worth of different points.
_FEW_CENTRES = 300


class Attractor(NamedTuple):
    delay: int  # in samples
    points: Floats
    dimensions: Floats  # D_q at each of ORDERS
    fit: SingularityFit


class SurrogateTest(NamedTuple):
    """D2 at the embedding dimensions 1, 2, ..."""

    signal: Floats
    surrogates: Floats  # one a row

    @property
    def is_nonlinear(self) -> bool:
        """Whether D2 in four dimensions lies under every surrogate's; by chance, 1 in their number + 1."""
        column = EMBEDDING_DIMENSION - 1
        return bool(self.signal[column] < self.surrogates[:, column].min())


def uniform_ranks(signal: ArrayLike) -> Floats:
    """Each value's rank, scaled to between 0 and 1. Equal values share their mean rank."""
    _, places, counts = np.unique(as_series(signal), return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - counts / 2)[places] / len(places)


def analyse_attractor(prepared: ArrayLike, radii: ArrayLike = RADII, centres: int = CENTRES) -> Attractor:
    """Embed a prepared lead in four dimensions, and measure its D_q and f(α)."""
    ranks = uniform_ranks(prepared)
    delay = autocorrelation_delay(ranks)
    points = embed(ranks, EMBEDDING_DIMENSION, delay)
    dimensions = generalised_dimensions(points, radii, ORDERS, delay, centres)
    return Attractor(delay, points, dimensions, fit_singularities(ORDERS, dimensions))


def surrogate_test(
    prepared: ArrayLike, random: np.random.Generator, count: int = 19, highest_dimension: int = 6
) -> SurrogateTest:
    """D2 of a lead and of its IAAFT surrogates. Nineteen make a one-sided test at the 5% level."""
    ranks = uniform_ranks(prepared)
    delay = autocorrelation_delay(ranks)
    series = [ranks, *(uniform_ranks(iaaft_surrogate(prepared, random)) for _ in range(count))]
    curves = np.array(
        [
            correlation_dimensions(embed(one, highest_dimension, delay), RADII, delay, _FEW_CENTRES)
            for one in series
        ]
    )
    return SurrogateTest(curves[0], curves[1:])


def replicate_beat(prepared: ArrayLike, start: int, stop: int) -> Floats:
    """Repeat the samples from `start` to `stop` to the signal's length, tilted so that the joins meet."""
    series = as_series(prepared)
    tilt = np.linspace(0, series[stop] - series[start], stop - start, endpoint=False)
    return np.resize(series[start:stop] - tilt, len(series))


def replicated_alpha1(
    prepared: ArrayLike, r_times_s: ArrayLike, random: np.random.Generator, count: int = REPLICAS
) -> Floats:
    """α1 of each of `count` random beats, R peak to R peak, repeated to the signal's length.

    The paper's δα1 is the signal's own α1 less their mean. The result is empty with too few beats.
    """
    series = as_series(prepared)
    marks = np.unique(np.round(as_series(r_times_s) * FS_HZ).astype(np.int64))
    marks = marks[(marks >= 0) & (marks < len(series))]
    if len(marks) <= count:
        return np.empty(0)
    beats = random.choice(len(marks) - 1, count, replace=False)
    replicas = (replicate_beat(series, marks[beat], marks[beat + 1]) for beat in beats)
    return np.array([analyse_attractor(replica, centres=_FEW_CENTRES).fit.alpha1 for replica in replicas])
