"""The analyzer's first stages by themselves: resampling, conditioning and Pan–Tompkins."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsp.beats.pan_tompkins import PAN_TOMPKINS, RECENT_BEATS, detect_in_frame
from dsp.clock import FS_HZ
from dsp.kernel import Floats, Record, entry, new_record
from dsp.signal.conditioning import (
    CONDITIONER,
    inputs_for_next_frame,
    make_frame,
    start_conditioner,
    take_input,
)

_MOST_BEATS_PER_S = 5


def find_qrs(samples_mv: ArrayLike, fs_hz: float) -> NDArray[np.float64]:
    """The times, in seconds, of the QRS complexes in one lead. The Analyzer is slower, and more accurate."""
    samples = np.require(samples_mv, np.float32, ("C", "A", "W"))
    if samples.ndim != 1:
        raise ValueError(f"samples have shape {samples.shape} but must be one lead")
    conditioner = new_record(CONDITIONER)
    start_conditioner(conditioner, fs_hz, 1)
    found = np.empty(int(len(samples) / fs_hz * _MOST_BEATS_PER_S) + 2, np.int64)
    count = _detect_all(conditioner, new_record(PAN_TOMPKINS), samples[:, np.newaxis], found)
    return found[:count] / FS_HZ


@entry
def _detect_all(conditioner: Record, detector: Record, samples: Floats, found: NDArray[np.int64]) -> int:
    count = 0
    while inputs_for_next_frame(conditioner) <= len(samples):
        take_input(conditioner, samples, conditioner.input_count, inputs_for_next_frame(conditioner))
        make_frame(conditioner)
        detect_in_frame(detector, conditioner.leads[0].trace, 1.0)
        while count < min(detector.beat_count, len(found)):
            found[count] = detector.beats_at[count % RECENT_BEATS]
            count += 1
    return count
