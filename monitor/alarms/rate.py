"""The heart rate, and the alarms on it."""

from collections import deque
from itertools import islice

from dsp.findings import Beat, Label, Status
from monitor.alarms.episodes import Episodes

_S, _V = int(Label.S), int(Label.V)
_SLOW_MS = 1200
_FAST_MS = 500
_IRREGULAR_SHARE = 0.15
_LIMIT_DELAY_S = 4
_LIMIT_MARGIN_BPM = 3
_HOLD_S = 5.0
# At rest, nothing this fast is a sinus rhythm, even if its start was not seen.
_SURELY_SVT_BPM = 180


class RateRules:
    def __init__(self, episodes: Episodes) -> None:
        self._episodes = episodes
        # Both hold the newest first.
        self._intervals_ms: deque[float] = deque(maxlen=32)
        self._labels: deque[int] = deque(maxlen=32)
        self._beyond_s = {"hr_high": 0, "hr_low": 0}
        self.mean_rr_ms = 0.0  # 0 while unknown

    @property
    def hr_bpm(self) -> int | None:
        return int(60_000 / self.mean_rr_ms + 0.5) if self.mean_rr_ms else None

    @property
    def is_irregular(self) -> bool:
        """A quarter or more of the last intervals differ much from the one before."""
        recent = list(islice(self._intervals_ms, 13))
        step_ms = _IRREGULAR_SHARE * self.mean_rr_ms
        steps = 0
        for k in range(1, len(recent)):
            steps += abs(recent[k] - recent[k - 1]) > step_ms
        return steps >= 4

    def interrupt(self) -> None:
        self._intervals_ms.clear()
        self._labels.clear()
        self._beyond_s = dict.fromkeys(self._beyond_s, 0)
        self.mean_rr_ms = 0.0

    def on_beat(self, beat: Beat) -> None:
        rr_ms, limits, intervals = beat.rr_ms, self._episodes.limits, self._intervals_ms
        intervals.appendleft(rr_ms)
        self._labels.appendleft(beat.label)
        # Twelve intervals, or fewer once the rate is plainly slow or fast, as bedside monitors do.
        count = 12
        if rr_ms > _SLOW_MS and min(islice(intervals, 3)) > _SLOW_MS:
            count = 4
        elif rr_ms < _FAST_MS and max(islice(intervals, 8)) < _FAST_MS:
            count = 8
        if len(intervals) >= 2:
            count = min(count, len(intervals))
            self.mean_rr_ms = sum(islice(intervals, count)) / count
        if rr_ms * limits.extreme_brady_bpm > 45_000:
            self._judge_slow(beat)
        if rr_ms * min(limits.extreme_tachy_bpm, limits.svt_bpm) < 75_000:
            self._judge_fast(beat)
            self._judge_svt(beat)

    def on_second(self, status: Status) -> None:
        hr_bpm, limits, on = self.hr_bpm, self._episodes.limits, self._episodes.on
        if hr_bpm is None:
            return
        high = hr_bpm > limits.hr_high_bpm - _LIMIT_MARGIN_BPM * ("hr_high" in on)
        low = hr_bpm < limits.hr_low_bpm + _LIMIT_MARGIN_BPM * ("hr_low" in on)
        for kind, beyond, limit_bpm in (
            ("hr_high", high, limits.hr_high_bpm),
            ("hr_low", low, limits.hr_low_bpm),
        ):
            seconds = self._beyond_s[kind] = self._beyond_s[kind] + 1 if beyond else 0
            if seconds >= _LIMIT_DELAY_S or (beyond and kind in on):
                onset_s = status.known_s - seconds
                self._episodes.begin(kind, onset_s, f"{hr_bpm}/min", hr_bpm=hr_bpm, limit_bpm=limit_bpm)
                self._episodes.hold(kind, status.known_s, _HOLD_S)

    def _last(self, beat_count: int) -> tuple[list[float], float]:
        """The intervals between the last beats and their rate, which is 0 if there are too few."""
        intervals = list(islice(self._intervals_ms, beat_count - 1))
        return intervals, 60_000 * len(intervals) / sum(intervals) if len(
            intervals
        ) == beat_count - 1 else 0.0

    def _keep_on(
        self, kind: str, beat: Beat, intervals_ms: list[float], rate_bpm: float, limit_bpm: float
    ) -> None:
        self._episodes.begin(
            kind, beat.at_s - sum(intervals_ms) / 1000, f"{rate_bpm:.0f}/min",
            rate_bpm=round(rate_bpm), beats=len(intervals_ms) + 1, limit_bpm=limit_bpm,
        )  # fmt: skip
        self._episodes.hold(kind, beat.at_s + 0.2, _HOLD_S + 1.5 * max(intervals_ms) / 1000)

    def _judge_slow(self, beat: Beat) -> None:
        limits = self._episodes.limits
        intervals, rate_bpm = self._last(limits.extreme_brady_beats)
        limit_bpm = limits.extreme_brady_bpm + _LIMIT_MARGIN_BPM * ("extreme_brady" in self._episodes.on)
        # One long pause among ordinary beats is no bradycardia.
        if 0 < rate_bpm < limit_bpm and sorted(intervals)[-2] * limit_bpm > 54_000:
            self._keep_on("extreme_brady", beat, intervals, rate_bpm, limits.extreme_brady_bpm)

    def _judge_fast(self, beat: Beat) -> None:
        limits = self._episodes.limits
        intervals, rate_bpm = self._last(limits.extreme_tachy_beats)
        if rate_bpm > limits.extreme_tachy_bpm - 2 * _LIMIT_MARGIN_BPM * (
            "extreme_tachy" in self._episodes.on
        ):
            self._keep_on("extreme_tachy", beat, intervals, rate_bpm, limits.extreme_tachy_bpm)

    def _judge_svt(self, beat: Beat) -> None:
        limits, on = self._episodes.limits, self._episodes.on
        intervals, rate_bpm = self._last(limits.svt_beats + 1)
        labels = list(islice(self._labels, limits.svt_beats))
        limit_bpm = limits.svt_bpm * (0.9 if "svt" in on else 1)
        if (
            rate_bpm < limit_bpm
            or max(intervals) * limit_bpm > 70_000
            or _V in labels
            or "vt" in on
            or "af" in on
        ):
            return
        regular = max(intervals) < 1.15 * min(intervals)
        if "svt" in on or 2 * labels.count(_S) > len(labels) or (regular and rate_bpm >= _SURELY_SVT_BPM):
            self._keep_on("svt", beat, intervals[:-1], rate_bpm, limits.svt_bpm)
