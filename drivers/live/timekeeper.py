"""A live source's time, for a port, a pipe or a topic alike. It is told the time, and reads no clock.

Samples pass while they keep pace with the clock. When they run ahead or fall behind they are held, and the
clock fills their place with a gap, until steady arrivals show whether that was a backlog or a new rate.
"""

import math
from collections import deque

from drivers.blocks import EMPTY, block_of, ends_in_pause, has_pause, join
from drivers.live.cadence import LONGEST_BURST_S, Cadence
from drivers.live.haste import looks_hastened
from drivers.live.rate_keeper import RateKeeper
from drivers.live.timeline import Timeline
from drivers.protocols.base import Decoder
from drivers.resample import CubicResampler
from drivers.source import Block, SampleState

# For a board that is not heard in time to learn its rate: high enough to lose nothing of any ECG.
UNHEARD_FS_HZ = 1000.0

# Held samples may take this long to be explained before their place is a gap; longer if no rate is known.
_PATIENCE_S, _FIRST_PATIENCE_S = 2.0, 8.0
_MOST_HELD_SAMPLES = 1 << 18
_LOOK_S, _CHECK_S = 0.2, 1.0
# Samples may be this much further from the clock than a wait that is no stall. Just after a stall, what
# runs ahead is its backlog, and only this and one burst is allowed.
_SLACK_S, _AFTER_STALL_S = 0.3, 5.0
# No buffer takes longer than this to empty, or belongs to a board that is slower than this.
_LONGEST_BACKLOG_S, _SLOWEST_RUSH_HZ = 40.0, 380.0
_SPLICE_S, _LONG_LOSS_SAMPLES = 0.1, 25
_SAME_STATEMENT = 0.02
_CHANGE_SHOWN_S, _STRANGER_SHOWN_S = 3.0, 5.0


