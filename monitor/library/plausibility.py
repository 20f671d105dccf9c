"""Refuses samples that are plainly not an ECG in mV. A flat line passes, since it may be asystole."""

import numpy as np
from numpy.typing import NDArray

_MOST_SECONDS = 200
# A second of ECG swings by 0.1 to 10 mV, which is 0.0001 to 0.01 in volts and 100 or more in µV or counts.
_LARGEST_USUAL_SWING_MV = 30.0
_SMALLEST_USUAL_SWING_MV = 0.02
_SMALLEST_TOP_SWING_MV = 0.3
# Noise on a flat line swings by about six of its steps from sample to sample, and has few levels.
_MOST_STEPS_IN_NOISE = 12
_MOST_LEVELS_IN_NOISE = 8
_IF_RIGHT = "If they are mV, say unit='mV'."


def lively_seconds(columns: NDArray[np.number], fs_hz: float) -> NDArray[np.float64]:
    """Evenly spread whole seconds in which the first lead has values and moves: (second, sample, lead)."""
    length = round(fs_hz)
    starts = np.arange(0, len(columns) - length + 1, length)
    starts = starts[:: len(starts) // _MOST_SECONDS + 1]
    seconds = columns[starts[:, np.newaxis] + np.arange(length)].astype(np.float64)
    seconds[np.isinf(seconds)] = np.nan
    return seconds[_swings(seconds[:, :, 0]) > 0]


def check_millivolts(seconds: NDArray[np.float64]) -> None:
    if not len(seconds):
        return
    if seconds.shape[2] == 2 and (np.diff(seconds[:, :, 0].ravel()) > 0).all():
        raise ValueError("The first of the two columns only rises, as time does; give only the ECG.")
    swings = np.nan_to_num(_swings(seconds))
    if (usual := np.quantile(swings, 0.5, axis=0, method="lower").max()) > _LARGEST_USUAL_SWING_MV:
        raise ValueError(
            f"The samples swing by {usual:.0f} in a second, too much for millivolts; give unit='uV' for "
            f"microvolts, and for ADC counts gain= (counts per mV) or unit='counts'. {_IF_RIGHT}"
        )
    usual, top = np.quantile(swings[:, 0], [0.9, 1])
    if usual < _SMALLEST_USUAL_SWING_MV and top < _SMALLEST_TOP_SWING_MV and _has_waves(seconds[:, :, 0]):
        raise ValueError(
            f"The samples swing by only {usual:.2g} in a second, too little for millivolts; "
            f"give unit='V' for volts. {_IF_RIGHT}"
        )


def _swings(seconds: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.fmax.reduce(seconds, axis=1) - np.fmin.reduce(seconds, axis=1)


def _has_waves(seconds: NDArray[np.float64]) -> bool:
    steps = np.abs(np.diff(seconds))
    steps = steps[steps > 0]
    if not len(steps) or len(np.unique(seconds)) <= _MOST_LEVELS_IN_NOISE:
        return False
    return bool(np.quantile(_swings(seconds), 0.75) > _MOST_STEPS_IN_NOISE * np.median(steps))
