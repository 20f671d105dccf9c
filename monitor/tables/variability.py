"""Heart rate variability, the same for the report, for Python and for the CSV files."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import median_filter

from drivers.source import SourceInfo
from dsp.nonlinear.scaling import Floats, bridge_gaps
from dsp.nonlinear.task_force import SEGMENT_S, StandardHrv, standard_hrv
from monitor.tables.columns import Row, table_of
from monitor.tables.course import Beats, course_of
from monitor.tables.downtime import Downtime
from monitor.tables.episodes import Episode

USUAL_OVER_INTERVALS = 21
LONGEST_OVER_USUAL = 1.8
# The other two figures compare one five minutes with the next.
_OF_FIVE_MINUTES = tuple(name for name in StandardHrv._fields if name not in ("sdann_ms", "sdnn_index_ms"))
HRV_5MIN = table_of(dict.fromkeys(("start", "end", *_OF_FIVE_MINUTES), float))


def believable(intervals_s: Floats) -> Floats:
    """NaN also for a pause or a missed beat, one of which would swamp a figure of variability."""
    if not np.isfinite(intervals_s).any():
        return intervals_s
    usual_s = median_filter(bridge_gaps(intervals_s), USUAL_OVER_INTERVALS, mode="reflect")
    return np.where(intervals_s < LONGEST_OVER_USUAL * usual_s, intervals_s, np.nan)


def normal_intervals(beats: Beats) -> Floats:
    """NaN in place of any interval that does not join two normal beats at a believable distance."""
    normal = beats.labels == "N"
    return np.where(normal[:-1] & normal[1:], believable(beats.intervals_s), np.nan)


class Variability:
    def __init__(
        self,
        info: SourceInfo,
        end_s: float,
        times_s: ArrayLike,
        labels: ArrayLike,
        shown_by_second: Mapping[int, str],
        episodes: Sequence[Episode],
    ) -> None:
        self._info, self._end_s = info, end_s
        beats = course_of((info.start_s, end_s), times_s, labels, shown_by_second, episodes).beats
        self._ends_s, self._nn_s = beats.times_s[1:], normal_intervals(beats)

    def whole(self) -> dict[str, float]:
        placed_s = self._ends_s + Downtime(self._info).delay_s(self._ends_s)
        return standard_hrv(placed_s, self._nn_s)._asdict()

    def five_minute_rows(self) -> list[Row]:
        """The last row may be shorter."""
        rows = []
        for start_s in np.arange(self._info.start_s, self._end_s, SEGMENT_S).tolist():
            end_s = min(start_s + SEGMENT_S, self._end_s)
            own = slice(*self._ends_s.searchsorted([start_s, end_s]))
            figures = standard_hrv(self._ends_s[own], self._nn_s[own])._asdict()
            rows.append((start_s, end_s, *map(figures.get, _OF_FIVE_MINUTES)))
        return rows
