"""EDF, EDF+ and their 24-bit form BDF, as a recording.

The patient and recording fields and the annotations' text can hold personal details. Only the date
of the recording is taken from them.
"""

import math
import re
from bisect import bisect_right
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time
from pathlib import Path
from typing import BinaryIO

import numpy as np

from drivers.clock import Clock
from drivers.source import Block, SampleState, SourceError, SourceOptions
from replay.encoding import decode_text, printable
from replay.formats.content import Content, excerpt_length, judge_content
from replay.formats.leads import Signal, choose_leads, notes_on_choice, signal_name
from replay.formats.limits import MAX_EDF_RECORD_BYTES, check_duration, check_rate, check_signal_count
from replay.formats.summary import describe, rate_in_use
from replay.formats.units import mv_per_unit, to_counts, voltage_symbol
from replay.formats.wfdb.packing import PACKINGS
from replay.recording import Recording

_EDF_MAGIC, _BDF_MAGIC = b"0       ", b"\xffBIOSEMI"
_PART_BYTES = 256  # the header has one part for the file and one for each signal
_SIGNAL_FIELD_BYTES = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
_ANNOTATION_LABELS = ("EDF Annotations", "BDF Annotations")
_RECORD_ONSET = re.compile(rb"[+-]\d+(?:\.\d*)?(?=\x14)")
_MAX_READ_BYTES = 1 << 22
# EDF has no missing value. `ecgmon export` declares one by these words in the transducer field.
MISSING_NOTE = "Digital minimum = no value"


@dataclass(frozen=True)
class _Channel:
    label: str
    unit: str
    physical_range: tuple[float, float]
    digital_range: tuple[float, float]
    record_samples: int
    record_slice: slice  # its bytes within a data record
    missing: float | None  # the stored number that stands for no value


@dataclass(frozen=True)
class _Header:
    kind: str
    size_bytes: int
    sample_bytes: int
    discontinuous: bool
    record_count: int  # -1 if the recorder never came back to fill it in
    record_s: float
    channels: tuple[_Channel, ...]
    clock: Clock | None

    @property
    def record_bytes(self) -> int:
        return self.channels[-1].record_slice.stop


