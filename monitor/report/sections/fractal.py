"""Paper 2: three fractal dimensions of the first usable 4096 samples."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from dsp.nonlinear import dispersion_dimension, rescaled_range_dimension, spectral_dimension
from dsp.nonlinear.fractal import FRACTAL_SAMPLES, Dimension
from dsp.nonlinear.preparation import FS_HZ
from monitor.report.study import Study

METHODS: dict[str, Callable[[np.ndarray], Dimension]] = {
    "relative_dispersion": dispersion_dimension,
    "power_spectrum": spectral_dimension,
    "rescaled_range": rescaled_range_dimension,
}


class Excerpt(NamedTuple):
    start_s: float
    fs_hz: float
    samples: np.ndarray


def fractal(study: Study) -> dict[str, Any]:
    found = excerpt(study)
    if found is None:
        reason = (
            f"The recording is too short or too noisy: it has no {FRACTAL_SAMPLES} usable samples in a row."
        )
        return {"unavailable": reason, **dict.fromkeys(["start_s", "fs_hz", *METHODS])}
    values = {name: method(found.samples).value for name, method in METHODS.items()}
    return {"unavailable": None, "start_s": found.start_s, "fs_hz": found.fs_hz, **values}


def excerpt(study: Study) -> Excerpt | None:
    """Unfiltered, at the recording's own rate; at 250 Hz if its first minutes hold no such stretch."""
    fs_hz = study.info.fs_hz
    for start_s in study.usable_starts_s(math.ceil(FRACTAL_SAMPLES / fs_hz)):
        stretch = study.head[round((start_s - study.start_s) * fs_hz) :][:FRACTAL_SAMPLES]
        if len(stretch) < FRACTAL_SAMPLES:
            break
        if np.ptp(stretch) > 0:  # false for a flat stretch, and for one that holds NaN
            return Excerpt(start_s, fs_hz, stretch)
    for start_s in study.usable_starts_s(math.ceil(FRACTAL_SAMPLES / FS_HZ)):
        if np.ptp(samples := study.samples(start_s, FRACTAL_SAMPLES / FS_HZ)) > 0:
            return Excerpt(start_s, FS_HZ, samples)
    return None
