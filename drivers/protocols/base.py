"""What every board protocol provides: a decoder and, if it needs one, an opening dialogue."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from drivers.blocks import EMPTY, block_of
from drivers.source import Block, SampleState, SourceError, SourceOptions


class Decoder(ABC):
    """Bytes in, one lead of raw counts out. The output depends on the bytes alone, however they are split.

    Nothing comes out until the stream is recognised; then the bytes that proved it are decoded too.
    What it learns of the board is final from the first sample on.
    """

    title: str
    lead_name = "ECG"
    usual_fs_hz: float | None = None  # what the board normally runs at; the frames never say
    counts_per_mv: float | None = None  # only where the maker documents it
    counter_span: int | None = None  # samples after which the counter repeats, hiding a longer loss
    # These may change at any time.
    stranger_count = 0  # packets of a second sender that were ignored
    stranger = ""  # words that name it
    problem = ""  # why the frames that arrive give no samples

    def __init__(self, lead: str | None = None) -> None:
        self._lead = lead

    @abstractmethod
    def feed(self, data: bytes) -> Block:
        """Decode what these bytes complete. Raises SourceError only if the board lacks the chosen lead."""

    def stated_fs_hz(self) -> float | None:
        """The rate, if the stream itself has named it."""
        return None

    def stamped_fs_hz(self) -> float | None:
        """The rate by the stream's time stamps so far, if it has any."""
        return None

    def recent_stamped_fs_hz(self) -> float | None:
        """The rate by the latest stamps, if they surely tell the time."""
        return None

    def last_words(self) -> str:
        """What the board is printing in place of samples, if anything."""
        return ""

    def read_as_capture(self, fs_hz: float) -> None:  # noqa: B027  (frames need no help to keep time)
        """Say, before the first bytes, that no clock will time the pauses in the stream."""

    def _choose_lead(self, names: Sequence[str], default: int = 0) -> int:
        index = choose_lead(self._lead, names, default)
        self.lead_name = names[index]
        return index


def choose_lead(lead: str | None, names: Sequence[str], default: int) -> int:
    """The index of the channel that `--lead` gives by name, or by number from 0."""
    if lead is None:
        return default
    for index, name in enumerate(names):
        if lead.strip().casefold() in (name.casefold(), str(index)):
            return index
    raise SourceError(f"The board has no lead {lead!r}: give --lead one of {', '.join(names)}.")


class ZeroRunWatch:
    """Marks a long run of exact zeros as lead-off, for boards that send zeros in place of a signal."""

    def __init__(self, longest_run: int) -> None:
        self._longest_run = longest_run
        self._run = 0

    def mark(self, block: Block) -> Block:
        if not len(block):
            return EMPTY
        is_zero = block.samples[:, 0] == 0
        if not is_zero.any():
            self._run = 0
            return block
        index = np.arange(len(block))
        run = index - np.maximum.accumulate(np.where(is_zero, -1 - self._run, index))
        self._run = int(run[-1])
        return block_of(block.samples, np.where(run > self._longest_run, SampleState.LEAD_OFF, block.states))


class Step(NamedTuple):
    """Send these bytes, then listen for `wait_s`, or until the reply matches the pattern `until`."""

    send: bytes
    wait_s: float
    until: bytes | None = None


class Started(NamedTuple):
    """How an opening dialogue ended."""

    start: bytes = b""  # the command that starts the frames
    stop: bytes = b""  # the command to send before closing
    fs_hz: float | None = None  # if the dialogue settled it
    problem: str | None = None  # why the board was not started


# Yields each step and is sent back what the board said during it.
Dialogue = Generator[Step, bytes, Started]


def keeps_streaming(stop: bytes, settle_s: float) -> Generator[Step, bytes, bool]:
    """Send a stop command, drain what was on its way, and tell whether frames still come."""
    yield Step(stop, settle_s)
    return len((yield Step(b"", 0.15))) > 64


@dataclass(frozen=True, kw_only=True)
class Protocol:
    name: str
    decoder: Callable[[str | None], Decoder]
    bauds: tuple[int, ...]  # likeliest first
    dialogue: Callable[[SourceOptions], Dialogue] | None = None  # None for a free-running board
