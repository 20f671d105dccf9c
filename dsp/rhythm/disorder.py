"""Nonlinear measures of the last 3 s of the waveform, at the scales of fibrillation.

Fractal dimension after Higuchi (1988), from the mean step at two lags alone; sample entropy after Richman and
Moorman (2000); and the share of a delay plot that the trace visits, after Amann, Tratnig and Unterkofler
(IEEE TBME 54:174, 2007), on a coarser grid as the window is shorter.
"""

import math
from typing import Annotated

import numpy as np

from dsp.arithmetic import log_ratio, two_lag_dimension
from dsp.kernel import kernel
from dsp.models.judge import Group
from dsp.state import Floats, Longs, Single, State

# In steps of 8 ms.
_FINE_LAGS, _COARSE_LAGS = (1, 4), (4, 12)
_POINCARE_LAG, _DELAY_LAG = 5, 62
_ENTROPY_STRIDE, _ENTROPY_TOLERANCE = 3, 0.25
_GRID = 16


class Disorder(Group):
    fine_fd: Single  # 8 to 32 ms, where muscle noise lies
    coarse_fd: Single  # 32 to 96 ms, where VF does
    fd_spread: Single  # how far the coarse one differs between the window's three seconds
    poincare_ratio: Single
    poincare_filled: Single
    sample_entropy: Single


class DisorderRoom(State):
    coarse: Annotated[Floats, 128]
    visited: Annotated[Longs, _GRID]  # a bit for each cell


@kernel
def measure_disorder(disorder: Disorder, room: DisorderRoom, values: Floats, deviation: float) -> None:
    """`values` are at 125 Hz, and lie from -1 to 1."""
    count, third = len(values), len(values) // 3
    disorder.fine_fd = two_lag_dimension(values, 0, count, _FINE_LAGS)
    disorder.coarse_fd = two_lag_dimension(values, 0, count, _COARSE_LAGS)
    lowest, highest = np.inf, -np.inf
    for start in range(0, 3 * third, third):
        fd = two_lag_dimension(values, start, start + third, _COARSE_LAGS)
        lowest, highest = min(lowest, fd), max(highest, fd)
    disorder.fd_spread = highest - lowest
    across = along = 0.0
    for k in range(_POINCARE_LAG, count):
        across += (values[k] - values[k - _POINCARE_LAG]) ** 2
        along += (values[k] + values[k - _POINCARE_LAG]) ** 2
    disorder.poincare_ratio = 0.5 * log_ratio(across, along)
    disorder.poincare_filled = _filled_share(room.visited, values)
    disorder.sample_entropy = _entropy(room.coarse, values, _ENTROPY_TOLERANCE * deviation)


@kernel
def _filled_share(visited: Longs, values: Floats) -> float:
    filled = 0
    for row in range(_GRID):
        visited[row] = 0
    for k in range(_DELAY_LAG, len(values)):
        row, column = int((values[k] + 1) * 0.499 * _GRID), int((values[k - _DELAY_LAG] + 1) * 0.499 * _GRID)
        filled += 1 - (visited[row] >> column & 1)
        visited[row] |= 1 << column
    return filled / _GRID**2


@kernel
def _entropy(coarse: Floats, values: Floats, tolerance: float) -> float:
    count, within = len(values) // _ENTROPY_STRIDE, np.float32(tolerance)
    for k in range(count):
        coarse[k] = values[k * _ENTROPY_STRIDE]
    pairs = triples = 1
    for i in range(count - 3):
        a, b, c = coarse[i], coarse[i + 1], coarse[i + 2]
        for k in range(np.uint64(i + 1), np.uint64(count - 2)):
            near = (abs(coarse[k] - a) <= within) & (abs(coarse[k + np.uint64(1)] - b) <= within)
            pairs += near
            triples += near & (abs(coarse[k + np.uint64(2)] - c) <= within)
    return math.log(pairs / triples)
