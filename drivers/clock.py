"""The time of day at each signal time, for a source that knows when it began."""

import itertools
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

_ANY_DAY = date(2000, 1, 1)
_YEARS = range(1900, 2300)
# Events round their times to 0.1 ms. One at the very end of a stretch still belongs to it.
_ROUNDING_S = 1e-4


@dataclass(frozen=True)
class Clock:
    """A moment without a zone is the recorder's own, and is shown as it is. Any other is shown as local."""

    stretches: tuple[tuple[float, datetime], ...]  # where each unbroken one begins, and when
    has_date: bool = True

    @classmethod
    def starting(cls, start: datetime | time, at_s: float = 0.0) -> Self | None:
        """None for what recorders write when they do not know: midnight of no day, or an impossible year."""
        if isinstance(start, time):
            dated = datetime.combine(_ANY_DAY, start)
            return cls(((at_s, dated),), has_date=False) if start != time(0) else None
        moment = start.astimezone(UTC) if start.tzinfo and start.year in _YEARS else start
        return cls(((at_s, moment),)) if start.year in _YEARS else None

    def at(self, t_s: float) -> datetime:
        """Its date means nothing unless `has_date`."""
        from_s, began = self.stretches[int(self.stretch_of(t_s))]
        moment = began + timedelta(seconds=t_s - from_s)
        return moment.astimezone() if moment.tzinfo else moment

    def stretch_of(self, times_s: ArrayLike) -> NDArray[np.intp]:
        return np.searchsorted([from_s + _ROUNDING_S for from_s, _ in self.stretches[1:]], times_s)

    def moment(self, t_s: float) -> datetime | time:
        return self.at(t_s) if self.has_date else self.at(t_s).time()

    def text(self, t_s: float) -> str:
        return f"{self.at(t_s):%Y-%m-%d %H:%M:%S}" if self.has_date else f"{self.at(t_s):%H:%M:%S}"

    def zone(self, t_s: float) -> str:
        moment = self.at(t_s)
        if moment.tzinfo is None:
            return "the recorder's own clock, zone not stated"
        offset = f"UTC{moment:%z}"
        return f"{moment:%Z}, {offset[:-2]}:{offset[-2:]}" if moment.utcoffset() else "UTC"

    def iso_texts(self, times_s: NDArray[np.float64]) -> list[str]:
        """ISO 8601, to the millisecond."""
        zeros = [
            np.datetime64(began.replace(tzinfo=None), "us") - _us(at_s) for at_s, began in self.stretches
        ]
        moments = np.array(zeros)[self.stretch_of(times_s)] + _us(times_s + 0.0005)
        texts = np.datetime_as_string(moments, "ms", "local" if self.stretches[0][1].tzinfo else "naive")
        return texts.tolist() if self.has_date else [text[11:] for text in texts.tolist()]

    @property
    def stops(self) -> list[tuple[float, float]]:
        """Where each later stretch begins, and for how many seconds nothing was recorded before it."""
        pairs = itertools.pairwise(self.stretches)
        return [
            (to_s, (to - start).total_seconds() - (to_s - from_s)) for (from_s, start), (to_s, to) in pairs
        ]


def _us(seconds: ArrayLike) -> NDArray[np.timedelta64]:
    return np.rint(np.multiply(seconds, 1e6)).astype("timedelta64[us]")