def is_edf(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(_PART_BYTES)
    # A table padded with spaces can begin like EDF, but it soon has a line end.
    marked = head.startswith(_BDF_MAGIC) or (head.startswith(_EDF_MAGIC) and not re.search(rb"[\r\n]", head))
    return marked or path.suffix.lower() in (".edf", ".bdf")


class EdfFile(Recording):
    def __init__(self, path: Path, options: SourceOptions) -> None:
        self._label = label = printable(path.name)
        with path.open("rb") as file:
            self._header = header = _read_header(file, label)
            channels = [channel for channel in header.channels if channel.label not in _ANNOTATION_LABELS]
            if not channels:
                raise SourceError(f"{label} holds only annotations; open the file that holds the signals.")
            if not header.record_s > 0:
                raise _damaged(label)
            signals = [_as_signal(channel, index, header.record_s) for index, channel in enumerate(channels)]
            chosen = choose_leads(
                label, signals, options.lead, lambda indices: _judge(file, header, channels, indices)
            )
            self._channels = [channels[index] for index in chosen]
            self._per_record = self._channels[0].record_samples
            fs_hz, rate_origin = rate_in_use(round(self._per_record / header.record_s, 9), options)
            check_rate(label, fs_hz)
            self._record_count = self._count_records(path.stat().st_size)
            self._run_records, self._run_starts = self._find_runs(file)

        self._scales = [self._scale(channel, options.gain_counts_per_mv) for channel in self._channels]
        last_run_records = self._record_count - self._run_records[-2]
        self.sample_count = self._run_starts[-1] + last_run_records * self._per_record
        unit_mv, gap_count = signals[chosen[0]].mv_per_unit, len(self._run_starts) - 1
        self.info = describe(
            path,
            options,
            kind=header.kind,
            leads=[signals[index].name for index in chosen],
            fs_hz=fs_hz,
            rate_origin=rate_origin,
            unit=voltage_symbol(unit_mv) if unit_mv else None,
            sample_count=self.sample_count,
            notes=notes_on_choice(signals, chosen[0], options.lead)
            + [f"gaps: {gap_count}"] * (gap_count > 0),
            clock=header.clock,
        )
        self._file = path.open("rb")

    def read(self, first: int, count: int) -> Block:
        header = self._header
        run = bisect_right(self._run_starts, first) - 1
        records_before, skipped = divmod(first - self._run_starts[run], self._per_record)
        record = self._run_records[run] + records_before
        records_left = self._run_records[run + 1] - record
        if records_left <= 0:
            count = min(count, self._run_starts[run + 1] - first)
            return Block.gap(count, len(self._channels), SampleState.NO_DATA)

        wanted = math.ceil((skipped + count) / self._per_record)
        record_count = min(wanted, records_left, max(1, _MAX_READ_BYTES // header.record_bytes))
        self._file.seek(header.size_bytes + record * header.record_bytes)
        data = self._file.read(record_count * header.record_bytes)
        if len(data) < record_count * header.record_bytes:
            raise _damaged(self._label)
        records = np.frombuffer(data, np.uint8).reshape(record_count, -1)
        unpack = PACKINGS[8 * header.sample_bytes].unpack
        leads = []
        for channel, (scale, offset) in zip(self._channels, self._scales, strict=True):
            stored = unpack(records[:, channel.record_slice].tobytes())[skipped : skipped + count]
            leads.append(stored * scale + offset)
            if channel.missing is not None:
                leads[-1][stored == channel.missing] = np.nan
        return Block.of(np.column_stack(leads))

    def close(self) -> None:
        self._file.close()

    def _count_records(self, file_bytes: int) -> int:
        header = self._header
        check_duration(self._label, header.record_count * header.record_s)
        present = (file_bytes - header.size_bytes) // header.record_bytes
        if present < header.record_count:
            raise SourceError(
                f"{self._label} is truncated: it holds {present:,} of the {header.record_count:,} data "
                "records that its header announces; export or copy it again."
            )
        if not present:
            raise SourceError(f"{self._label} has a header but no data; export or copy it again.")
        return header.record_count if header.record_count > 0 else present

    def _find_runs(self, file: BinaryIO) -> tuple[list[int], list[int]]:
        """Return each unbroken run's first record (then the record count), and its first sample."""
        header = self._header
        records, starts = [0], [0]
        clock = next((each for each in header.channels if each.label in _ANNOTATION_LABELS), None)
        if header.discontinuous and clock:
            first_onset_s = None
            for record in range(self._record_count):
                file.seek(header.size_bytes + record * header.record_bytes + clock.record_slice.start)
                onset = _RECORD_ONSET.match(file.read(40))
                if not onset:
                    raise _damaged(self._label)
                first_onset_s = float(onset[0]) if first_onset_s is None else first_onset_s
                start = round((float(onset[0]) - first_onset_s) / header.record_s * self._per_record)
                if start > starts[-1] + (record - records[-1]) * self._per_record + 1:
                    records.append(record)
                    starts.append(start)
        return [*records, self._record_count], starts

    def _scale(self, channel: _Channel, counts_per_mv: float | None) -> tuple[float, float]:
        """Return the factor and the offset that turn a stored number into a sample."""
        unit_mv = mv_per_unit(channel.unit)
        (physical_low, physical_high), (digital_low, digital_high) = (
            channel.physical_range,
            channel.digital_range,
        )
        physical_span, digital_span = physical_high - physical_low, digital_high - digital_low
        has_range = digital_span != 0 and 0 < abs(physical_span) < 1e12
        if unit_mv and not counts_per_mv:
            if not has_range:
                raise SourceError(
                    f"{self._label} gives its ECG an impossible range; set the scale with --gain."
                )
            factor = unit_mv
        elif unit_mv or not has_range:
            # A range that runs downwards gives the polarity, even when --gain overrules its size.
            return (-1 if physical_span * digital_span < 0 else 1) / (counts_per_mv or 1), 0.0
        else:
            factor = 1 / counts_per_mv if counts_per_mv else to_counts(abs(physical_span))
        scale = physical_span / digital_span
        return scale * factor, (physical_low - digital_low * scale) * factor


def _judge(
    file: BinaryIO, header: _Header, channels: Sequence[_Channel], indices: Sequence[int]
) -> list[Content]:
    fastest = max(channel.record_samples for channel in channels)
    record_count = math.ceil(excerpt_length(fastest / header.record_s, len(channels)) / fastest)
    file.seek(header.size_bytes)
    data = np.frombuffer(file.read(record_count * header.record_bytes), np.uint8)
    records = data[: len(data) - len(data) % header.record_bytes].reshape(-1, header.record_bytes)
    unpack = PACKINGS[8 * header.sample_bytes].unpack
    return [
        judge_content(
            unpack(records[:, channels[index].record_slice].tobytes()).astype(np.float64),
            channels[index].record_samples / header.record_s,
        )
        for index in indices
    ]


def _as_signal(channel: _Channel, index: int, record_s: float) -> Signal:
    name = re.sub(r"^ECG (?=ECG)", "", channel.label)  # EDF+ has a type, and then the name
    return Signal(signal_name(name, index), mv_per_unit(channel.unit), channel.record_samples / record_s)


def _read_header(file: BinaryIO, label: str) -> _Header:
    head = file.read(_PART_BYTES)
    if not head.startswith((b"0 ", _BDF_MAGIC)):
        raise SourceError(
            f"{label} is not an EDF file, whatever its name says; check what kind of file it is."
        )
    sample_bytes = 3 if head.startswith(_BDF_MAGIC) else 2
    try:
        signal_count = int(_text(head[252:256]))
        check_signal_count(label, signal_count)
        if signal_count < 1:
            raise ValueError("no signals")
        variant = head[192:197]
        header = _Header(
            kind=("BDF" if sample_bytes == 3 else "EDF") + ("+" if variant[3:4] == b"+" else ""),
            size_bytes=_PART_BYTES * (1 + signal_count),
            sample_bytes=sample_bytes,
            discontinuous=variant.endswith(b"+D"),
            record_count=int(_text(head[236:244])),
            record_s=_number(head[244:252]),
            channels=_parse_channels(file.read(_PART_BYTES * signal_count), signal_count, sample_bytes),
            clock=_clock(head),
        )
    except ValueError:
        raise _damaged(label) from None
    if header.record_bytes > MAX_EDF_RECORD_BYTES:
        raise SourceError(
            f"{label} claims data records of {header.record_bytes:,} bytes, above the limit of "
            f"{MAX_EDF_RECORD_BYTES:,}; check that it is not damaged."
        )
    return header


def _clock(head: bytes) -> Clock | None:
    """X is the standard's word for unknown, and so by custom is its earliest date, 1 January 1985."""
    day, month, year, *hour = (_text(head[first : first + 2]) for first in (168, 171, 174, 176, 179, 182))
    stated = re.match(rb"Startdate (?:X|\d\d-\w{3}-(\d{4}))", head[88:168])
    with suppress(ValueError):
        start = time(int(hour[0]), int(hour[1]), int(hour[2]))
        with suppress(ValueError, TypeError):
            full_year = int(stated[1]) if stated else 1985 + (int(year) - 85) % 100
            if (began := date(full_year, int(month), int(day))) != date(1985, 1, 1):
                return Clock.starting(datetime.combine(began, start))
        return Clock.starting(start)
    return None


def _parse_channels(data: bytes, signal_count: int, sample_bytes: int) -> tuple[_Channel, ...]:
    if len(data) < _PART_BYTES * signal_count:
        raise ValueError("truncated")
    # The header gives one field for all signals, then the next field.
    fields, position = [], 0
    for width in _SIGNAL_FIELD_BYTES:
        fields.append([data[position + width * index :][:width] for index in range(signal_count)])
        position += width * signal_count
    channels, offset = [], 0
    for name, note, unit, low, high, digital_low, digital_high, _, samples, _ in zip(*fields, strict=True):
        record_samples = int(_text(samples))
        if record_samples < 1:
            raise ValueError("no samples")
        record_slice = slice(offset, offset + record_samples * sample_bytes)
        physical, digital = (_number(low), _number(high)), (_number(digital_low), _number(digital_high))
        missing = digital[0] if _text(note) == MISSING_NOTE else None
        channels.append(
            _Channel(_text(name), _text(unit), physical, digital, record_samples, record_slice, missing)
        )
        offset = record_slice.stop
    return tuple(channels)


def _text(field: bytes) -> str:
    return decode_text(field.replace(b"\0", b" ")).strip()


def _number(field: bytes) -> float:
    # Some writers follow their locale, or leave unused ranges blank.
    value = float(_text(field).replace(",", ".") or 0)
    if not math.isfinite(value):
        raise ValueError("not finite")
    return value


def _damaged(label: str) -> SourceError:
    return SourceError(f"{label} is a truncated or damaged EDF file; export or copy it again.")
