"""ECG strips as on paper: 25 mm/s on a millimetre grid. Coordinates are in tenths of a millimetre."""

import math
from typing import NamedTuple

import numpy as np

from dsp.nonlinear import band_limit
from dsp.nonlinear.preparation import FS_HZ
from dsp.nonlinear.scaling import Floats
from monitor.report.study import Study

STRIP_S = 7
# At 25 mm/s and 250 Hz a sample is one unit wide.
LEFT = 100  # room for the calibration pulse
WIDTH = LEFT + STRIP_S * FS_HZ
LABEL_HEIGHT = 50
GRID_STEP = 50
LANE_HEIGHTS = (150, 400)
GAINS_MM_PER_MV = (10, 5, 2.5, 1.25)
FILTER_MARGIN_S = 4


class Lane(NamedTuple):
    lead: str
    scale: str
    top: int
    zero: int
    pulse: int | None  # the height of 1 mV
    path: str


class Strip(NamedTuple):
    start_s: float
    height: int
    lanes: list[Lane]
    beats: list[tuple[int, str]]  # place and label
    intervals: list[tuple[int, int]]  # place and milliseconds
    marks: list[tuple[int, str]]

    @property
    def size_bytes(self) -> int:
        """About what it adds to the page."""
        return sum(len(lane.path) for lane in self.lanes) + 90 * len(self.beats) + 1000


def make_strips(
    study: Study, start_s: float, rows: int = 1, marks: dict[str, float] | None = None, lead_count: int = 2
) -> list[Strip]:
    """Rows of seven seconds at one gain, moved or cut short so that they lie within the recording."""
    start_s = max(min(start_s, study.end_s - STRIP_S), study.start_s)
    rows = max(min(rows, math.ceil((study.end_s - start_s - 1) / STRIP_S)), 1)
    margin = FILTER_MARGIN_S * FS_HZ
    lanes: list[list[Lane]] = [[] for _ in range(rows)]
    top = LABEL_HEIGHT
    for column in range(len(study.info.leads[:lead_count])):
        padded = study.samples(start_s - FILTER_MARGIN_S, rows * STRIP_S + 2 * FILTER_MARGIN_S, column)
        values = band_limit(padded, FS_HZ)[margin:-margin]
        own, height = make_lanes(study, values.reshape(rows, -1), column, top)
        for row, lane in zip(lanes, own, strict=True):
            row.append(lane)
        top += height
    return [_strip(study, start_s + row * STRIP_S, top, lanes[row], marks or {}) for row in range(rows)]


def make_lanes(study: Study, rows: Floats, column: int, top: int) -> tuple[list[Lane], int]:
    """A lane for each row of one lead, all at one gain, and their height."""
    calibrated = study.info.calibrated
    gain, above, below = _fit_lane(
        rows.ravel(), calibrated, 0.0 if calibrated else study.usual_heights[column]
    )
    scale, pulse = (f"{gain / 10:g} mm/mV", round(gain)) if calibrated else ("not calibrated", None)
    zero, lead = top + above, study.info.leads[column]
    return [Lane(lead, scale, top, zero, pulse, _path(zero - gain * row)) for row in rows], above + below


def grid_path(step: int) -> str:
    """Lines for the tallest strip; each shows as much as it needs."""
    height = LABEL_HEIGHT + 2 * (LANE_HEIGHTS[1] + 4 * GRID_STEP)
    across = "".join(f"M0 {y}H{WIDTH}" for y in range(0, height + 1, step))
    return across + "".join(f"M{x} 0V{height}" for x in range(0, WIDTH + 1, step))


def _fit_lane(values: Floats, calibrated: bool, least_extent: float) -> tuple[float, int, int]:
    """The gain, and the room above and below zero, in whole grid squares.

    Without `least_extent`, the noise on an uncalibrated flat line would be stretched to look like VF.
    """
    highest, lowest = np.fmax.reduce(values, initial=0), np.fmin.reduce(values, initial=0)
    extent = max(float(highest - lowest), least_extent)
    gain = LANE_HEIGHTS[0] / extent if extent else 1.0
    if calibrated:
        fitting = (10 * one for one in GAINS_MM_PER_MV if 10 * one * extent <= LANE_HEIGHTS[1])
        gain = next(fitting, None) or float(f"{LANE_HEIGHTS[1] / extent:.1g}") / 2
    above = math.ceil((max(highest, calibrated) * gain + 25) / GRID_STEP) * GRID_STEP
    below = max(math.ceil((10 - lowest * gain) / GRID_STEP) * GRID_STEP, LANE_HEIGHTS[0] - above)
    return gain, above, below


def _path(heights: Floats) -> str:
    """Relative steps keep it short. The pen lifts over missing samples."""
    known = np.flatnonzero(np.isfinite(heights))
    pieces = []
    for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1):
        if len(run) > 1:
            levels = np.round(heights[run]).astype(int)
            steps = " ".join(f"1 {step}" for step in np.diff(levels).tolist())
            pieces.append(f"M{LEFT + run[0]} {levels[0]}l{steps.replace(' -', '-')}")
    return "".join(pieces)


def _strip(study: Study, start_s: float, height: int, lanes: list[Lane], marks: dict[str, float]) -> Strip:
    def place(time_s: float) -> int:
        return LEFT + round((time_s - start_s) * FS_HZ)

    times_s, intervals_s = study.beats.times_s, study.intervals_s
    first, stop = times_s.searchsorted([start_s, start_s + STRIP_S])
    return Strip(
        start_s,
        height,
        lanes,
        beats=[(place(times_s[beat]), str(study.beats.labels[beat])) for beat in range(first, stop)],
        intervals=[
            (place(times_s[beat] + intervals_s[beat] / 2), round(1000 * intervals_s[beat]))
            for beat in range(first, stop - 1)
            if intervals_s[beat] >= 0.28  # any less leaves no room for the digits
        ],
        marks=[(place(time_s), name) for name, time_s in marks.items() if 0 <= time_s - start_s < STRIP_S],
    )
