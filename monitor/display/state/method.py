"""What the Method page and its figure say, and the sums behind their plots."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.display.trace_store import Beat

WINDOW_S = 10


class Explained(NamedTuple):
    title: str
    sentence: str


# By the fields of dsp.Stages, and of the vitals event.
STAGES = {
    "ecg": Explained("ECG", "The first lead, with hum and baseline wander taken out."),
    "band_passed": Explained("Band-passed", "Only 5 to 15 Hz is kept, where most of a QRS lies."),
    "derivative": Explained("Derivative", "The slope, which is steepest in a QRS."),
    "squared": Explained("Squared", "Every slope counts upwards, and steep ones count most."),
    "integrated": Explained("Integrated", "Summed over 150 ms; a peak above the threshold is a beat."),
}
MEASURES = {
    "fd": Explained("FD", "How jagged the trace is: 1 is a smooth line, and 2 is noise."),
    "local_fd": Explained("Local-FD", "How far FD has moved since the window before."),
    "sampen": Explained("Sample entropy", "How hard the next interval is to foresee."),
}
WINDOW = Explained("The 10 s window", "All the measures come from the shaded part.")
POINCARE = Explained("Poincaré", "Each interval against the last.")
USUAL_BEAT = Explained(
    "The usual beat", "An average of about ten seconds. Check its marks before you trust a figure."
)
VERDICTS = {"taken": "Taken", "search_back": "Search-back", "t_wave": "T wave", "rejected": "Rejected"}


def round_up(value: float, steps: Sequence[float] = (1, 1.5, 2, 3, 5, 7)) -> float:
    """To one of `steps` times a power of ten, so that an axis does not move all the time."""
    power = 10.0 ** math.floor(math.log10(value))
    return next(step * power for step in (*steps, 10) if step * power >= value * (1 - 1e-9))


def fitting_range(values: NDArray[np.floating], least_span: float) -> tuple[float, float]:
    """Round limits that lie close around the values, so that their movement shows."""
    known = values[np.isfinite(values)]
    low, high = (float(known.min()), float(known.max())) if len(known) else (0.0, 0.0)
    step = round_up(max(high - low, least_span) / 5, steps=(1, 2, 5))
    low = step * math.floor(low / step)
    return low, max(step * math.ceil(high / step), low + least_span)


def interval_pairs(
    beats: Sequence[Beat],
) -> tuple[NDArray[np.float64], NDArray[np.bool_], NDArray[np.float64]]:
    """The points of a Poincaré plot in ms, whether each touches a PVC, and when the first interval ended."""
    intervals_ms = np.array([beat.rr_ms for beat in beats], dtype=float)
    is_pvc = np.array([beat.label == "V" for beat in beats], dtype=bool)
    points = np.column_stack([intervals_ms[:-1], intervals_ms[1:]])
    known = np.isfinite(points).all(axis=1)
    return (
        points[known],
        (is_pvc[1:] | is_pvc[:-1])[known],
        np.array([beat.at_s for beat in beats[:-1]])[known],
    )
