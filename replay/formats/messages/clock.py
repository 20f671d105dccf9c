"""Gives each sample of a message its stamp."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from drivers.json_samples import JsonSamples

_MIN_STEADY_SHARE = 0.8


@dataclass(frozen=True)
class Clock:
    counts: bool  # it goes by the messages' counter, since they have no time
    period: float = 0.0  # from one sample to the next in a packet; 0 if the packets' stamps are too uneven
    marks_last: bool = True  # a packet's stamp is that of its last sample, and not of its first

    def stamps(self, message: JsonSamples, count: int) -> list[float]:
        own = own_stamps(message, self.counts)
        if len(own) == count:
            return own
        first = (own[-1] if own else math.nan) - self.period * (count - 1) * self.marks_last
        if self.counts:  # in samples, whatever the counter counts
            first = round(first / self.period, 3) if self.period else math.nan
            return [first + place for place in range(count)]
        return [first + place * self.period for place in range(count)]


def own_stamps(message: JsonSamples, counts: bool) -> list[float]:
    if not counts:
        return message.stamps
    return [] if message.counter is None else [message.counter]


def study_clock(packets: Sequence[JsonSamples], sizes: Sequence[int], counts: bool) -> Clock:
    """Stamps that keep step with the samples are spread over them, so that one lost packet is a gap."""
    stamps = np.array([(own_stamps(packet, counts) or [math.nan])[-1] for packet in packets])
    steps = np.diff(stamps)
    rising = steps > 0
    if not rising.any():
        return Clock(counts)
    best, best_count = Clock(counts), _MIN_STEADY_SHARE * len(steps)
    for marks_last, spanned in ((True, np.array(sizes[1:])[rising]), (False, np.array(sizes[:-1])[rising])):
        surplus = steps[rising] / np.median(steps[rising] / spanned) - spanned
        on_time = np.abs(surplus) < 1
        if on_time.sum() > best_count and surplus.min() > -1:
            period = float(steps[rising][on_time].sum() / spanned[on_time].sum())
            best, best_count = Clock(counts, period, marks_last), on_time.sum()
    return best
