"""The singularity spectrum f(α), and the four-parameter curve fitted to it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from dsp.nonlinear.scaling import Floats, as_series

GOOD_FIT_ERROR = 0.1
# Places between α1 and α2, crowded at the ends, where the curve is steep.
_PLACES = (1 - np.cos(np.linspace(0, np.pi, 402)[1:-1])) / 2


class SingularityFit(NamedTuple):
    """f(α) = A (α − α1)^γ1 (α2 − α)^γ2."""

    alpha1: float  # the densest part of the attractor
    alpha2: float  # the sparsest
    gamma1: float
    gamma2: float
    error: float = 0.0  # root mean square, in D_q

    @property
    def width(self) -> float:
        return self.alpha2 - self.alpha1

    @property
    def alpha0(self) -> float:
        """Where the curve peaks."""
        return self.alpha1 + self.width * self.gamma1 / (self.gamma1 + self.gamma2)

    @property
    def amplitude(self) -> float:
        """A, which is not free: any measure's spectrum touches the line f = α from below."""
        alphas, shape = self._shape()
        return float(np.min(alphas / shape))

    @property
    def is_good(self) -> bool:
        return self.error <= GOOD_FIT_ERROR

    def curve(self) -> tuple[Floats, Floats]:
        """α and f(α)."""
        alphas, shape = self._shape()
        return alphas, self.amplitude * shape

    def dimensions(self, orders: ArrayLike) -> Floats:
        """The D_q that this curve implies, by the inverse Legendre transform."""
        alphas, heights = self.curve()
        # D_1 is a limit, so it is taken just beside q = 1.
        q = np.where(as_series(orders) == 1, 1.01, orders)
        return np.min(np.outer(q, alphas) - heights, axis=1) / (q - 1)

    def _shape(self) -> tuple[Floats, Floats]:
        rise = self.width * _PLACES
        return self.alpha1 + rise, rise**self.gamma1 * (self.width - rise) ** self.gamma2


def singularity_spectrum(orders: ArrayLike, dimensions: ArrayLike) -> tuple[Floats, Floats]:
    """α = d[(q − 1) D_q] / dq and f = q α − (q − 1) D_q, at each order q."""
    q = as_series(orders)
    mass_exponents = (q - 1) * as_series(dimensions)
    alphas = np.gradient(mass_exponents, q, edge_order=2)
    return alphas, q * alphas - mass_exponents


def fit_singularities(orders: ArrayLike, dimensions: ArrayLike) -> SingularityFit:
    """The curve whose D_q lie closest to those measured.

    The fit is made on D_q because differentiating them magnifies their noise. Each γ is held at or
    under 1, which keeps the curve's ends steep, as a spectrum's must be. True D_q never rise with q, so
    negative orders under the peak of D_q, where lone points have run out of neighbours, are left out.
    """
    q, measured = as_series(orders), as_series(dimensions)
    first = min(np.argmax(measured), np.searchsorted(q, 0))
    q, measured = q[first:], measured[first:]

    def build(values: Floats) -> SingularityFit:
        alpha1, width, gamma1, gamma2 = values.tolist()
        return SingularityFit(alpha1, alpha1 + width, gamma1, gamma2)

    lowest, highest = [0.01, 0.001, 0.01, 0.01], [10.0, 10.0, 1.0, 1.0]
    guess = np.clip([0.9 * measured.min(), 1.3 * np.ptp(measured), 0.5, 0.5], lowest, highest)
    solution = least_squares(
        lambda values: build(values).dimensions(q) - measured, guess, bounds=(lowest, highest), max_nfev=60
    )
    return build(solution.x)._replace(error=float(np.sqrt(np.mean(solution.fun**2))))
