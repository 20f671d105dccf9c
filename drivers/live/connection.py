"""Getting samples out of an inlet: listen, start the board if it was named, decode, and begin again."""

import re
import time

from drivers.blocks import EMPTY
from drivers.live.inlet import Inlet
from drivers.live.link import Link
from drivers.live.listener import Heard, Listener, explain_undecoded, is_legible, quote_words, wrong_board
from drivers.protocols import TEXT, protocol_named
from drivers.protocols.base import Dialogue, Started, Step
from drivers.source import Block, SourceError, SourceOptions

_LISTEN_FIRST_S = 0.6  # longer than the pause between a USB adapter's bursts
_BAUD_TRIAL_S = 0.4
_RESTART_AFTER_S = 3.0  # of silence from a board that needs a start command
_KEPT_BYTES = 2048


class Connection:
    """One inlet's state between bytes and samples. No call waits longer than it is told to."""

    def __init__(self, port: str | Inlet, options: SourceOptions) -> None:
        self._options = options
        self._protocol = protocol_named(options.board)
        # Commands go only to a board that the user named: every byte means something to some board.
        self._dialogue_of = self._protocol.dialogue if self._protocol and isinstance(port, str) else None
        self._bauds = (options.baud,) if options.baud else (self._protocol or TEXT).bauds
        if self._dialogue_of:
            next(self._dialogue_of(options))  # refuses a bad lead or rate before the port is touched
        self.started = Started()
        self.streams = 0  # how often a board has been locked on to
        self._heard_s = 0.0
        self._dialogue: Dialogue | None = None  # the one under way
        self._refusal: str | None = None  # why what was last heard cannot be used
        self.inlet = Link(port, self._bauds[0]) if isinstance(port, str) else port
        self.decoder = self.inlet.decoder
        self._listen(time.monotonic())

    @property
    def needs_starting(self) -> bool:
        return self._dialogue_of is not None

    def poll(self, wait_s: float) -> Block:
        """The samples that have arrived. Raises SourceError for the wrong board or a lead it lacks."""
        data = self.inlet.read(wait_s)
        now_s = time.monotonic()
        if data:
            self._heard_s = now_s
        if self._openings != self.inlet.openings:
            self._listen(now_s)
        try:
            block = self._decode(data, now_s) if data else EMPTY
        except SourceError as error:
            self._listen(now_s)
            self._refusal, self._start_at_s = str(error), now_s + _RESTART_AFTER_S
            raise
        if self._dialogue:
            self._converse(self._dialogue, data, now_s)
            return EMPTY
        if len(block):
            self._undecoded, self._refusal = b"", None
            self._start_at_s = now_s + _RESTART_AFTER_S
        else:
            self._undecoded = (self._undecoded + data)[-_KEPT_BYTES:]
            if self._dialogue_of and now_s >= self._start_at_s and self.inlet.is_up:
                self._listen(now_s)  # so that another board which speaks up ends the dialogue
                self._dialogue = self._dialogue_of(self._options)
                self._take_step(next(self._dialogue), now_s)
        return block

    def problem(self) -> str:
        """The likeliest reason why no samples come."""
        if not self.inlet.is_up:
            return self.inlet.problem
        if known := self._refusal or self.started.problem or (self.decoder.problem if self.decoder else ""):
            return known
        baud = self.inlet.baud
        words = self.decoder.last_words() if self.decoder else ""
        if words and time.monotonic() - self._heard_s < _RESTART_AFTER_S:
            return quote_words(words)
        if len(self._undecoded) > 32:
            return explain_undecoded(
                self._undecoded, [] if baud is None else [baud] if self.streams else self._bauds
            )
        if self._protocol or baud is None:
            return self.inlet.silence
        return "the port is silent: a cyton, chords or bitalino board starts only when --board names it"

    def close(self) -> None:
        self.inlet.write(self.started.stop)
        self.inlet.close()

    def _listen(self, now_s: float) -> None:
        self._openings = self.inlet.openings
        self._listener: Listener | None = (
            None if self.inlet.decoder else Listener(self._protocol, self._options.lead)
        )
        self._dialogue = None
        self._start_at_s = now_s + _LISTEN_FIRST_S
        self._may_accept = self._dialogue_of is None
        self._refusal = None
        self._undecoded = b""
        self._trial, self._trial_start_s = b"", now_s

    def _decode(self, data: bytes, now_s: float) -> Block:
        if self._listener is None and self.decoder:
            return self.decoder.feed(data)
        heard = self._listener.feed(data) if self._listener else None
        if heard:
            return self._accept(heard)
        if not self._dialogue_of:
            self._try_bauds(data, now_s)
        return EMPTY

    def _accept(self, heard: Heard) -> Block:
        if self._protocol not in (None, heard.protocol):
            raise wrong_board(heard, self._protocol or heard.protocol)
        if not self._may_accept:
            return EMPTY  # left running by another program, with unknown settings: restart it
        self._protocol, self.decoder, self._listener = heard.protocol, heard.decoder, None
        self.started = self.started._replace(problem=None)
        self.streams += 1
        return heard.block

    def _try_bauds(self, data: bytes, now_s: float) -> None:
        if not self._trial:
            self._trial_start_s = now_s
        self._trial = (self._trial + data)[-_KEPT_BYTES:]
        if now_s - self._trial_start_s >= _BAUD_TRIAL_S:
            if not is_legible(self._trial):
                self._next_baud()
            self._trial = b""

    def _next_baud(self) -> None:
        if baud := self.inlet.baud:
            self.inlet.set_baud(self._bauds[(self._bauds.index(baud) + 1) % len(self._bauds)])

    def _take_step(self, step: Step, now_s: float) -> None:
        self._step, self._step_end_s, self._reply = step, now_s + step.wait_s, b""
        self.inlet.write(step.send)

    def _converse(self, dialogue: Dialogue, data: bytes, now_s: float) -> None:
        self._reply = (self._reply + data)[-_KEPT_BYTES:]
        answered = self._step.until is not None and re.search(self._step.until, self._reply)
        if not answered and now_s < self._step_end_s:
            return
        try:
            self._take_step(dialogue.send(self._reply), now_s)
        except StopIteration as ending:
            self.started = ending.value
            self._listen(now_s)
            self._may_accept = True
            self.inlet.write(self.started.start)
            if self.started.problem:
                self._next_baud()
            else:
                self._start_at_s = now_s + _RESTART_AFTER_S
