"""A live board, as a source."""

import logging
import math
import time

from drivers.blocks import EMPTY, ends_in_pause, has_pause, in_millivolts, join, part
from drivers.gain_check import GainCheck
from drivers.live.cadence import Cadence
from drivers.live.connection import Connection
from drivers.live.inlet import Inlet
from drivers.live.rate import RateKeeper
from drivers.live.read_schedule import BLOCK_S, ReadSchedule
from drivers.live.timeline import Timeline
from drivers.options import check_options, describe_scale
from drivers.resample import CubicResampler
from drivers.source import (
    MAX_FS_HZ,
    MIN_FS_HZ,
    Block,
    Origin,
    SampleState,
    Source,
    SourceError,
    SourceInfo,
    SourceOptions,
)

_SHORTEST_POLL_S = 0.001  # or a fast board would be read a sample at a time
_BOOT_S = 3.0  # opening the port restarts an Arduino
_DIALOGUE_S = 2.0
_LONGEST_TIMING_S = 6.0
# For a board that is not heard in time to state its rate: high enough to lose nothing of any ECG.
_UNHEARD_FS_HZ = 1000.0

_log = logging.getLogger(__name__)


class BoardSource(Source):
    """Samples at the one rate in `info`, without gaps, whatever the board and its cable do.

    If the board's rate is learned or changes after opening, its samples are interpolated to that rate.
    An inlet that ends gives NO_DATA for `linger_s` more, and then the source ends too.
    """

    def __init__(self, port: str | Inlet, options: SourceOptions, *, linger_s: float = 0.0) -> None:
        check_options(options)
        self._options = options
        self._linger_s = linger_s
        self._end_s = math.inf
        self._resampler = CubicResampler()
        self._schedule = ReadSchedule()
        self._samples_to_decision: int | None = None  # at the board's own rate
        self._untimed: list[Block] = []  # samples that wait for their rate to be known
        self._untimed_state = SampleState.NO_DATA
        self._untimed_since_s = self._arrival_s = self._polled_s = time.monotonic()
        self._connection = Connection(port, options)
        self._inlet = self._connection.inlet
        self._cadence = Cadence(self._inlet.burst_s)
        self._rate = self._new_rate(options.fs_hz)
        try:
            self._wait_for_board()
        except BaseException:
            self._connection.close()
            raise
        decoder = self._connection.decoder
        self._counts_per_mv = options.gain_counts_per_mv or (decoder.counts_per_mv if decoder else None)
        self.info = self._describe()
        gain = options.gain_counts_per_mv
        self._gain_check = GainCheck(self.info.fs_hz, gain) if gain else None
        start_s = self._untimed_since_s if self._untimed else time.monotonic()
        if self._untimed and self._rate.fs_hz:
            start_s = self._arrival_s - sum(map(len, self._untimed)) / self._rate.fs_hz
        self._timeline = Timeline(self.info.fs_hz, start_s, self._cadence)
        self._to_skip = round(options.start_s * self.info.fs_hz)
        self._to_give = None if options.duration_s is None else round(options.duration_s * self.info.fs_hz)
        self._ready = self._place(EMPTY)

    def read(self) -> Block | None:
        block, self._ready = self._ready, EMPTY
        if self._to_give == 0 or (not len(block) and self._polled_s >= self._end_s):
            return None
        if not len(block):
            try:
                arrived = self._poll()
            except SourceError:  # a late or changed board: the connection keeps the reason for `faults`
                arrived = EMPTY
            block = self._place(arrived)
        block = in_millivolts(self._clip(block), self._counts_per_mv)
        self._check_gain(block)
        return block

    def expect_decision(self, sample_count: int) -> None:
        board_hz = self._rate.fs_hz or self.info.fs_hz
        self._samples_to_decision = max(1, int((sample_count + self._to_skip) * board_hz / self.info.fs_hz))

    def faults(self) -> dict[str, str]:
        faults = {}
        if self._timeline.is_stalled or self._timeline.pause is SampleState.NO_DATA:
            faults["no_data"] = f"No data: {self._problem()}"
        elif (measured_hz := self._rate.mismatched_hz) and self._rate.fs_hz:
            faults["rate_mismatch"] = (
                f"The board sends {measured_hz:g} samples a second, not {self._rate.fs_hz:g}, "
                "so heart rates are wrong: correct --fs or the board"
            )
        return faults

    def close(self) -> None:
        self._connection.close()

    def _new_rate(self, stated_hz: float | None) -> RateKeeper:
        return RateKeeper(stated_hz, in_bursts=self._inlet.burst_s is not None)

    def _check_gain(self, block: Block) -> None:
        """Only words: to stop a live monitor, or to hold back its alarms, could cost more than it saves."""
        if check := self._gain_check:
            check.add(block)
            if check.problem:
                _log.warning("%s", check.problem)
            self._gain_check = None if check.is_settled else check

    def _wait_for_board(self) -> None:
        deadline_s = time.monotonic() + _BOOT_S + _DIALOGUE_S * self._connection.needs_starting
        while not (self._untimed and self._rate.fs_hz):
            self._keep_untimed(self._poll())
            if self._rate.fs_hz is None and self._rate.mismatched_hz:
                raise SourceError(f"On {self._inlet.name} {self._problem()}.")
            if self._inlet.has_ended and not self._rate.fs_hz:
                raise SourceError(
                    f"{self._inlet.name} ended before its rate was measured: give it with --fs."
                )
            if not self._is_timing() and (self._untimed or self._polled_s > deadline_s):
                return

    def _describe(self) -> SourceInfo:
        decoder, options, port = self._connection.decoder, self._options, self._inlet.name
        if decoder is None:
            summary = f"{port}: no samples yet; {self._problem()}"
        else:
            how = "" if self._rate.is_stated else " (measured)"
            rate = f"{self._rate.fs_hz:g} Hz{how}" if self._rate.fs_hz else "rate still to be measured"
            speed = f" at {self._inlet.baud} baud" if self._inlet.baud else ""
            summary = (
                f"{port}: {decoder.title}{speed}, lead {decoder.lead_name}, "
                f"{rate}, {describe_scale(self._counts_per_mv)}"
            )
        return SourceInfo(
            name=port,
            origin=Origin.LIVE,
            fs_hz=self._rate.fs_hz or _UNHEARD_FS_HZ,
            leads=(decoder.lead_name if decoder else "ECG",),
            calibrated=self._counts_per_mv is not None,
            summary=summary,
            start_s=options.start_s,
        )

    def _problem(self) -> str:
        if self._rate.fs_hz is None and self._rate.mismatched_hz and self._inlet.is_up:
            cure = ", or raise its baud rate if it is too slow" if self._inlet.baud else ""
            return (
                f"the board sends {self._rate.mismatched_hz:g} samples a second, but {MIN_FS_HZ:g} to "
                f"{MAX_FS_HZ:g} are needed: pace its sketch{cure}"
            )
        return self._connection.problem()

    def _poll(self) -> Block:
        """Wait for the next samples, at the board's own rate, and time them."""
        streams = self._connection.streams
        block = self._read_when_due()
        now_s = self._polled_s = time.monotonic()
        if self._inlet.has_ended:
            self._end_s = min(self._end_s, now_s + self._linger_s)
        if not len(block):
            if now_s - self._arrival_s > self._cadence.stall_s:
                self._rate.meter.pause()
            return block
        if streams != self._connection.streams:
            self._rate.meter.pause()
            self._adopt_stated_rate()
        self._arrival_s = now_s
        self._cadence.note_arrival(now_s)
        self._schedule.note_arrival(len(block), self._rate.fs_hz or _UNHEARD_FS_HZ, now_s)
        if has_pause(block):
            self._rate.meter.pause()
        else:
            self._rate.meter.add(len(block), now_s)
            self._rate.update(now_s)
        return block

    def _read_when_due(self) -> Block:
        at_s, least = self._schedule.next_read(
            self._polled_s, self._rate.fs_hz, self._samples_to_decision, smooth=self.feeds_display
        )
        self._samples_to_decision = None
        read_s = _sleep_until(max(at_s, self._polled_s + _SHORTEST_POLL_S))
        give_up_s = read_s + BLOCK_S
        block = self._connection.poll(wait_s=BLOCK_S)
        while 0 < len(block) < least and read_s + _SHORTEST_POLL_S < give_up_s:
            read_s = _sleep_until(read_s + _SHORTEST_POLL_S)
            block = join([block, self._connection.poll(wait_s=max(0.0, give_up_s - read_s))])
        return block

    def _adopt_stated_rate(self) -> None:
        decoder, commanded_hz = self._connection.decoder, self._connection.started.fs_hz
        if decoder is None or self._rate.fs_hz:
            return
        if commanded_hz:
            # A Daisy that stayed on halves the rate.
            self._rate = self._new_rate(min(commanded_hz, decoder.usual_fs_hz or commanded_hz))
        elif stated_hz := decoder.stated_fs_hz():
            self._rate = self._new_rate(stated_hz)

    def _keep_untimed(self, block: Block) -> None:
        if len(block):
            if not self._untimed:
                self._untimed_since_s = self._polled_s
            self._untimed.append(block)

    def _is_timing(self) -> bool:
        """Whether samples are flowing whose rate will soon be known."""
        return (
            bool(self._untimed)
            and not ends_in_pause(self._untimed[-1])
            and self._rate.mismatched_hz is None
            and self._polled_s - self._arrival_s < self._cadence.stall_s
            and self._polled_s - self._untimed_since_s < _LONGEST_TIMING_S + 4 * self._cadence.burst_s
        )

    def _place(self, block: Block) -> Block:
        """Put what arrived on the time axis."""
        self._keep_untimed(block)
        now_s, board_hz, decoder = self._polled_s, self._rate.fs_hz, self._connection.decoder
        if board_hz is None or decoder is None:
            return self._place_without_rate(now_s)
        block, self._untimed = join(self._untimed), []
        if not len(block) and not self._inlet.is_up:
            return self._timeline.stall(now_s)
        block = self._resampler.convert(block, board_hz / self.info.fs_hz)
        counter_span_s = decoder.counter_span / board_hz if decoder.counter_span else None
        return self._timeline.advance(block, now_s, counter_span_s)

    def _place_without_rate(self, now_s: float) -> Block:
        if self._is_timing():
            return EMPTY
        if self._untimed:
            self._untimed_state = SampleState(self._untimed[-1].states[-1] or SampleState.NO_DATA)
        elif now_s - self._arrival_s > self._cadence.stall_s or self._connection.decoder is None:
            self._untimed_state = SampleState.NO_DATA
        self._untimed = []
        return self._timeline.stall(now_s, self._untimed_state)

    def _clip(self, block: Block) -> Block:
        """Apply `--start` and `--duration`."""
        if not self._to_skip and self._to_give is None:
            return block
        skipped = min(self._to_skip, len(block))
        self._to_skip -= skipped
        block = part(block, slice(skipped, None if self._to_give is None else skipped + self._to_give))
        if self._to_give is not None:
            self._to_give -= len(block)
        return block


def _sleep_until(time_s: float) -> float:
    """Returns the time at which it woke."""
    if (wait_s := time_s - time.monotonic()) > 0:
        time.sleep(wait_s)
    return time.monotonic()
