"""What a signal's own samples say about it, where no name does. Nothing here depends on their scale."""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_EXCERPT_S = 60.0  # how much of a file's beginning is judged
_MAX_EXCERPT_VALUES = 4_000_000  # of all signals together
_WORKING_HZ = 200.0
_WINDOW_S = 3.0
_HUM_S, _QRS_S, _BEAT_S = 0.02, 0.1, 0.75  # moving averages of these lengths split a signal into bands
_MIN_LEVELS = 8  # fewer are a switch, or the steps of a slow signal's last bit
_MIN_MIDDLE_SHARE = 0.003  # a marker is high or low, and hardly ever between
_MIN_KURTOSIS = 5.0  # a sine has 1.5 and noise has 3
_MIN_SHARPNESS = 0.3  # a pulse or a pressure wave has about 0.1
_MAX_JAGGEDNESS = 1.2
_MAX_SLOW_SHARE = 0.5

Samples = NDArray[np.float64]


class Shows(Enum):
    HEARTBEATS = auto()  # the sharp complexes of an ECG
    UNCLEAR = auto()  # noise, a pulse wave, or an ECG in fibrillation or standstill
    OTHER = auto()  # breathing, skin conductance, a switch or a constant


class Content(NamedTuple):
    shows: Shows
    clarity: float = 0.0  # of heartbeats; it ranks an ECG above a signal that merely picks one up


def excerpt_length(fs_hz: float, signal_count: int) -> int:
    return max(1, int(min(_EXCERPT_S * fs_hz, _MAX_EXCERPT_VALUES / signal_count)))


def judge_content(values: NDArray[np.floating], fs_hz: float) -> Content:
    """Each window is judged alone, so that an artefact or a stray number decides nothing."""
    known = values[np.isfinite(values)].astype(np.float64)
    step = max(1, int(fs_hz / _WORKING_HZ))
    window_count = max(1, int(len(known) / (_WINDOW_S * fs_hz)))
    windows = [_judge_window(window, step, fs_hz / step) for window in np.array_split(known, window_count)]
    shown = [window.shows for window in windows]
    if shown.count(Shows.HEARTBEATS) >= window_count / 3:
        return Content(Shows.HEARTBEATS, float(np.mean([window.clarity for window in windows])))
    return Content(Shows.OTHER if shown.count(Shows.OTHER) > 0.8 * window_count else Shows.UNCLEAR)


def _judge_window(values: Samples, step: int, rate_hz: float) -> Content:
    level_count = len(np.unique(values))
    if len(values) < _BEAT_S * rate_hz * step or rate_hz * _QRS_S < 2:
        return Content(Shows.OTHER if level_count <= 2 else Shows.UNCLEAR)
    if level_count < _MIN_LEVELS:
        return Content(Shows.OTHER)
    values = (values - values.min()) / np.ptp(values)
    if np.mean(np.abs(values - 0.5) < 0.4) < _MIN_MIDDLE_SHARE:
        return Content(Shows.OTHER)
    raw = values[: len(values) // step * step].reshape(-1, step).mean(axis=1)
    trace = _smoothed(raw, _HUM_S * rate_hz)
    waves = trace - _smoothed(trace, _BEAT_S * rate_hz)
    complexes = trace - _smoothed(trace, _QRS_S * rate_hz)
    is_spiky = np.mean(complexes**4) > _MIN_KURTOSIS * np.mean(complexes**2) ** 2
    is_sharp = np.ptp(complexes) > _MIN_SHARPNESS * np.ptp(waves)
    # Bursts of muscle noise are spiky too, but a QRS complex takes its time. Steady hum is no burst.
    steps = np.abs(np.diff(raw)) * rate_hz / _WORKING_HZ
    is_jagged = steps.max() - 2 * np.median(steps) > _MAX_JAGGEDNESS * np.ptp(trace)
    if is_spiky and is_sharp and not is_jagged:
        return Content(Shows.HEARTBEATS, min(1.0, float(np.ptp(complexes) / np.ptp(trace))))
    return Content(Shows.OTHER if np.std(waves) < _MAX_SLOW_SHARE * np.std(trace) else Shows.UNCLEAR)


def _smoothed(values: Samples, samples: float) -> Samples:
    width = max(1, round(samples))
    # A reflection through the end points carries a slope on, so the ends make no false wave.
    padded = np.pad(values, (width // 2, (width - 1) // 2), mode="reflect", reflect_type="odd")
    return np.convolve(padded, np.full(width, 1 / width), "valid")
