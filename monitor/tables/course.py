"""What a whole recording's events say once all are known: when it was readable, and which intervals count."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from monitor.tables.episodes import BLIND_KINDS, Episode, Span, clear_of, spans_of
from monitor.tables.rhythms import dated_rhythms


class Beats(NamedTuple):
    times_s: NDArray[np.float64]
    labels: NDArray[np.str_]  # N, S, V, F or Q
    joined: NDArray[np.bool_]  # for each interval: no beat can have gone unseen inside it

    @property
    def intervals_s(self) -> NDArray[np.float64]:
        """From each beat to the next; NaN across a break."""
        return np.where(self.joined, np.diff(self.times_s), np.nan)


class Course(NamedTuple):
    rhythms: NDArray[np.str_]  # for each second, named as in the vitals event
    usable: NDArray[np.bool_]  # for each second
    beats: Beats


def course_of(
    span_s: Span,
    times_s: ArrayLike,
    labels: ArrayLike,
    shown_by_second: Mapping[int, str],
    episodes: Sequence[Episode],
) -> Course:
    start_s, end_s = span_s
    rhythms = dated_rhythms(shown_by_second, episodes, start_s, end_s)
    seconds = start_s + np.arange(len(rhythms) + 1, dtype=np.float64)
    usable = (rhythms != "unreadable") & clear_of(seconds, spans_of(episodes, BLIND_KINDS, end_s))
    edges = np.flatnonzero(np.diff(~usable, prepend=False, append=False))
    unseen = [(seconds[first], seconds[stop]) for first, stop in edges.reshape(-1, 2)]
    # The monitor goes on reporting beats until it knows of VF, and then reports none.
    unseen += [(one.raised_s, one.end_s or end_s) for one in episodes if one.kind == "vf"]
    beats = beats_of(times_s, labels, [span for span in unseen if span[0] < span[1]])
    return Course(np.where(usable, rhythms, "unreadable"), usable, beats)


def beats_of(times_s: ArrayLike, labels: ArrayLike, breaks: list[Span]) -> Beats:
    unique_s, rows = np.unique(np.array(times_s, np.float64), return_index=True)
    return Beats(unique_s, np.array(labels, "U1")[rows], clear_of(unique_s, breaks))
