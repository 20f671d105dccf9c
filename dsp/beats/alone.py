"""The analyzer's first stages by themselves: resampling, conditioning and Pan–Tompkins."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsp.beats.pan_tompkins import RECENT_BEATS, PanTompkins, detect_in_frame
from dsp.clock import FS_HZ
from dsp.kernel import entry
from dsp.signal.conditioning import (
    Conditioner,
    inputs_for_next_frame,
    inputs_for_next_hop,
    make_frame,
    start_conditioner,
    take_input,
    take_plain_input,
)
from dsp.state import Floats, Longs

_MOST_BEATS_PER_S = 5
_SMALLEST_QRS_MV = 0.15  # AAMI EC13


def find_qrs(samples_mv: ArrayLike, fs_hz: float) -> NDArray[np.float64]:
    """The times, in seconds, of the QRS complexes in one lead. The Analyzer is slower, and more accurate."""
    samples = np.require(samples_mv, np.float32, ("C", "A", "W"))
    if samples.ndim != 1:
        raise ValueError(f"samples have shape {samples.shape} but must be one lead")
    conditioner = Conditioner.new()
    start_conditioner(conditioner, fs_hz, 1)
    found = np.empty(int(len(samples) / fs_hz * _MOST_BEATS_PER_S) + 2, np.int64)
    count = _detect_all(conditioner, PanTompkins.new(), samples.reshape(-1, 1), found)
    return found[:count] / FS_HZ


@entry
def _detect_all(conditioner: Conditioner, detector: PanTompkins, samples: Floats, found: Longs) -> int:
    count = 0
    while inputs_for_next_frame(conditioner) <= len(samples):
        start = conditioner.input_count
        if not take_plain_input(
            conditioner, samples, start, min(inputs_for_next_hop(conditioner), len(samples))
        ):
            take_input(conditioner, samples, start, inputs_for_next_frame(conditioner))
        while conditioner.input_count >= inputs_for_next_frame(conditioner):
            make_frame(conditioner)
            detect_in_frame(detector, conditioner.leads[0].shown, _SMALLEST_QRS_MV)
        while count < min(detector.beat_count, len(found)):
            found[count] = detector.beats_at[count % RECENT_BEATS]
            count += 1
    return count
