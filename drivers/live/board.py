"""A live board, as a source."""

import math
import time

from drivers.blocks import EMPTY, in_millivolts, join
from drivers.gain_check import GainCheck
from drivers.live.connection import Connection
from drivers.live.inlet import Inlet
from drivers.live.read_schedule import BLOCK_S, ReadSchedule
from drivers.live.timekeeper import UNHEARD_FS_HZ, Timekeeper
from drivers.options import check_options, describe_scale
from drivers.source import MAX_FS_HZ, MIN_FS_HZ, Block, Origin, Source, SourceError, SourceInfo, SourceOptions

_SHORTEST_POLL_S = 0.001  # or a fast board would be read a sample at a time
_BOOT_S = 3.0  # opening the port restarts an Arduino
_DIALOGUE_S = 2.0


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
        self._schedule = ReadSchedule()
        self._samples_to_decision: int | None = None  # at the board's own rate
        self._polled_s = time.monotonic()
        self._connection = Connection(port, options)
        self._inlet = self._connection.inlet
        self._time = Timekeeper(options.fs_hz, self._inlet.burst_s, self._polled_s)
        self._rate = self._time.rate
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
        self._to_skip = round(options.start_s * self.info.fs_hz)
        self._to_give = None if options.duration_s is None else round(options.duration_s * self.info.fs_hz)
        self._ready = self._time.start()

    def read(self) -> Block | None:
        block, self._ready = self._ready, EMPTY
        if self._to_give == 0 or (not len(block) and self._polled_s >= self._end_s):
            return None
        if not len(block):
            try:
                arrived = self._poll()
            except SourceError:  # a late or changed board: the connection keeps the reason for `faults`
                arrived = EMPTY
            block = self._time.take(
                arrived, self._polled_s, self._connection.decoder, is_up=self._inlet.is_up
            )
        block = in_millivolts(self._clip(block), self._counts_per_mv)
        if self._gain_check:  # only an alarm: to stop a live monitor could cost more than it saves
            self._gain_check.add(block)
        return block

    def expect_decision(self, sample_count: int) -> None:
        board_hz = self._rate.fs_hz or self.info.fs_hz
        self._samples_to_decision = max(1, int((sample_count + self._to_skip) * board_hz / self.info.fs_hz))

    def faults(self) -> dict[str, str]:
        faults = self._time.faults()
        if self._time.has_no_data:
            faults["no_data"] = f"No data: {self._problem()}"
        if self._gain_check and self._gain_check.problem:
            faults["wrong_gain"] = self._gain_check.problem
        return faults

    def close(self) -> None:
        self._connection.close()

    def _wait_for_board(self) -> None:
        deadline_s, is_heard = (
            time.monotonic() + _BOOT_S + _DIALOGUE_S * self._connection.needs_starting,
            False,
        )
        while not self._time.is_ready:
            is_heard |= bool(len(block := self._poll()))
            self._time.take(block, self._polled_s, self._connection.decoder)
            if self._rate.fs_hz is None and self._rate.mismatched_hz:
                raise SourceError(f"On {self._inlet.name} {self._problem()}.")
            if self._inlet.has_ended and not self._rate.fs_hz:
                raise SourceError(
                    f"{self._inlet.name} ended before its rate was measured: give it with --fs."
                )
            if not self._time.is_timing and (is_heard or self._polled_s > deadline_s):
                return

    def _describe(self) -> SourceInfo:
        decoder, options, port = self._connection.decoder, self._options, self._inlet.name
        if decoder is None or (self._inlet.decoder and not self._inlet.is_up):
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
            fs_hz=self._rate.fs_hz or UNHEARD_FS_HZ,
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
        if self._time.is_holding:
            if self._rate.fs_hz:
                return "samples are not arriving at their own pace, as when a backlog is being sent"
            return (
                "the sample rate is not known, as samples do not arrive at a steady pace: give it with --fs"
            )
        return self._connection.problem()

    def _poll(self) -> Block:
        """Wait for the next samples, at the board's own rate."""
        streams = self._connection.streams
        block = self._read_when_due()
        now_s = self._polled_s = time.monotonic()
        if self._inlet.has_ended:
            self._end_s = min(self._end_s, now_s + self._linger_s)
        if len(block):
            if streams != self._connection.streams:
                self._rate.meter.forget()
                self._adopt_commanded_rate()
            self._schedule.note_arrival(len(block), self._rate.fs_hz or UNHEARD_FS_HZ, now_s)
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

    def _adopt_commanded_rate(self) -> None:
        decoder, commanded_hz = self._connection.decoder, self._connection.started.fs_hz
        if decoder and commanded_hz and not self._rate.fs_hz:
            # A Daisy that stayed on halves the rate.
            self._rate.state(min(commanded_hz, decoder.usual_fs_hz or commanded_hz))

    def _clip(self, block: Block) -> Block:
        """Apply `--start` and `--duration`."""
        if not self._to_skip and self._to_give is None:
            return block
        skipped = min(self._to_skip, len(block))
        self._to_skip -= skipped
        block = block[skipped : None if self._to_give is None else skipped + self._to_give]
        if self._to_give is not None:
            self._to_give -= len(block)
        return block


def _sleep_until(time_s: float) -> float:
    """Returns the time at which it woke."""
    if (wait_s := time_s - time.monotonic()) > 0:
        time.sleep(wait_s)
    return time.monotonic()
