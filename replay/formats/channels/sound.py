"""A sound card's recording. One that is too fast to analyse is filtered and thinned as it is read."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import soundfile

from drivers.source import MAX_FS_HZ, SourceError, SourceOptions
from replay.encoding import printable
from replay.formats.channels.rows import ChannelRows
from replay.formats.leads import Likelihood, Signal
from replay.formats.limits import MAX_SOUND_HZ
from replay.formats.table.reader import RowReader
from replay.formats.table.shapes import Values

_BROUGHT_DOWN_HZ = 2000
_BLOCK_VALUES = 1 << 18
_FILTER_REACH = 10  # of scipy's anti-alias filter, in samples at the lower rate
_FULL_SCALE_COUNTS = {
    "PCM_S8": 1 << 7,
    "PCM_U8": 1 << 7,
    "PCM_16": 1 << 15,
    "PCM_24": 1 << 23,
    "PCM_32": 1 << 31,
}


def read(path: Path, options: SourceOptions) -> RowReader:
    label = printable(path.name)
    with _opened(path) as file:
        stated_hz, frame_count, channel_count, kind = file.samplerate, file.frames, file.channels, file.format
    if stated_hz > MAX_SOUND_HZ and options.fs_hz is None:
        raise SourceError(
            f"{label} has a sampling rate of {stated_hz:,} Hz, above the limit of {MAX_SOUND_HZ:,}; "
            "save it at a lower one."
        )
    if not frame_count:
        raise _damaged(path)
    factor = stated_hz // _BROUGHT_DOWN_HZ if stated_hz > MAX_FS_HZ and options.fs_hz is None else 1
    signals = [
        Signal(f"channel {index + 1}", fs_hz=stated_hz / factor, likelihood=Likelihood.PLAUSIBLE)
        for index in range(channel_count)
    ]
    lengths = [math.ceil(frame_count / factor)] * channel_count
    kind = "FLAC sound" if kind == "FLAC" else "WAV sound"
    reader = ChannelRows(
        label, kind, signals, lengths, lambda indices: _blocks(path, indices, factor), options
    )
    if factor > 1:
        reader.rate_origin = f"brought down from {stated_hz}"
    return reader


def _blocks(path: Path, indices: Sequence[int], factor: int) -> Iterator[Values]:
    """Yield counts as the file stores them. Blocks overlap by the filter's reach, so they join exactly."""
    with _opened(path) as file:
        full_scale = _FULL_SCALE_COUNTS.get(file.subtype, 1)
        margin = _FILTER_REACH * factor if factor > 1 else 0
        step = max(_FILTER_REACH, _BLOCK_VALUES // file.channels // factor) * factor
        for first in range(0, file.frames, step):
            before = min(first, margin)
            file.seek(first - before)
            values = file.read(before + step + margin, always_2d=True)[:, indices] * full_scale
            yield _thinned(values, factor)[before // factor :][: step // factor]


def _thinned(values: Values, factor: int) -> Values:
    if factor == 1 or not len(values):
        return values
    from scipy.signal import resample_poly

    return resample_poly(values, 1, factor, padtype="edge")


@contextmanager
def _opened(path: Path) -> Iterator[soundfile.SoundFile]:
    try:
        with soundfile.SoundFile(path) as file:
            yield file
    except soundfile.SoundFileError as error:
        raise _damaged(path) from error


def _damaged(path: Path) -> SourceError:
    return SourceError(f"{printable(path.name)} is an empty or damaged sound file; save it again as PCM WAV.")