class Timekeeper:
    def __init__(self, fs_hz: float | None, burst_s: float | None, now_s: float) -> None:
        """fs_hz is the user's. burst_s is the wait between bursts to expect, and None for a serial port."""
        self.rate = RateKeeper(fs_hz)
        self.output_hz = 0.0  # fixed by `start`
        self._is_given, self._is_network = fs_hz is not None, burst_s is not None
        self._cadence = Cadence(burst_s)
        self._resampler = CubicResampler()
        self._timeline: Timeline | None = None
        self._now_s = self._arrival_s = now_s
        self._first_heard_s = math.inf
        self._next_look_s = 0.0
        self._held: deque[Block] = deque()
        self._held_from_s: float | None = None
        self._stalled_s = -math.inf
        self._owed_s = -math.inf  # how much signal a stall may have left queued at the sender
        self._changed_s, self._changed_from_hz = -math.inf, 0.0
        self._stranger_s, self._strangers, self._stranger = -math.inf, 0, ""

    @property
    def is_ready(self) -> bool:
        """Whether samples have come, and their rate is known."""
        return bool(self._held and self.rate.fs_hz)

    @property
    def is_timing(self) -> bool:
        """Whether samples are held that may soon be explained."""
        if self._held_from_s is None or not self._held or ends_in_pause(self._held[-1]):
            return False
        patience_s = _PATIENCE_S if self.rate.fs_hz else _FIRST_PATIENCE_S + 4 * self._cadence.burst_s
        return self._is_flowing and self._now_s - self._held_from_s < patience_s

    @property
    def is_holding(self) -> bool:
        return self._held_from_s is not None and self._is_flowing

    @property
    def has_no_data(self) -> bool:
        return (
            self._timeline is None or self._timeline.is_stalled or self._timeline.pause is SampleState.NO_DATA
        )

    @property
    def _is_flowing(self) -> bool:
        return self._now_s - self._arrival_s <= self._cadence.stall_s

    def faults(self) -> dict[str, str]:
        faults, fs_hz, measured_hz = {}, self.rate.fs_hz, self.rate.mismatched_hz
        if fs_hz and measured_hz and self._is_flowing:
            cure = "correct --fs or the board" if self.rate.is_stated else "the new rate is being measured"
            faults["rate_mismatch"] = (
                f"The board sends {measured_hz:g} samples a second, not {fs_hz:g}, "
                f"so there is no heart rate: {cure}"
            )
        elif self._now_s - self._changed_s < _CHANGE_SHOWN_S:
            faults["rate_mismatch"] = (
                f"The board changed from {self._changed_from_hz:g} to {fs_hz:g} samples a second"
            )
        if self._now_s - self._stranger_s < _STRANGER_SHOWN_S + 2 * self._cadence.burst_s:
            faults["second_sender"] = f"Second sender: {self._stranger}; give each a topic or name of its own"
        return faults

    def take(self, block: Block, now_s: float, decoder: Decoder | None, *, is_up: bool = True) -> Block:
        """Take what has been decoded by now, which may be nothing. Gives what follows in signal time."""
        self._now_s = now_s
        if decoder and decoder.stranger_count != self._strangers:
            self._stranger_s, self._strangers, self._stranger = (
                now_s,
                decoder.stranger_count,
                decoder.stranger,
            )
        if len(block) and decoder:
            if self._timeline and (self._timeline.is_stalled and not self._held):
                block = _after_losses(block)
            self._note_arrival(block, decoder)
        elif not self._is_flowing:
            self.rate.meter.forget()
            self._drop_held()
        if (
            self._timeline is None
            or self._held_from_s is not None
            or (len(block) and self._is_off_pace(block))
        ):
            self._hold(block)
            if not (len(block) and decoder and self._is_settled(decoder)) or self._timeline is None:
                return self._wait()
            block = self._release(self._timeline)
        elif len(block) and now_s >= self._next_look_s:
            self._next_look_s = now_s + _CHECK_S
            self.rate.check()
        return self._place(self._timeline, block, decoder, is_up)

    def start(self) -> Block:
        """Begin signal time, at the rate that is known by now. Gives the samples so far."""
        self.output_hz = self.rate.fs_hz or UNHEARD_FS_HZ
        start_s = self._now_s if self._held_from_s is None else self._held_from_s
        if not self.is_ready:
            # Samples that a stall left without a rate are lost, and their time is a gap.
            self._timeline = Timeline(self.output_hz, min(start_s, self._first_heard_s), self._cadence)
            return self._wait()
        block = join(list(self._held))
        if self._is_network:
            block = _newest(block, (self._arrival_s - start_s + LONGEST_BURST_S) * self.output_hz)
        self._timeline = Timeline(
            self.output_hz, self._arrival_s - len(block) / self.output_hz, self._cadence
        )
        self._drop_held()
        return self._timeline.advance(block, self._arrival_s)

    def _note_arrival(self, block: Block, decoder: Decoder) -> None:
        stated_hz, fs_hz = decoder.stated_fs_hz(), self.rate.fs_hz
        if self._stalled_s >= self._arrival_s:
            self._owed_s = max(self._owed_s, 0.0)
        elif self._held_from_s is None and self._now_s - self._stalled_s > _AFTER_STALL_S:
            self._owed_s = -math.inf
        self._owed_s += self._now_s - self._arrival_s - len(block) / (fs_hz or math.inf)
        self._arrival_s, self._first_heard_s = self._now_s, min(self._first_heard_s, self._now_s)
        self._cadence.note_arrival(self._now_s)
        if stated_hz and not self._is_given:
            if fs_hz is None:
                self.rate.state(stated_hz)
            elif self.rate.is_stated and abs(stated_hz / fs_hz - 1) > _SAME_STATEMENT:
                self.rate.state(stated_hz)
                self._changed_s, self._changed_from_hz = self._now_s, fs_hz
        if has_pause(block):  # words and marks may come at another pace
            self.rate.meter.pause()
        else:
            self.rate.meter.add(len(block), self._now_s)

    def _is_off_pace(self, block: Block) -> bool:
        timeline, fs_hz = self._timeline, self.rate.fs_hz
        if timeline is None or fs_hz is None:
            return True
        after_stall = self._now_s - self._stalled_s < _AFTER_STALL_S
        # A file may be poured into a port, and a wrong rate that the user insists on is only an alarm.
        if self.rate.is_stated and (self.rate.mismatched_hz or not (self._is_network or after_stall)):
            timeline.forget_lateness()
            return False
        counted_s = (
            len(block) if not has_pause(block) and not timeline.is_stalled else _ok_count(block)
        ) / fs_hz
        late_s, slack_s = timeline.late_s(self._now_s) - counted_s, self._cadence.stall_s + _SLACK_S
        if late_s > slack_s:
            return not (timeline.is_stalled or timeline.pause or has_pause(block))
        return -late_s > (2 * _SLACK_S + self._cadence.burst_s if after_stall else slack_s)

    def _hold(self, block: Block) -> None:
        if not len(block):
            return
        if self._held_from_s is None or (self.rate.fs_hz is None and ends_in_pause(self._held[-1])):
            self._drop_held()
            self._held_from_s = self._now_s
        self._held.append(block)
        if len(self._held) % 64 == 0:
            self._held = deque([_newest(join(list(self._held)), _MOST_HELD_SAMPLES)])

    def _drop_held(self) -> None:
        self._held.clear()
        self._held_from_s = None

    def _is_settled(self, decoder: Decoder) -> bool:
        before_hz = self.rate.fs_hz
        if self._now_s < self._next_look_s or (before_hz and self._timeline is None):
            return False
        self._next_look_s = self._now_s + _LOOK_S
        is_settled = self.rate.settle(decoder.recent_stamped_fs_hz(), self._may_be_backlog)
        if before_hz and self.rate.fs_hz != before_hz:
            self._changed_s, self._changed_from_hz = self._now_s, before_hz
        return is_settled

    def _may_be_backlog(self, pace_hz: float, outruns_rate: bool) -> bool:
        if self.rate.fs_hz and self._owed_s > -_PATIENCE_S:
            return True
        if self._now_s - (self._held_from_s or 0.0) > _LONGEST_BACKLOG_S:
            return False
        if not self._is_network or self.rate.is_stated or outruns_rate:
            return self._is_network and outruns_rate
        latest = _newest(join(list(self._held)), _FIRST_PATIENCE_S * pace_hz)
        return pace_hz > _SLOWEST_RUSH_HZ and looks_hastened(latest.samples[:, 0], pace_hz)

    def _wait(self) -> Block:
        timeline = self._timeline
        if timeline is None or (
            self.is_timing and (self.rate.fs_hz is None or timeline.late_s(self._now_s) < _PATIENCE_S)
        ):
            return EMPTY
        last = self._held[-1].states[-1] if self._held else SampleState.OK
        return timeline.stall(
            self._now_s, SampleState.LEAD_OFF if last == SampleState.LEAD_OFF else SampleState.NO_DATA
        )

    def _release(self, timeline: Timeline) -> Block:
        """The newest of the held samples: as many as the clock has room for."""
        fs_hz, held = self.rate.fs_hz or self.output_hz, join(list(self._held))
        self._drop_held()
        self._stalled_s = -math.inf
        room = max(timeline.late_s(self._now_s), _SPLICE_S) * fs_hz
        if len(held) <= room + _SLACK_S * fs_hz:
            return held
        return join([Block.gap(round(_SPLICE_S * fs_hz), 1, SampleState.LOST), _newest(held, room)])

    def _place(self, timeline: Timeline, block: Block, decoder: Decoder | None, is_up: bool) -> Block:
        fs_hz, now_s = self.rate.fs_hz, self._now_s
        if fs_hz is None or decoder is None or not (len(block) or is_up):
            placed = timeline.stall(now_s)
        else:
            step = fs_hz / self.output_hz * (1 + timeline.drift_share)
            span_s = decoder.counter_span / fs_hz if decoder.counter_span else None
            placed = timeline.advance(self._resampled(block, step), now_s, span_s)
        if timeline.is_stalled and timeline.has_flowed:
            self._stalled_s = now_s
        return placed

    def _resampled(self, block: Block, step: float) -> Block:
        """Whole counts stay whole, as the analysis guesses their scale from their smallest step."""
        converted = self._resampler.convert(block, step)
        if converted is block or (block.samples % 1 > 0).any():
            return converted
        return block_of(converted.samples[:, 0].round(), converted.states)


def _after_losses(block: Block) -> Block:
    """What a counter says was lost in a stall has been counted by the clock already."""
    states = block.states.tobytes()
    kept_from = states.rfind(bytes([SampleState.LOST]) * _LONG_LOSS_SAMPLES)
    return block if kept_from < 0 else block[min(kept_from + _LONG_LOSS_SAMPLES, len(block) - 1) :]


def _newest(block: Block, count: float) -> Block:
    return block[-max(round(count), 1) :]


def _ok_count(block: Block) -> int:
    return block.states.tobytes().count(SampleState.OK)
