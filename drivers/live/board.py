"""A board on a serial port, as a source."""

import time

from drivers.blocks import EMPTY, ends_in_lead_off, has_lead_off, in_millivolts, join, part
from drivers.live.connection import Connection
from drivers.live.rate import RateKeeper
from drivers.live.timeline import STALL_S, Timeline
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

_BLOCK_S = 0.032  # most of an alarm's delay, and each block costs the processor about the same
_TIMING_BLOCK_S = 0.004  # while the rate is unknown, arrivals are timed finely
_BOOT_S = 3.0  # opening the port restarts an Arduino
_DIALOGUE_S = 2.0
_LONGEST_TIMING_S = 6.0
# For a board that is not heard in time to state its rate: high enough to lose nothing of any ECG.
_UNHEARD_FS_HZ = 1000.0


class BoardSource(Source):
    """Samples at the one rate in `info`, without gaps, whatever the board and its cable do.

    If the board's rate is learned or changes after opening, its samples are interpolated to that rate.
    """

    def __init__(self, port: str, options: SourceOptions) -> None:
        check_options(options)
        self._options = options
        self._rate = RateKeeper(options.fs_hz)
        self._resampler = CubicResampler()
        self._untimed: list[Block] = []  # samples that wait for their rate to be known
        self._untimed_state = SampleState.NO_DATA
        self._untimed_since_s = self._arrival_s = self._polled_s = time.monotonic()
        self._connection = Connection(port, options)
        try:
            self._wait_for_board(port)
        except BaseException:
            self._connection.close()
            raise
        decoder = self._connection.decoder
        self._counts_per_mv = options.gain_counts_per_mv or (decoder.counts_per_mv if decoder else None)
        self.info = self._describe(port)
        start_s = self._untimed_since_s if self._untimed else time.monotonic()
        if self._untimed and self._rate.fs_hz:
            start_s = self._arrival_s - sum(map(len, self._untimed)) / self._rate.fs_hz
        self._timeline = Timeline(self.info.fs_hz, start_s)
        self._to_skip = round(options.start_s * self.info.fs_hz)
        self._to_give = None if options.duration_s is None else round(options.duration_s * self.info.fs_hz)
        self._ready = self._place(EMPTY)

    def read(self) -> Block | None:
        if self._to_give == 0:
            return None
        block, self._ready = self._ready, EMPTY
        if not len(block):
            try:
                arrived = self._poll()
            except SourceError:  # a late or changed board: the connection keeps the reason for `faults`
                arrived = EMPTY
            block = self._place(arrived)
        return in_millivolts(self._clip(block), self._counts_per_mv)

    def faults(self) -> dict[str, str]:
        faults = {}
        if self._timeline.is_stalled:
            faults["no_data"] = f"No data: {self._problem()}"
        elif (measured_hz := self._rate.mismatched_hz) and self._rate.fs_hz:
            faults["rate_mismatch"] = (
                f"The board sends {measured_hz:g} samples a second, not {self._rate.fs_hz:g}, "
                "so heart rates are wrong: correct --fs or the board"
            )
        return faults

    def close(self) -> None:
        self._connection.close()

    def _wait_for_board(self, port: str) -> None:
        deadline_s = time.monotonic() + _BOOT_S + _DIALOGUE_S * self._connection.needs_starting
        while not (self._untimed and self._rate.fs_hz):
            self._keep_untimed(self._poll())
            if self._rate.fs_hz is None and self._rate.mismatched_hz:
                raise SourceError(f"On {port} {self._problem()}.")
            if not self._is_timing() and (self._untimed or self._polled_s > deadline_s):
                return

    def _describe(self, port: str) -> SourceInfo:
        decoder, options = self._connection.decoder, self._options
        if decoder is None:
            summary = f"{port}: no samples yet; {self._problem()}"
        else:
            how = "" if self._rate.is_stated else " (measured)"
            rate = f"{self._rate.fs_hz:g} Hz{how}" if self._rate.fs_hz else "rate still to be measured"
            summary = (
                f"{port}: {decoder.title} at {self._connection.baud} baud, lead {decoder.lead_name}, "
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
        if self._rate.fs_hz is None and self._rate.mismatched_hz and self._connection.is_up:
            return (
                f"the board sends {self._rate.mismatched_hz:g} samples a second, but {MIN_FS_HZ:g} to "
                f"{MAX_FS_HZ:g} are needed: pace its sketch, or raise its baud rate if it is too slow"
            )
        return self._connection.problem()

    def _poll(self) -> Block:
        """Wait for the next samples, at the board's own rate, and time them."""
        interval_s = _BLOCK_S if self._rate.fs_hz else _TIMING_BLOCK_S
        time.sleep(max(0.0, self._polled_s + interval_s - time.monotonic()))
        streams = self._connection.streams
        block = self._connection.poll(wait_s=_BLOCK_S)
        now_s = self._polled_s = time.monotonic()
        if not len(block):
            if now_s - self._arrival_s > STALL_S:
                self._rate.meter.pause()
            return block
        if streams != self._connection.streams:
            self._rate.meter.pause()
            self._adopt_commanded_rate()
        self._arrival_s = now_s
        if has_lead_off(block):
            self._rate.meter.pause()
        else:
            self._rate.meter.add(len(block), now_s)
            self._rate.update(now_s)
        return block

    def _adopt_commanded_rate(self) -> None:
        decoder, commanded_hz = self._connection.decoder, self._connection.started.fs_hz
        if decoder and commanded_hz and self._rate.fs_hz is None:
            # A Daisy that stayed on halves the rate.
            self._rate = RateKeeper(min(commanded_hz, decoder.usual_fs_hz or commanded_hz))

    def _keep_untimed(self, block: Block) -> None:
        if len(block):
            if not self._untimed:
                self._untimed_since_s = self._polled_s
            self._untimed.append(block)

    def _is_timing(self) -> bool:
        """Whether samples are flowing whose rate will soon be known."""
        return (
            bool(self._untimed)
            and not ends_in_lead_off(self._untimed[-1])
            and self._rate.mismatched_hz is None
            and self._polled_s - self._arrival_s < STALL_S
            and self._polled_s - self._untimed_since_s < _LONGEST_TIMING_S
        )

    def _place(self, block: Block) -> Block:
        """Put what arrived on the time axis."""
        self._keep_untimed(block)
        now_s, board_hz, decoder = self._polled_s, self._rate.fs_hz, self._connection.decoder
        if board_hz is None or decoder is None:
            return self._place_without_rate(now_s)
        block, self._untimed = join(self._untimed), []
        if not len(block) and not self._connection.is_up:
            return self._timeline.stall(now_s)
        block = self._resampler.convert(block, board_hz / self.info.fs_hz)
        counter_span_s = decoder.counter_span / board_hz if decoder.counter_span else None
        return self._timeline.advance(block, now_s, counter_span_s)

    def _place_without_rate(self, now_s: float) -> Block:
        if self._is_timing():
            return EMPTY
        if self._untimed:
            self._untimed_state = SampleState(self._untimed[-1].states[-1] or SampleState.NO_DATA)
        elif now_s - self._arrival_s > STALL_S or self._connection.decoder is None:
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
