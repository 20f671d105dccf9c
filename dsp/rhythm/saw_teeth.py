"""Whether the trace rises and falls 215 to 375 times a minute, as in atrial flutter.

The autocorrelation is of the slope's sign alone, so that a QRS counts for no more than a small wave.
"""

from typing import Annotated

import numpy as np

from dsp.clock import HISTORY_MASK, MAX_LEADS
from dsp.kernel import kernel
from dsp.state import Doubles, Floats, Longs, State

# In steps of 16 ms.
_STRIDE = 4
_NEW_STEPS = 64
_CYCLE_STEPS = (10, 18)
_LAGS = 2 * _CYCLE_STEPS[1] + 1
_MEMORY_S = 6


class SawTeeth(State):
    signs: Annotated[Floats, _LAGS + _NEW_STEPS]
    correlations: Annotated[Doubles, MAX_LEADS, _LAGS]
    counts: Annotated[Longs, MAX_LEADS]


@kernel
def measure_saw_teeth(saw_teeth: SawTeeth, lead: int, steady: Floats, end: int) -> float:
    """Once a second, from the ring `steady` up to sample `end`. About 0.1 in sinus rhythm, and at most 1."""
    signs, correlations = saw_teeth.signs, saw_teeth.correlations[lead]
    for k in range(len(signs)):
        n = end - _STRIDE * (len(signs) - k)
        signs[k] = np.sign(steady[n & HISTORY_MASK] - steady[(n - 2 * _STRIDE) & HISTORY_MASK])
    saw_teeth.counts[lead] += 1
    step = 1 / min(saw_teeth.counts[lead], _MEMORY_S)
    for lag in range(_CYCLE_STEPS[0] // 2, _LAGS):
        product = np.float32(0)
        for k in range(np.uint64(_NEW_STEPS)):
            product += signs[k + np.uint64(_LAGS)] * signs[k + np.uint64(_LAGS - lag)]
        correlations[lag] += step * (product / _NEW_STEPS - correlations[lag]) + 1e-30
    best = 0.0
    for halves in range(2 * _CYCLE_STEPS[0], 2 * _CYCLE_STEPS[1]):
        cycle = halves / 2
        peaks = _between(correlations, cycle) + correlations[halves]
        best = max(
            best, (peaks - _between(correlations, cycle / 2) - _between(correlations, 1.5 * cycle)) / 4
        )
    return best


@kernel
def _between(values: Floats, place: float) -> float:
    whole = int(place)
    return float(values[whole] + (place - whole) * (values[whole + 1] - values[whole]))
