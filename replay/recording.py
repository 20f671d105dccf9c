"""What every reader returns, and the source that plays a span of it."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace

from drivers.source import Block, Source, SourceError, SourceInfo, SourceOptions, WrappingSource

BLOCK_SAMPLES = 1 << 16  # enough to make the cost of a call negligible


class Recording(ABC):
    """Evenly spaced samples that can be read from any position."""

    info: SourceInfo
    sample_count: int | None  # None if it never ends; a long table's is an estimate until all is parsed

    def count_before(self, stop: int) -> int:
        """Exactly how many of the samples before number `stop` there are."""
        return stop if self.sample_count is None else min(stop, self.sample_count)

    @abstractmethod
    def read(self, first: int, count: int) -> Block:
        """Return at least one and at most `count` samples, from sample number `first` on."""

    def close(self) -> None:  # noqa: B027  (the demo holds nothing to release)
        """Release the files."""


class RecordingSource(Source):
    """The part of a recording that --start and --duration select, unpaced."""

    def __init__(self, recording: Recording, options: SourceOptions) -> None:
        self._recording = recording
        recording.count_before(round(options.start_s * recording.info.fs_hz) + 1)  # finds a table's end
        self.info, self._next, self._stop = _select_span(recording.info, recording.sample_count, options)

    def read(self) -> Block | None:
        try:
            stop = int(min(self._next + BLOCK_SAMPLES, self._stop))
            count = self._recording.count_before(stop) - self._next
            if count <= 0:
                self.info = replace(self.info, summary=self._recording.info.summary)  # a table's has grown
                return None
            block = self._recording.read(self._next, count)
        except OSError as error:
            raise SourceError(
                f"{self.info.name} can no longer be read ({error.strerror}); check its disk."
            ) from error
        self._next += len(block)
        return block

    def close(self) -> None:
        self._recording.close()


class TrimmedSource(WrappingSource):
    """The same span of a source that can only be read from its beginning."""

    def __init__(self, source: Source, options: SourceOptions) -> None:
        self._source = source
        end_s = source.info.end_s
        sample_count = None if end_s is None else round(end_s * source.info.fs_hz)
        self.info, self._first, self._stop = _select_span(source.info, sample_count, options)
        if sample_count is not None:
            self._stop = min(self._stop, sample_count)
        self._position = 0

    def read(self) -> Block | None:
        while self._position < self._stop:
            block = self._source.read()
            if block is None:
                if 0 < self._position <= self._first:
                    raise _starts_after_end(self.info, self.info.start_s, self._position)
                break
            wanted = slice(
                max(0, self._first - self._position), int(min(len(block), self._stop - self._position))
            )
            self._position += len(block)
            if wanted.start < wanted.stop:
                return block[wanted]
        return None


def _select_span(
    info: SourceInfo, sample_count: int | None, options: SourceOptions
) -> tuple[SourceInfo, int, float]:
    """Return the span's description, its first sample and where --duration stops it (maybe at infinity)."""
    first = round(options.start_s * info.fs_hz)
    end = math.inf if sample_count is None else sample_count
    if first >= end:
        raise _starts_after_end(info, options.start_s, end)
    stop = math.inf if options.duration_s is None else first + max(1, round(options.duration_s * info.fs_hz))
    end_s = None if math.isinf(min(stop, end)) else min(stop, end) / info.fs_hz
    return replace(info, start_s=first / info.fs_hz, end_s=end_s), first, stop


def _starts_after_end(info: SourceInfo, start_s: float, sample_count: float) -> SourceError:
    return SourceError(
        f"{info.name} ends at {sample_count / info.fs_hz:.1f} s, so --start must be less than that, "
        f"not {start_s:g}."
    )
