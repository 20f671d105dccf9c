"""The rhythm of each second, and the time spent in each.

The monitor shows a rhythm from when it is sure of its start until it is sure of its end. A report knows
better, as it has the dates of each alarm episode.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from monitor.alarms.kinds import RHYTHM_KINDS
from monitor.tables.episodes import Episode, spans_of


def dated_rhythms(
    shown_by_second: Mapping[int, str], episodes: Sequence[Episode], start_s: float, end_s: float
) -> NDArray[np.str_]:
    shown = ["learning"]
    for second in range(math.ceil(end_s - start_s - 1e-9)):  # a second without vitals goes on as the last
        shown.append(shown_by_second.get(second, shown[-1]))
    rhythms, next_plain = np.array(shown[1:], "U16"), "unreadable"
    for second in reversed(range(len(rhythms))):
        if rhythms[second] not in RHYTHM_KINDS:
            next_plain = rhythms[second]
        else:  # no beats are looked for until VF is known to be over
            rhythms[second] = "unreadable" if rhythms[second] == "vf" else next_plain
    for kind in reversed(RHYTHM_KINDS):
        for onset_s, stop_s in spans_of(episodes, [kind], end_s):
            stop = len(rhythms) if stop_s >= end_s else round(stop_s - start_s)
            rhythms[max(round(onset_s - start_s), 0) : stop] = kind
    return rhythms


def time_in_each(rhythms: NDArray[np.str_], episodes: Sequence[Episode], end_s: float) -> dict[str, float]:
    """Longest first. A rhythm that is an alarm lasts as long as its episodes, which may overlap another's."""
    seconds: dict[str, float] = dict(Counter(rhythms[~np.isin(rhythms, RHYTHM_KINDS)].tolist()))
    for kind in RHYTHM_KINDS:
        if total_s := sum(stop_s - onset_s for onset_s, stop_s in spans_of(episodes, [kind], end_s)):
            seconds[kind] = round(total_s, 3)
    return dict(sorted(seconds.items(), key=lambda item: -item[1]))
