"""Keeping signal time true when samples stop, go missing or are not sent at the sample rate."""

import math

import numpy as np

from drivers.blocks import EMPTY, ends_in_pause, join
from drivers.live.cadence import Cadence
from drivers.source import Block, SampleState

_BACKLOG_WAIT_S = 0.3
_RELOCK_S = 0.2  # filling stays this far behind, to leave room for the frames that prove a new lock
_PAUSE_SLACK_S = 0.15
# The least shortfall that is taken for a loss. With a counter, only whole turns of it can be missing.
_COUNTED_LOSS_S = 0.1
_UNCOUNTED_LOSS_S = 0.4
# The most that a board's clock may be off. Once that has added up to this long, each second more is made
# good by this share of the rate.
_DRIFT_SHARE, _FREE_DRIFT_S, _SHARE_PER_DRIFT_S = 0.03, 1.5, 0.02


class Timeline:
    """Fills in what did not arrive. It is told the time, and counts samples whenever they flow."""

    def __init__(self, fs_hz: float, start_s: float, cadence: Cadence | None = None) -> None:
        self._fs_hz = fs_hz
        self._cadence = cadence or Cadence(None)
        self._start_s = start_s
        self._given_s = 0.0
        self._covered_s = start_s  # the host time that the samples given so far reach
        self._reach_s = start_s  # the same, but it forgets no more than a clock's drift explains
        self._drift_s = 0.0
        self._arrival_s = start_s
        self._held: list[Block] = []
        self._held_since_s = 0.0
        self._shortfall_s = 0.0
        self.pause: SampleState | None = None  # the state of the last sample, if a lead is off or data lacks
        self.is_stalled = True
        self.has_flowed = False

    @property
    def drift_share(self) -> float:
        """By how much to shrink the signal, so that its time keeps near the clock's."""
        excess_s = max(abs(self._drift_s) - _FREE_DRIFT_S, 0.0)
        return math.copysign(min(excess_s * _SHARE_PER_DRIFT_S, _DRIFT_SHARE), self._drift_s)

    def late_s(self, now_s: float) -> float:
        """How far the samples so far fall short of the clock."""
        return now_s - self._reach_s - sum(map(self._duration_s, self._held))

    def forget_lateness(self) -> None:
        """For samples that are counted however they come."""
        if not self.is_stalled:
            self._reach_s, self._drift_s = self._covered_s, 0.0

    def advance(self, block: Block, now_s: float, counter_span_s: float | None = None) -> Block:
        """Take what has arrived by now, which may be nothing, and give what follows in signal time."""
        if not len(block):
            if self._held and now_s - self._held_since_s >= self._backlog_wait_s():
                return self._give(self._release(counter_span_s))
            is_late = now_s - self._arrival_s > self._cadence.stall_s
            return self.stall(now_s) if self.is_stalled or is_late else EMPTY
        wait_s, self._arrival_s = now_s - self._arrival_s, now_s
        if self.is_stalled:
            return self._give(self._resume(block, now_s))
        if not self._held and (self.pause or ends_in_pause(block)):
            given = self._give(self._time_pause(block, now_s))
            self._reach_s = self._covered_s
            return given
        given = self._give(self._follow(block, now_s, counter_span_s))
        drift_s = min(max(-self.late_s(now_s), -_DRIFT_SHARE * wait_s), _DRIFT_SHARE * wait_s)
        self._reach_s, self._drift_s = self._reach_s - drift_s, self._drift_s + drift_s
        return given

    def stall(self, now_s: float, state: SampleState = SampleState.NO_DATA) -> Block:
        """Fill the time up to now, and go on filling until samples come."""
        held = self._give(self._release(None)) if self._held else EMPTY
        # What ran ahead is paid back, unless that would put off the alarm.
        self._covered_s = self._reach_s = min(self._reach_s, now_s)
        self.is_stalled = True
        return join([held, self._give(self._fill(now_s - _RELOCK_S - self._covered_s, state))])

    def _resume(self, block: Block, now_s: float) -> Block:
        # A counter says nothing across a stall, and the clock has covered that time already.
        block = block[int(np.argmax(block.states != SampleState.LOST)) :]
        if self.has_flowed:  # nor does a time stamp, which may make a pause of the same time
            surplus = round((self._covered_s + self._duration_s(block) - now_s) * self._fs_hz)
            block = block[max(0, min(surplus, int(np.argmin(block.states)))) :]
        gap = self._fill(now_s - self._covered_s - self._duration_s(block), SampleState.NO_DATA)
        self._covered_s, self.is_stalled, self.has_flowed = now_s, False, True
        return join([gap, block])

    def _follow(self, block: Block, now_s: float, counter_span_s: float | None) -> Block:
        """Pass samples on, unless too few came: then wait a moment to see if they are late or lost."""
        if not self._held:
            self._held_since_s, self._shortfall_s = now_s, np.inf
        self._held.append(block)
        shortfall_s = now_s - self._covered_s - sum(map(self._duration_s, self._held))
        self._shortfall_s = min(self._shortfall_s, shortfall_s)
        if self._loss_s(counter_span_s) and now_s - self._held_since_s < self._backlog_wait_s():
            return EMPTY
        return self._release(counter_span_s)

    def _backlog_wait_s(self) -> float:
        return _BACKLOG_WAIT_S + self._cadence.burst_s

    def _loss_s(self, counter_span_s: float | None) -> float:
        if counter_span_s is None:
            return self._shortfall_s if self._shortfall_s > _UNCOUNTED_LOSS_S else 0.0
        if self._shortfall_s > _COUNTED_LOSS_S:
            return round(self._shortfall_s / counter_span_s) * counter_span_s
        return 0.0

    def _release(self, counter_span_s: float | None) -> Block:
        blocks, self._held = self._held, []
        if loss_s := self._loss_s(counter_span_s):
            blocks.insert(0, self._fill(loss_s, SampleState.LOST))
        self._covered_s = self._arrival_s
        return join(blocks)

    def _time_pause(self, block: Block, now_s: float) -> Block:
        """Words and marks come faster or slower than samples would, so the clock bounds their number."""
        is_off = (block.states == SampleState.LEAD_OFF) | (block.states == SampleState.NO_DATA)
        state = self.pause or SampleState(block.states[-1])
        slack_s = _PAUSE_SLACK_S + self._cadence.burst_s / 2
        ahead_s = self._covered_s + self._duration_s(block) - now_s
        # A file poured into a pseudo-terminal outruns the clock altogether, and is simply counted.
        is_poured = self._given_s + self._duration_s(block) > 2 * (now_s - self._start_s) + 1
        if ahead_s > slack_s and not is_poured:
            surplus = round((ahead_s - slack_s) * self._fs_hz)
            block = block[~is_off | (np.cumsum(is_off) > surplus)]
        padding = self._fill(-ahead_s - _UNCOUNTED_LOSS_S, state)
        self._covered_s += self._duration_s(block)
        if is_off[-1]:
            return join([padding, block])
        # Make up what is still owed before the signal resumes.
        owed = self._fill(now_s - self._covered_s if len(padding) else 0.0, state)
        self._covered_s = now_s
        return join([padding, owed, block])

    def _fill(self, duration_s: float, state: SampleState) -> Block:
        count = round(duration_s * self._fs_hz)
        if count <= 0:
            return EMPTY
        self._covered_s += count / self._fs_hz
        return Block.gap(count, 1, state)

    def _give(self, block: Block) -> Block:
        if len(block):
            self._given_s += self._duration_s(block)
            self._reach_s += self._duration_s(block)
            self.pause = SampleState(block.states[-1]) if ends_in_pause(block) else None
        return block

    def _duration_s(self, block: Block) -> float:
        return len(block) / self._fs_hz
