"""A WFDB record, of one segment or many, as a recording."""

from bisect import bisect_right
from collections.abc import Sequence
from contextlib import closing
from itertools import accumulate
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from drivers.source import Block, SampleState, SourceError, SourceOptions
from replay.encoding import printable
from replay.formats.content import Content, excerpt_length, judge_content
from replay.formats.leads import Likelihood, Signal, choose_leads, notes_on_choice, signal_name
from replay.formats.limits import check_duration, check_rate
from replay.formats.summary import describe, rate_in_use
from replay.formats.units import mv_per_unit
from replay.formats.wfdb.header import ABSENT, Header, SignalSpec, read_header
from replay.formats.wfdb.packing import Counts
from replay.formats.wfdb.signal_files import MAX_READ_SAMPLES, SignalFile, open_signal_file
from replay.recording import Recording


class WfdbRecord(Recording):
    """Signals with several samples in a frame are read at their full rate, and skew is taken out."""

    def __init__(self, header_path: Path, options: SourceOptions) -> None:
        header = read_header(header_path)
        parts: list[tuple[Header | None, int | None]]
        parts = [(_segment_header(header, name), length) for name, length in header.segments]
        # In a variable layout an empty first segment lists the signals, and the others hold any of them.
        by_name = bool(parts) and parts[0][1] == 0
        layout = next((part for part, _ in parts if part), header)
        if not layout.signals:
            raise SourceError(f"{header.label} describes no signals; choose a record that holds an ECG.")
        signals = [_as_signal(spec, index, header) for index, spec in enumerate(layout.signals)]
        stored = [(part, length) for part, length in parts or [(header, header.frame_count)] if length != 0]

        def judge(indices: Sequence[int]) -> list[Content]:
            part, length = next(((part, length) for part, length in stored if part), (None, 0))
            segments = (_Segment(part, length, [_find(part, layout, index, by_name)]) for index in indices)
            return [
                _judge(segment, header.frame_rate_hz, layout.signals[index].samples_per_frame, len(indices))
                for segment, index in zip(segments, indices, strict=True)
            ]

        chosen = choose_leads(header.label, signals, options.lead, judge)
        self._per_frame = layout.signals[chosen[0]].samples_per_frame
        fs_hz, rate_origin = rate_in_use(header.frame_rate_hz * self._per_frame, options)
        check_rate(header.label, fs_hz)
        check_duration(header.label, (header.frame_count or 0) * self._per_frame / fs_hz)

        calibrated = signals[chosen[0]].mv_per_unit is not None
        self._segments = [
            _Segment(part, length, [_find(part, layout, index, by_name) for index in chosen])
            for part, length in stored
        ]
        for segment in self._segments:
            segment.set_scale(calibrated, options.gain_counts_per_mv)
        self._starts = [0, *accumulate(segment.frame_count * self._per_frame for segment in self._segments)]
        self._current = 0
        self.sample_count = self._starts[-1]
        if not self.sample_count:
            raise SourceError(f"{header.label} has no samples; copy or download the record again.")
        self.info = describe(
            header_path,
            options,
            kind=f"WFDB record of {len(self._segments)} segments" if parts else "WFDB record",
            leads=[signals[index].name for index in chosen],
            fs_hz=fs_hz,
            rate_origin=rate_origin,
            unit="mV" if calibrated else None,
            sample_count=self.sample_count,
            notes=notes_on_choice(signals, chosen[0], options.lead),
            clock=header.clock,
        )

    def read(self, first: int, count: int) -> Block:
        index = bisect_right(self._starts, first) - 1
        if index != self._current:
            self.close()
            self._current = index
        count = min(count, self._starts[index + 1] - first)
        first_frame, skipped = divmod(first - self._starts[index], self._per_frame)
        frame_count = -(-(skipped + count) // self._per_frame)
        return self._segments[index].read(first_frame, frame_count, self._per_frame)[
            skipped : skipped + count
        ]

    def close(self) -> None:
        self._segments[self._current].close()


class _Segment:
    """The chosen leads within one header. Its files are open only while it is being read."""

    def __init__(self, header: Header | None, frame_count: int | None, leads: Sequence[int | None]) -> None:
        self._header = header
        self._lead_count = len(leads)
        self._files: dict[str, SignalFile] = {}
        self._mv_per_count: list[float] = []
        # For each lead present: its column in a block, its description, and its place in its file.
        self._leads: list[tuple[int, SignalSpec, int]] = []
        self.frame_count = frame_count or 0
        if header is None:
            return
        for column, index in enumerate(leads):
            if index is not None:
                spec = header.signals[index]
                place = sum(other.file_name == spec.file_name for other in header.signals[:index])
                self._leads.append((column, spec, place))
        for file_name in dict.fromkeys(spec.file_name for _, spec, _ in self._leads):
            with closing(open_signal_file(header, file_name)) as file:
                self.frame_count = self.frame_count or file.frame_count
                if file.frame_count < self.frame_count:
                    raise SourceError(
                        f"{file.label} is truncated: it holds {file.frame_count:,} of the "
                        f"{self.frame_count:,} samples that {header.label} announces; copy it again."
                    )

    def set_scale(self, calibrated: bool, counts_per_mv: float | None) -> None:
        self._mv_per_count = [
            _per_stored(spec) / counts_per_mv
            if counts_per_mv
            else (calibrated and _mv_per_count(spec)) or _polarity(spec)
            for _, spec, _ in self._leads
        ]

    def read(self, first_frame: int, frame_count: int, per_frame: int) -> Block:
        if self._header is None or not self._leads:
            return Block.gap(frame_count * per_frame, self._lead_count, SampleState.NO_DATA)
        for _, spec, _ in self._leads:
            if spec.samples_per_frame != per_frame:
                raise SourceError(f"{self._header.label} changes the sampling rate; open it by itself.")
            if spec.file_name not in self._files:
                self._files[spec.file_name] = open_signal_file(self._header, spec.file_name)
            frame_count = min(frame_count, MAX_READ_SAMPLES // self._files[spec.file_name].frame_samples)

        state = SampleState.OK if self._leads[0][0] == 0 else SampleState.NO_DATA
        block = Block.gap(frame_count * per_frame, self._lead_count, state)
        decoded: dict[tuple[str, int], list[Counts]] = {}
        for (column, spec, place), scale in zip(self._leads, self._mv_per_count, strict=True):
            file, start = self._files[spec.file_name], first_frame + spec.skew_frames
            available = min(frame_count, file.frame_count - start)  # a skewed signal ends early
            if available > 0:
                if (spec.file_name, start) not in decoded:
                    decoded[spec.file_name, start] = file.read(start, available)
                values = _physical(decoded[spec.file_name, start][place], spec.baseline, scale, file.invalid)
                block.samples[: len(values), column] = values
        return block

    def close(self) -> None:
        while self._files:
            self._files.popitem()[1].close()


def _judge(segment: _Segment, frame_rate_hz: float, per_frame: int, signal_count: int) -> Content:
    fs_hz = frame_rate_hz * per_frame
    frame_count = min(segment.frame_count, excerpt_length(fs_hz, signal_count) // per_frame)
    segment.set_scale(calibrated=False, counts_per_mv=None)
    with closing(segment):
        return judge_content(segment.read(0, frame_count, per_frame).samples[:, 0], fs_hz)


def _polarity(spec: SignalSpec) -> float:
    """A negative gain says that the counts are upside down, whether or not its unit is known."""
    return -1.0 if spec.counts_per_unit < 0 else 1.0


def _per_stored(spec: SignalSpec) -> float:
    """What --gain divides: a voltage's stored numbers, whose scale it overrules, or else the file's unit."""
    return (
        1 / spec.counts_per_unit if spec.counts_per_unit and not mv_per_unit(spec.unit) else _polarity(spec)
    )


def _physical(counts: Counts, baseline: int, scale: float, invalid: int | None) -> NDArray[np.floating]:
    values = counts.astype("f4" if counts.itemsize <= 2 else "f8").ravel()
    if invalid is not None and values.min() == invalid:
        values[values == invalid] = np.nan
    values -= baseline
    values *= scale
    return values


def _mv_per_count(spec: SignalSpec) -> float | None:
    unit_mv = mv_per_unit(spec.unit)
    return unit_mv / spec.counts_per_unit if unit_mv and spec.counts_per_unit else None


def _as_signal(spec: SignalSpec, index: int, header: Header) -> Signal:
    name = signal_name(spec.description, index)
    fs_hz = header.frame_rate_hz * spec.samples_per_frame
    # Old records have neither gain nor description, and are ECG all the same.
    likelihood = None if spec.description else Likelihood.PLAUSIBLE
    return Signal(name, _mv_per_count(spec), fs_hz, likelihood=likelihood if mv_per_unit(spec.unit) else None)


def _segment_header(record: Header, name: str) -> Header | None:
    if name == ABSENT:
        return None
    path = record.path.parent / f"{name}.hea"
    if not path.is_file():
        raise SourceError(
            f"{record.label} needs its segment {printable(path.name)}, which is missing; "
            "put all of the record's files in one folder."
        )
    header = read_header(path)
    if header.segments:
        raise SourceError(f"{header.label} is a segment and may not have segments itself; open it by itself.")
    return header


def _find(segment: Header | None, layout: Header, index: int, by_name: bool) -> int | None:
    """Return where a segment keeps the layout's signal `index`, if it has it."""
    if segment is None:
        return None
    for place, spec in enumerate(segment.signals):
        matches = spec.description == layout.signals[index].description if by_name else place == index
        if matches and spec.file_name != ABSENT:
            return place
    return None
