"""A whole recording as one source, with the actions that were taken while it was made."""

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Literal

import msgspec
import numpy as np

from drivers.source import Block, Origin, SampleState, Source, SourceError, SourceInfo, SourceOptions
from dsp.findings import DETECTORS
from monitor.alarms.limits import AlarmLimits
from monitor.analysis.actions import Action, Cue
from monitor.common.errors import reason
from monitor.recording.layout import (
    Description,
    SegmentName,
    find_segments,
    read_description,
)
from monitor.recording.stored import StoredSegment, clock_of, decode_lines, stored_count

_BLOCK_S = 60


class _StoredAction(msgspec.Struct):
    type: Literal["relearn", "limits", "restart", "standby", "resume"]
    run_id: str
    sample: int
    limits: AlarmLimits | None = None


class _StoredMark(msgspec.Struct):
    type: Literal["mark"]
    t: float


class RecordingSource(Source):
    """The first run keeps its signal times. Each later one follows directly, and restarts the analysis."""

    def __init__(self, name: str, options: SourceOptions) -> None:
        try:
            self.segments = _lay_out(*find_segments(name))
            cues = self._read_cues()
        except OSError as error:
            raise self._unreadable(error) from None
        first = self.segments[0].description
        self.detector = first.detector if first.detector in DETECTORS else "network"
        self._columns = _choose_leads(first.leads, options.lead)
        self._gain = None if first.calibrated else options.gain_counts_per_mv
        fs_hz = options.fs_hz or first.fs_hz

        start = max(self.segments[0].start, round((options.start_s - first.run_start_s) * fs_hz))
        stop = self.segments[-1].stop
        if start >= stop:
            end_s = first.run_start_s + stop / fs_hz
            raise SourceError(f"The recording {name} ends at {end_s:.1f} s; give a --start before that.")
        if options.duration_s is not None:
            stop = min(stop, start + round(options.duration_s * fs_hz))
        self.cues = [
            Cue(max(0, sample - start), action)
            for sample, action in cues
            if sample >= start or action.type == "limits"
        ]
        self._blocks = self._read_blocks(start, stop, round(_BLOCK_S * fs_hz))

        leads = tuple(first.leads[column] for column in self._columns)
        calibrated = first.calibrated or self._gain is not None
        runs = len({segment.description.run_id for segment in self.segments})
        of_runs = f" of {runs} runs, one after another" if runs > 1 else ""
        made_with = ", made with the classic detector" if first.detector == "classic" else ""
        short_name = Path(name).resolve().name
        clock, start_s = clock_of(self.segments, first.run_start_s, fs_hz), first.run_start_s + start / fs_hz
        begun = f" from {clock.text(start_s)} ({clock.zone(start_s)})" if clock else ""
        self.info = SourceInfo(
            name=short_name,
            origin=Origin.DEMO if first.origin is Origin.DEMO else Origin.REPLAY,
            fs_hz=fs_hz,
            leads=leads,
            calibrated=calibrated,
            summary=f"{short_name}: ecgmon recording{of_runs}{made_with}, lead {' and '.join(leads)}, "
            f"{fs_hz:g} Hz, {'mV' if calibrated else 'uncalibrated'}, {(stop - start) / fs_hz:.0f} s{begun}",
            start_s=start_s,
            clock=clock,
            end_s=first.run_start_s + stop / fs_hz,
        )

    def read(self) -> Block | None:
        try:
            return next(self._blocks, None)
        except OSError as error:
            raise self._unreadable(error) from None

    def _unreadable(self, error: OSError) -> SourceError:
        return SourceError(
            f"Cannot read {error.filename} ({reason(error)}); restore it, or move its segment away."
        )

    def _read_cues(self) -> list[Cue]:
        cues: list[Cue] = []
        for index, segment in enumerate(self.segments):
            description = segment.description
            if index and description.run_id != self.segments[index - 1].description.run_id:
                cues.append(Cue(segment.start, Action("restart")))
            if description.limits != next(
                (cue.action.limits for cue in reversed(cues) if cue.action.limits), None
            ):
                cues.append(Cue(segment.start, Action("limits", description.limits)))
            lines = segment.event_lines()
            for stored in decode_lines(lines, _StoredAction, b'"sample":'):
                sample = segment.start + max(0, stored.sample - description.first_sample)
                if stored.run_id == description.run_id and sample <= segment.stop:
                    cues.append(Cue(sample, Action(stored.type, stored.limits)))
            for mark in decode_lines(lines, _StoredMark, b'"mark"'):
                cues.append(
                    Cue(min(max(segment.sample_at(mark.t), segment.start), segment.stop), Action("mark"))
                )
        return sorted(cues, key=lambda cue: cue.sample)

    def _read_blocks(self, position: int, stop: int, longest: int) -> Iterator[Block]:
        for segment in self.segments:
            while position < min(stop, segment.stop):
                if position < segment.start:
                    count = min(longest, segment.start - position, stop - position)
                    yield Block.gap(count, len(self._columns), SampleState.NO_DATA)
                else:
                    count = min(longest, segment.stop - position, stop - position)
                    block = segment.read(position - segment.start, count)
                    samples = block.samples[:, self._columns] / np.float32(self._gain or 1)
                    yield Block(np.ascontiguousarray(samples), block.states)
                position += count


def _lay_out(folder: Path, names: list[SegmentName]) -> list[StoredSegment]:
    segments: list[StoredSegment] = []
    described = ((name, read_description(name.path(folder, ".hea"))) for name in names)
    for _, run in itertools.groupby(described, key=lambda pair: pair[1].run_id):
        offset = None
        for name, description in run:
            if offset is None:
                offset = segments[-1].stop - description.first_sample if segments else 0
            if segments and _kind_of(description) != _kind_of(segments[0].description):
                raise SourceError(
                    f"The runs in {folder} differ in bed, origin, rate or leads; "
                    f"name one of them, such as {folder / f'run{name.run:04d}'}."
                )
            count = stored_count(folder, name, description)
            start = offset + description.first_sample
            segments.append(StoredSegment(folder, name, description, start, start + count))
    if not segments or segments[-1].stop == segments[0].start:
        raise SourceError(f"The recording {folder} holds no samples; name another.")
    return segments


def _kind_of(description: Description) -> tuple[object, ...]:
    return description.bed, description.origin, description.fs_hz, description.leads, description.calibrated


def _choose_leads(leads: tuple[str, ...], wanted: str | None) -> list[int]:
    columns = list(range(len(leads)))
    if wanted is None:
        return columns
    for column in columns:
        if wanted.casefold() in (leads[column].casefold(), str(column)):
            return sorted(columns, key=lambda other: other != column)
    raise SourceError(f"The recording has no lead {wanted!r}; give --lead one of {', '.join(leads)}.")
