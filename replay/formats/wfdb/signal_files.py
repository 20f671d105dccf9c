"""Reads frames from a WFDB signal file. A frame holds one or more samples of each of its signals."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from drivers.source import SourceError
from replay.encoding import printable
from replay.formats.wfdb.header import Header, SignalSpec
from replay.formats.wfdb.packing import DIFFERENCE_FORMAT, PACKINGS, Counts

_FLAC_BITS = {508: 8, 516: 16, 524: 24}
MAX_READ_SAMPLES = 1 << 20


class SignalFile(ABC):
    frame_count: int
    invalid: int | None

    def __init__(self, path: Path, signals: Sequence[SignalSpec]) -> None:
        self.label = printable(path.name)
        self._signals = signals
        self._edges = np.cumsum([0, *(signal.samples_per_frame for signal in signals)]).tolist()
        self.frame_samples: int = self._edges[-1]

    @abstractmethod
    def read(self, first_frame: int, frame_count: int) -> list[Counts]:
        """Return the samples of each signal in these frames, as (frame, sample in the frame)."""

    @abstractmethod
    def close(self) -> None: ...

    def _damaged(self) -> SourceError:
        return SourceError(f"{self.label} is truncated or damaged; copy or download the record again.")


def open_signal_file(header: Header, file_name: str) -> SignalFile:
    signals = [signal for signal in header.signals if signal.file_name == file_name]
    path = header.path.parent / file_name
    if not path.is_file():
        raise SourceError(
            f"{header.label} needs its data file {printable(file_name)}, which is missing; "
            "put the two in one folder."
        )
    storage_format = signals[0].format
    if storage_format in _FLAC_BITS:
        return _FlacFile(path, signals)
    if storage_format not in PACKINGS:
        raise SourceError(
            f"{header.label} names the storage format {storage_format}, which WFDB does not define; "
            "check that the header is not damaged."
        )
    return (_DifferenceFile if storage_format == DIFFERENCE_FORMAT else _PackedFile)(path, signals)


class _PackedFile(SignalFile):
    def __init__(self, path: Path, signals: Sequence[SignalSpec]) -> None:
        super().__init__(path, signals)
        self._packing = PACKINGS[signals[0].format]
        self.invalid = self._packing.invalid
        data_bytes = max(0, path.stat().st_size - signals[0].offset)
        sample_count = data_bytes * self._packing.group_samples // self._packing.group_bytes
        self.frame_count = sample_count // self.frame_samples
        self._file = path.open("rb")

    def read(self, first_frame: int, frame_count: int) -> list[Counts]:
        group_bytes, group_samples, _, unpack = self._packing
        first_group, skipped = divmod(first_frame * self.frame_samples, group_samples)
        stop = skipped + frame_count * self.frame_samples
        size = -(-stop // group_samples) * group_bytes
        self._file.seek(self._signals[0].offset + first_group * group_bytes)
        data = self._file.read(size)
        if len(data) * group_samples // group_bytes < stop:
            raise self._damaged()
        # The last group of a file may be cut short after its last sample.
        frames = unpack(data.ljust(size, b"\0"))[skipped:stop].reshape(frame_count, self.frame_samples)
        return [frames[:, left:right] for left, right in zip(self._edges, self._edges[1:], strict=False)]

    def close(self) -> None:
        self._file.close()


class _DifferenceFile(_PackedFile):
    """Each byte is a step from the previous sample, so a value is the sum of all before it."""

    def __init__(self, path: Path, signals: Sequence[SignalSpec]) -> None:
        super().__init__(path, signals)
        self._rewind()

    def read(self, first_frame: int, frame_count: int) -> list[Counts]:
        if first_frame < self._summed_frames:
            self._rewind()
        while self._summed_frames < first_frame:
            count = min(first_frame - self._summed_frames, MAX_READ_SAMPLES // self.frame_samples)
            self._levels += [steps.sum(dtype=np.int64) for steps in super().read(self._summed_frames, count)]
            self._summed_frames += count
        return [
            level + steps.cumsum(dtype=np.int64).reshape(steps.shape)
            for level, steps in zip(self._levels, super().read(first_frame, frame_count), strict=True)
        ]

    def _rewind(self) -> None:
        self._summed_frames = 0
        self._levels = np.array([signal.initial_value for signal in self._signals], np.int64)


class _FlacFile(SignalFile):
    """Each signal is a FLAC channel, so all have the same number of samples in a frame."""

    def __init__(self, path: Path, signals: Sequence[SignalSpec]) -> None:
        import soundfile

        class Stream(soundfile.SoundFile):
            def seekable(self) -> bool:
                """Stop soundfile seeking after every read, which costs FLAC as much as the read."""
                return False

        super().__init__(path, signals)
        bits = _FLAC_BITS[signals[0].format]
        self.invalid = -(2 ** (bits - 1))
        # libsndfile moves samples to the top of the integer type that is asked for.
        self._dtype, self._shift = ("int32", 32 - bits) if bits > 16 else ("int16", 16 - bits)
        self._per_frame = signals[0].samples_per_frame
        try:
            self._file = Stream(path)
        except soundfile.SoundFileError:
            raise self._damaged() from None
        self.frame_count = max(0, self._file.frames - signals[0].offset) // self._per_frame
        try:
            if self._file.channels != len(signals) or self.frame_samples != len(signals) * self._per_frame:
                raise self._damaged()
            if self.frame_count:
                self.read(self.frame_count - 1, 1)  # a truncated file still announces its full length
        except SourceError:
            self.close()
            raise

    def read(self, first_frame: int, frame_count: int) -> list[Counts]:
        first = self._signals[0].offset + first_frame * self._per_frame
        try:
            if self._file.tell() != first:
                self._file.seek(first)
            channels = self._file.read(frame_count * self._per_frame, self._dtype, always_2d=True)
        except RuntimeError:
            raise self._damaged() from None
        if len(channels) < frame_count * self._per_frame:
            raise self._damaged()
        channels >>= self._shift
        return [channel.reshape(frame_count, self._per_frame) for channel in channels.T]

    def close(self) -> None:
        self._file.close()
