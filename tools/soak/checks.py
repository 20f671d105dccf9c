"""What both soaks watch: memory, time, alarms, and their way to a subscriber."""

import json
import math
import statistics
import time
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import psutil
from paho.mqtt.client import MQTTMessage

from monitor.common.events import Event

_BLIND_SHARE_WINDOW_S = 10
_GAP_NOTICED_WITHIN_S = 1
MOST_MEMORY_GROWTH = 0.05
MOST_COST_GROWTH = 0.25


class Check(NamedTuple):
    name: str
    result: str
    passed: bool


def _early_and_late(values: Sequence[float]) -> tuple[float, float]:
    """The medians of the second quarter and the last. During the first, buffers and caches fill."""
    quarter = max(1, len(values) // 4)
    return statistics.median(values[-3 * quarter :][:quarter]), statistics.median(values[-quarter:])


class MemoryLog:
    def __init__(self) -> None:
        self._sizes_mb: list[float] = []

    def note(self) -> float:
        self._sizes_mb.append(psutil.Process().memory_info().rss / 1e6)
        return self._sizes_mb[-1]

    def check(self) -> Check:
        early_mb, late_mb = _early_and_late(self._sizes_mb)
        return Check(
            f"Memory grows by under {MOST_MEMORY_GROWTH:.0%}",
            f"{early_mb:.0f} MB in the second quarter, {late_mb:.0f} MB in the last",
            late_mb < early_mb * (1 + MOST_MEMORY_GROWTH),
        )


class CostLog:
    """The CPU time that an hour of signal takes, as the run gets older."""

    def __init__(self) -> None:
        self._marks = [(0.0, time.process_time())]

    def note(self, signal_s: float) -> None:
        if signal_s > self._marks[-1][0]:
            self._marks.append((signal_s, time.process_time()))

    def check(self) -> Check:
        costs_s = [3600 * (new[1] - old[1]) / (new[0] - old[0]) for old, new in pairwise(self._marks)]
        early_s, late_s = _early_and_late(costs_s)
        return Check(
            f"The CPU time for an hour of signal grows by under {MOST_COST_GROWTH:.0%}",
            f"{early_s:.2f} s in the second quarter, {late_s:.2f} s in the last",
            late_s < early_s * (1 + MOST_COST_GROWTH),
        )


class AlarmLog:
    """Counts a run's alarm events, and keeps only those that the subscriber has yet to hear."""

    def __init__(self) -> None:
        self.counts: Counter[tuple[str, str]] = Counter()  # by kind and state
        self._sent: set[str] = set()
        self._heard: set[str] = set()
        self._gap_ended_s = self._loss_raised_s = -math.inf
        self._at_gaps: Counter[str] = Counter()

    def note_sent(self, alarm: Event) -> None:
        self.counts[alarm["kind"], alarm["state"]] += 1
        self._sent.add(alarm["id"])
        # A gap that the soak plays is also missing data, just before `no_data` and for 10 s after it.
        change = alarm["kind"], alarm["state"]
        if change == ("no_data", "raised"):
            self._at_gaps["data_loss"] += alarm["t"] - self._loss_raised_s < _GAP_NOTICED_WITHIN_S
            self._gap_ended_s, self._loss_raised_s = math.inf, -math.inf
        elif change == ("no_data", "cleared"):
            self._gap_ended_s = alarm["t"]
        elif change == ("data_loss", "raised") and "lost_share" in alarm["evidence"]:
            if alarm["t"] < self._gap_ended_s + _BLIND_SHARE_WINDOW_S:
                self._at_gaps["data_loss"] += 1
            else:
                self._loss_raised_s = alarm["t"]

    def note_heard(self, message: MQTTMessage) -> None:
        self._heard.add(json.loads(message.payload)["id"])

    def unheard_count(self) -> int:
        for alarm_id in [each for each in self._sent if each in self._heard]:
            self._sent.remove(alarm_id)
            self._heard.remove(alarm_id)
        return len(self._sent)

    def check_heard(self) -> Check:
        total, unheard = self.counts.total(), self.unheard_count()
        return Check(
            "Every alarm event reaches a subscriber", f"{total - unheard:,} of {total:,}", not unheard
        )

    def check_raised(self, kinds: Iterable[str]) -> Check:
        counts = {kind: self.counts[kind, "raised"] for kind in kinds}
        result = ", ".join(f"`{kind}` {count:,}" for kind, count in counts.items())
        return Check("What was played raises its alarms", result, all(counts.values()))

    def check_never(self, kinds: tuple[str, ...]) -> Check:
        count = sum(self.counts[kind, "raised"] - self._at_gaps[kind] for kind in kinds)
        result = f"{count} raised, besides {self._at_gaps.total()} at the edges of played gaps"
        return Check(f"No {' or '.join(f'`{kind}`' for kind in kinds)}", result, not count)
