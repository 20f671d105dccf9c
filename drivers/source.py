"""The interface that boards, recordings and the demo patient share."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from enum import IntEnum, StrEnum
from typing import Self

import numpy as np
from numpy.typing import NDArray

from drivers.clock import Clock

MIN_FS_HZ = 100.0
MAX_FS_HZ = 20_000.0


class SourceError(Exception):
    """A source cannot be used. The message is one sentence that names the cause and the cure."""


class Origin(StrEnum):
    LIVE = "live"
    REPLAY = "replay"
    DEMO = "demo"


class SampleState(IntEnum):
    """Why a sample has no value. Recordings store these numbers."""

    OK = 0
    LEAD_OFF = 1  # the board said so
    NO_DATA = 2  # nothing arrived: unplugged, stalled, or a gap in a file
    LOST = 3  # the stream went on but this part is missing: dropped frames, an overrun


@dataclass(frozen=True, kw_only=True)
class BrokerLogin:
    """How to log in to the broker of an mqtt:// source. It holds no password, only where to find one."""

    user: str | None = None
    password_file: str | None = None
    ca_file: str | None = None
    cert_file: str | None = None
    key_file: str | None = None


@dataclass(frozen=True, kw_only=True)
class SourceOptions:
    """What the user said about a source; None leaves it to the source."""

    lead: str | None = None
    fs_hz: float | None = None
    gain_counts_per_mv: float | None = None
    board: str | None = None
    baud: int | None = None
    start_s: float = 0.0
    duration_s: float | None = None
    login: BrokerLogin | None = None


@dataclass(frozen=True, kw_only=True)
class SourceInfo:
    name: str  # the file's name without its extension, or the port; never a person's
    origin: Origin
    fs_hz: float
    leads: tuple[str, ...]  # the analysed lead, then a second ECG lead if there is one
    calibrated: bool  # samples are in mV if true, else in counts of unknown scale
    summary: str  # one line on what was understood
    start_s: float = 0.0  # the signal time of the first sample
    end_s: float | None = None  # the signal time at which it ends, if known
    clock: Clock | None = None  # if the source says when it began


@dataclass(frozen=True, slots=True)
class Block:
    """Consecutive samples. Gaps are filled with NaN, so that counting samples keeps true time."""

    samples: NDArray[np.float32]  # C-contiguous, (sample, lead); NaN where there is no value
    states: NDArray[np.uint8]  # a SampleState for each sample

    def __len__(self) -> int:
        return len(self.states)

    def __getitem__(self, part: slice | NDArray[np.bool_]) -> "Block":
        return Block(self.samples[part], self.states[part])

    @classmethod
    def of(cls, samples: NDArray[np.floating] | NDArray[np.integer]) -> Self:
        """Wrap one lead, or (sample, lead) values, that arrived as they should."""
        columns = samples[:, np.newaxis] if samples.ndim == 1 else samples
        return cls(np.ascontiguousarray(columns, dtype=np.float32), np.zeros(len(columns), np.uint8))

    @classmethod
    def gap(cls, sample_count: int, lead_count: int, state: SampleState) -> Self:
        samples = np.full((sample_count, lead_count), np.nan, np.float32)
        return cls(samples, np.full(sample_count, state, np.uint8))


class Source(ABC):
    """An open stream of ECG samples, read by one thread."""

    info: SourceInfo
    feeds_display = True  # if set false, a live source may give fewer and longer blocks, which cost less

    @abstractmethod
    def read(self) -> Block | None:
        """Return the next samples, or None at the end.

        A source that runs in real time waits at most 0.2 s, and may return an empty block.
        """

    def expect_decision(self, sample_count: int) -> None:  # noqa: B027  (only a live source waits)
        """Ask the next `read` to return at once if it gets this many samples: an alarm may follow."""

    def faults(self) -> dict[str, str]:
        """Present faults that the samples do not show or explain, as alarm kind to message."""
        return {}

    def close(self) -> None:  # noqa: B027  (many sources hold nothing to release)
        """Release the port or file."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class WrappingSource(Source):
    """A source that hands on the samples of another."""

    _source: Source

    def faults(self) -> dict[str, str]:
        return self._source.faults()

    def close(self) -> None:
        self._source.close()
