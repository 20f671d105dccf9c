"""Which sample rate to work at: the one that was given or stated, or else the pace of steady arrivals."""

from collections.abc import Callable

from drivers.live.rate import ROUNDING, Pace, RateMeter
from drivers.source import MAX_FS_HZ, MIN_FS_HZ

# Steady stretches, in seconds. The first is enough for a common rate, and a jittery link needs the last.
_FIRST_STRETCHES_S = (1.5, 3.0, 6.0, 12.0)
# A link that is throttled for a while looks like a slower board, so a change takes longer to believe.
_CHANGE_S, _UNCOMMON_CHANGE_S = 4.0, 8.0
_CHECK_STRETCHES_S = (24.0, 6.0)
_MISMATCH, _MATCH = 0.02, 0.015
# How sure a short stretch must be, and a long one. A measured rate is corrected by as much without a word.
_FINE, _MOST_DOUBT = 0.03, 0.08
_GROSS = 0.1
# A wrong --fs is seldom further out than this, and a buffer is seldom emptied more slowly.
_LIKELIEST_MISTAKE = 2.1


class RateKeeper:
    def __init__(self, fs_hz: float | None) -> None:
        self.meter = RateMeter()
        self.fs_hz = fs_hz
        self.is_stated = fs_hz is not None
        self.mismatched_hz: float | None = None  # the steady pace, while it is not `fs_hz`

    def state(self, fs_hz: float) -> None:
        self.fs_hz, self.is_stated, self.mismatched_hz = fs_hz, True, None
        self.meter.forget()

    def check(self) -> None:
        """While samples flow: whether a stated rate is wrong, or a measured one a little off."""
        if not self.fs_hz:
            return
        for stretch_s in _CHECK_STRETCHES_S[bool(self.mismatched_hz) :]:
            if pace := self.meter.steady_pace(stretch_s):
                if not self.is_stated:
                    if ROUNDING < pace.error(self.fs_hz) < _MOST_DOUBT and stretch_s == _CHECK_STRETCHES_S[0]:
                        self.fs_hz = pace.rounded_hz
                elif pace.error(self.fs_hz) > _MISMATCH:
                    self.mismatched_hz = pace.rounded_hz
                elif pace.error(self.fs_hz) + 2 * pace.doubt < _MATCH or pace.error(self.fs_hz) < 0:
                    self.mismatched_hz = None
                return

    def settle(self, stamped_hz: float | None, may_be_backlog: Callable[[float, bool], bool]) -> bool:
        """While samples are held: whether their rate is now known.

        may_be_backlog is given a pace, and whether the rate is surely lower than that.
        """
        pace = self._latest_pace()
        if pace is None:
            return False
        if self.fs_hz and pace.error(self.fs_hz) < _MISMATCH:
            self.mismatched_hz = None
            self.meter.forget()
            return True
        # Stamps that imply a faster rate than arrives count something other than time.
        by_stamps_hz = stamped_hz if stamped_hz and pace.rate_hz > (1 + _GROSS) * stamped_hz else None
        told_hz = self.fs_hz if self.is_stated else by_stamps_hz
        outruns = bool(told_hz and pace.rate_hz > _LIKELIEST_MISTAKE * told_hz) or bool(by_stamps_hz)
        if pace.rate_hz > (self.fs_hz or 0) and may_be_backlog(pace.rate_hz, outruns):
            return False
        if self.fs_hz:
            if not self.is_stated:
                self.mismatched_hz = pace.rounded_hz
            if not (pace := self._lasting_change(self.fs_hz)):
                return False
        if told_hz or not MIN_FS_HZ <= pace.rounded_hz <= MAX_FS_HZ:
            self.fs_hz, self.is_stated = told_hz or self.fs_hz, bool(told_hz)
            self.mismatched_hz = pace.rounded_hz
            return self.is_stated
        self.fs_hz, self.mismatched_hz = pace.rounded_hz, None
        return True

    def _latest_pace(self) -> Pace | None:
        for stretch_s in _FIRST_STRETCHES_S:
            pace = self.meter.steady_pace(stretch_s)
            is_quick = stretch_s == _FIRST_STRETCHES_S[0] and self.fs_hz is None
            most_doubt = ROUNDING if is_quick else _FINE if stretch_s < _CHANGE_S else _MOST_DOUBT
            if pace and pace.doubt <= most_doubt and (pace.common_hz or not is_quick):
                return pace
        return None

    def _lasting_change(self, fs_hz: float) -> Pace | None:
        for stretch_s in (_CHANGE_S, _UNCOMMON_CHANGE_S, 2 * _UNCOMMON_CHANGE_S):
            pace = self.meter.steady_pace(stretch_s)
            is_sure = pace and pace.doubt <= _FINE and (pace.common_hz or stretch_s > _CHANGE_S)
            if pace and is_sure:
                return pace if pace.error(fs_hz) > _MISMATCH else None
        return None
