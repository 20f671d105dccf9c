"""The heart rate, and the alarms on it."""

import math
from collections import deque
from itertools import islice
from typing import NamedTuple

from dsp.findings import Beat, Label, Status
from monitor.alarms.ledger import Ledger

_S, _V = int(Label.S), int(Label.V)
_KEPT = 32  # more than any limit counts
# As bedside monitors do, the rate is the mean of 12 intervals, or fewer once it is plainly slow or fast.
_SLOW_MS, _FAST_MS = 1200, 500
# A rhythm is irregular if this many of 12 intervals differ by this share from the one before.
_IRREGULAR_STEPS, _IRREGULAR_SHARE = 4, 0.15
# So that a rate which hovers at a limit does not flap.
_LIMIT_DELAY_S, _LIMIT_MARGIN_BPM, _HOLD_S, _SVT_SLOWS_TO = 4, 3, 5.0, 0.9
# Intervals from before a break this long say nothing of the rate after it.
_LONGEST_BREAK_S = 6.0
# One interval of a slow or fast stretch may lie this far on the other side of the limit.
_STRAY = 1.3
# Intervals that differ by less than this are as good as equal.
_EVEN = 1.16
# Beats are known about a second late. So an extreme rate sounds once this share of its beats has been
# seen, if it held from the first of them and still does.
_EARLY_SHARE, _FEWEST_SLOW_BEATS = 0.8, 3
# At rest, nothing this fast is a sinus rhythm, even if its start was not seen.
_SURELY_SVT_BPM = 180


class _Stretch(NamedTuple):
    intervals_ms: list[float]
    rate_bpm: float  # 0 if there are too few beats
    end_s: float


