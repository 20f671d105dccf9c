"""Parses a WFDB header (.hea). Comments can hold personal details, and are dropped unread."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, time
from pathlib import Path

from drivers.clock import Clock
from drivers.source import SourceError
from replay.encoding import decode_text, printable
from replay.formats.limits import MAX_WFDB_HEADER_BYTES, MAX_WFDB_SAMPLES_PER_FRAME, check_signal_count

ABSENT = "~"  # in place of a file or segment name
_DEFAULT_FS_HZ = 250.0
_STORAGE = re.compile(r"(\d+)(?:x(\d+))?(?::(\d+))?(?:\+(\d+))?")
_SCALE = re.compile(r"([^(/]+)(?:\((-?\d+)\))?(?:/(.*))?")


@dataclass(frozen=True)
class SignalSpec:
    file_name: str
    format: int
    samples_per_frame: int
    skew_frames: int
    offset: int  # before the first sample: bytes, or samples in a FLAC file
    counts_per_unit: float  # 0 if uncalibrated
    baseline: int
    unit: str
    initial_value: int
    description: str


@dataclass(frozen=True)
class Header:
    path: Path
    frame_rate_hz: float
    frame_count: int | None  # None if the header leaves it to the size of the data
    signals: tuple[SignalSpec, ...]
    segments: tuple[tuple[str, int], ...]  # the name and frame count of each; then `signals` is empty
    clock: Clock | None

    @property
    def label(self) -> str:
        return printable(self.path.name)


def read_header(path: Path) -> Header:
    label = printable(path.name)
    with path.open("rb") as file:
        data = file.read(MAX_WFDB_HEADER_BYTES + 1)
    if len(data) > MAX_WFDB_HEADER_BYTES:
        raise SourceError(
            f"{label} is above the limit of {MAX_WFDB_HEADER_BYTES:,} bytes for a WFDB header; "
            "check that it is the right file."
        )
    lines = [
        (number, line.strip())
        for number, line in enumerate(decode_text(data).split("\n"), 1)
        if line.strip() and not line.lstrip().startswith("#")
    ]
    if not lines:
        raise SourceError(f"{label} is empty; copy or download the record again.")

    number, line = lines[0]
    signals, segments = [], []
    try:
        segment_count, signal_count, frame_rate_hz, frame_count = _parse_record_line(line)
        check_signal_count(label, signal_count)
        expected = segment_count or signal_count
        if len(lines) - 1 < expected:
            raise SourceError(
                f"{label} announces {expected} {'segments' if segment_count else 'signals'} but describes "
                f"{len(lines) - 1}, so it is truncated or not a WFDB header; copy or download it again."
            )
        for number, line in lines[1 : 1 + expected]:  # noqa: B007  (the error below names the line)
            if segment_count:
                name, length = line.split()[:2]
                segments.append((name, _count(length)))
            else:
                signals.append(_parse_signal_line(line))
    except ValueError:
        raise SourceError(
            f"Line {number} of {label} is not valid in a WFDB header; check that it is the right file "
            "and undamaged."
        ) from None
    if sum(signal.samples_per_frame for signal in signals) > MAX_WFDB_SAMPLES_PER_FRAME:
        raise SourceError(
            f"{label} claims more than the limit of {MAX_WFDB_SAMPLES_PER_FRAME:,} samples in a frame; "
            "check that it is not damaged."
        )
    clock = _clock(*lines[0][1].split()[4:6])
    return Header(path, frame_rate_hz, frame_count or None, tuple(signals), tuple(segments), clock)


def _clock(hour: str = "", date: str = "") -> Clock | None:
    """The hours may be left out, and the day comes first."""
    if not re.fullmatch(r"(\d\d?:){1,2}\d\d?(\.\d+)?", hour):
        return None
    *wholes, seconds = hour.split(":")
    hours, minutes = map(int, ["0", *wholes][-2:])
    with suppress(ValueError):
        start = time(hours, minutes, *divmod(round(float(seconds) * 1e6), 10**6))
        with suppress(ValueError):
            return Clock.starting(datetime.combine(datetime.strptime(date, "%d/%m/%Y"), start))
        return Clock.starting(start)
    return None


def _parse_record_line(line: str) -> tuple[int, int, float, int]:
    name, signal_count, *rest = line.split()
    segment_count = _count(name.partition("/")[2] or "0")
    frame_rate_hz = float(rest[0].partition("/")[0]) if rest else _DEFAULT_FS_HZ
    return segment_count, _count(signal_count), frame_rate_hz, _count(rest[1]) if len(rest) > 1 else 0


def _parse_signal_line(line: str) -> SignalSpec:
    fields = line.split(maxsplit=8)
    file_name, storage_text, scale_text, _, zero, initial, _, _, description = fields + [""] * (
        9 - len(fields)
    )
    storage, scale = _STORAGE.fullmatch(storage_text), _SCALE.fullmatch(scale_text or "0")
    if not storage or not scale or "\0" in file_name:
        raise ValueError("not a signal line")
    gain = float(scale[1])
    baseline, initial_value = int(scale[2] or zero or 0), int(initial or zero or 0)
    if not math.isfinite(gain) or 0 < abs(gain) < 1e-12 or max(abs(baseline), abs(initial_value)) > 2**40:
        raise ValueError("impossible scale")
    return SignalSpec(
        file_name=file_name,
        format=_count(storage[1]),
        samples_per_frame=_count(storage[2] or "1") or 1,
        skew_frames=_count(storage[3] or "0"),
        offset=_count(storage[4] or "0"),
        counts_per_unit=gain,
        baseline=baseline,
        unit=scale[3] or "mV",
        initial_value=initial_value,
        description=description,
    )


def _count(text: str) -> int:
    value = int(text)
    if not 0 <= value < 10**30:
        raise ValueError("not a count")
    return value