class RateRules:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        # Both hold the newest first.
        self._intervals_ms: list[float] = []
        self._labels: deque[int] = deque(maxlen=_KEPT)
        self._beyond_s = {"hr_high": 0, "hr_low": 0}
        self._last_beat_s = 0.0
        self._step_bits = 0  # 1 for each interval that differed much from the one before, the newest lowest
        self.mean_rr_ms = 0.0  # 0 while unknown
        self.hr_bpm: int | None = None

    @property
    def is_irregular(self) -> bool:
        return self._step_bits.bit_count() >= _IRREGULAR_STEPS

    def interrupt(self) -> None:
        self._intervals_ms.clear()
        self._labels.clear()
        self._step_bits = 0
        self._beyond_s = dict.fromkeys(self._beyond_s, 0)
        self.mean_rr_ms, self.hr_bpm = 0.0, None

    def on_beat(self, beat: Beat) -> None:
        rr_ms, at_s, limits = beat.rr_ms, beat.at_s, self._ledger.limits
        if at_s - rr_ms / 1000 - self._last_beat_s > _LONGEST_BREAK_S:
            self.interrupt()
        self._last_beat_s = at_s
        self._labels.appendleft(beat.label)
        self._follow_rate(rr_ms)
        slow_ms, next_ms = 60_000 / limits.extreme_brady_bpm / _STRAY, beat.next_rr_ms
        if rr_ms > slow_ms:
            self._judge_slow(math.nan)
        if next_ms > slow_ms:
            self._judge_slow(next_ms)
        if rr_ms * limits.extreme_tachy_bpm < _STRAY * 60_000 or rr_ms * limits.svt_bpm < _STRAY * 60_000:
            self._judge_fast(next_ms)
            self._judge_svt()

    def _follow_rate(self, rr_ms: float) -> None:
        intervals, count = self._intervals_ms, 12
        intervals.insert(0, rr_ms)
        del intervals[_KEPT:]
        if rr_ms > _SLOW_MS and min(intervals[:3]) > _SLOW_MS:
            count = 4
        elif rr_ms < _FAST_MS and max(intervals[:8]) < _FAST_MS:
            count = 8
        if len(recent := intervals[:count]) >= 2:
            self.mean_rr_ms = mean_ms = sum(recent) / len(recent)
            self.hr_bpm = int(60_000 / mean_ms + 0.5)
            is_step = abs(rr_ms - recent[1]) > _IRREGULAR_SHARE * mean_ms
            self._step_bits = (self._step_bits << 1 | is_step) & 0xFFF

    def on_silence(self, status: Status) -> None:
        """An overdue beat will end an interval at least as long as the silence."""
        if status.silent_from_s - self._last_beat_s < 0.1:
            self._judge_slow(1000 * status.silent_s)

    def on_second(self, status: Status) -> None:
        hr_bpm, limits, on = self.hr_bpm, self._ledger.limits, self._ledger.on
        if hr_bpm is None:
            return
        high = hr_bpm > limits.hr_high_bpm - _LIMIT_MARGIN_BPM * ("hr_high" in on)
        low = hr_bpm < limits.hr_low_bpm + _LIMIT_MARGIN_BPM * ("hr_low" in on)
        if not (high or low):
            self._beyond_s["hr_high"] = self._beyond_s["hr_low"] = 0
            return
        for kind, beyond, limit_bpm in (
            ("hr_high", high, limits.hr_high_bpm),
            ("hr_low", low, limits.hr_low_bpm),
        ):
            seconds = self._beyond_s[kind] = self._beyond_s[kind] + 1 if beyond else 0
            if seconds >= _LIMIT_DELAY_S or (beyond and kind in on):
                onset_s = status.known_s - seconds
                self._ledger.begin(kind, onset_s, f"{hr_bpm}/min", hr_bpm=hr_bpm, limit_bpm=limit_bpm)
                self._ledger.hold(kind, status.known_s, _HOLD_S)

    def _last(self, beat_count: int, next_ms: float = math.nan) -> _Stretch:
        """The last beats, counting one that follows at next_ms, if that is known."""
        ahead_ms = [next_ms] if next_ms > 0 else []
        intervals_ms = ahead_ms + self._intervals_ms[: beat_count - 1 - len(ahead_ms)]
        return _Stretch(
            intervals_ms, self._rate_bpm(beat_count, next_ms), self._last_beat_s + sum(ahead_ms) / 1000
        )

    def _rate_bpm(self, beat_count: int, next_ms: float = math.nan) -> float:
        """Of the same beats, or 0 if there are too few."""
        ahead_ms, count = (next_ms, beat_count - 2) if next_ms > 0 else (0.0, beat_count - 1)
        if len(self._intervals_ms) < count:
            return 0.0
        return 60_000 * (beat_count - 1) / sum(self._intervals_ms[:count], ahead_ms)

    def _keep_on(self, kind: str, stretch: _Stretch, limit_bpm: float) -> None:
        intervals_ms, rate_bpm, end_s = stretch
        self._ledger.begin(
            kind, end_s - sum(intervals_ms) / 1000, f"{rate_bpm:.0f}/min",
            rate_bpm=round(rate_bpm), beats=len(intervals_ms) + 1, limit_bpm=limit_bpm,
        )  # fmt: skip
        self._ledger.hold(kind, end_s + 0.2, _HOLD_S + 1.5 * max(intervals_ms) / 1000)

    def _judge_slow(self, next_ms: float) -> None:
        limits = self._ledger.limits
        limit_bpm = limits.extreme_brady_bpm + 2 * _LIMIT_MARGIN_BPM * ("extreme_brady" in self._ledger.on)
        slow_ms, count = 60_000 / limit_bpm / _EVEN, limits.extreme_brady_beats
        whole = self._last(count, next_ms)
        begun = self._last(max(math.ceil(_EARLY_SHARE * count), _FEWEST_SLOW_BEATS), next_ms)
        # One long pause among ordinary beats is no bradycardia.
        if 0 < whole.rate_bpm < limit_bpm and sorted(whole.intervals_ms)[-2] > slow_ms:
            self._keep_on("extreme_brady", whole, limits.extreme_brady_bpm)
        elif 0 < begun.rate_bpm < limit_bpm and min(begun.intervals_ms) > slow_ms:
            self._keep_on("extreme_brady", begun, limits.extreme_brady_bpm)

    def _judge_fast(self, next_ms: float) -> None:
        limits = self._ledger.limits
        limit_bpm = limits.extreme_tachy_bpm - 2 * _LIMIT_MARGIN_BPM * ("extreme_tachy" in self._ledger.on)
        fast_ms, count = _STRAY * 60_000 / limit_bpm, limits.extreme_tachy_beats
        early_count = math.ceil(_EARLY_SHARE * count)
        if self._rate_bpm(count, next_ms) > limit_bpm:
            self._keep_on("extreme_tachy", self._last(count, next_ms), limits.extreme_tachy_bpm)
        elif self._rate_bpm(early_count, next_ms) > limit_bpm:
            begun = self._last(early_count, next_ms)
            if max(begun.intervals_ms[0], begun.intervals_ms[-1]) < fast_ms:
                self._keep_on("extreme_tachy", begun, limits.extreme_tachy_bpm)

    def _judge_svt(self) -> None:
        limits, on = self._ledger.limits, self._ledger.on
        limit_bpm = limits.svt_bpm * (_SVT_SLOWS_TO if "svt" in on else 1)
        if self._rate_bpm(limits.svt_beats + 1) < limit_bpm:
            return
        intervals_ms, rate_bpm, _ = stretch = self._last(limits.svt_beats + 1)
        if max(intervals_ms) * limit_bpm > _EVEN * 60_000:
            return
        labels = list(islice(self._labels, limits.svt_beats))
        if _V in labels or "vt" in on or "af" in on:
            return
        regular = max(intervals_ms) < _EVEN * min(intervals_ms)
        if "svt" in on or 2 * labels.count(_S) > len(labels) or (regular and rate_bpm >= _SURELY_SVT_BPM):
            self._keep_on("svt", stretch._replace(intervals_ms=intervals_ms[:-1]), limits.svt_bpm)
