"""What a recording's runs saw, from their stored events, with no analysis."""

import itertools
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Literal

import msgspec
import numpy as np

from drivers.source import Block, Origin, SampleState, SourceError
from monitor.common.events import AlarmEvent, BeatEvent, MarkEvent
from monitor.recording.layout import SegmentName, list_segments, read_description
from monitor.recording.stored import StoredSegment, decode_lines, stored_count

_EARLIER_S = 86_400
_BEAT_KNOWN_WITHIN_S = 5


class _Vitals(msgspec.Struct):
    type: Literal["vitals"]
    t: float
    hr_bpm: float | None
    pvc_per_min: float | None


class RecordedRun:
    """Times are those of its own events. Its methods raise OSError or SourceError if its files have gone."""

    def __init__(self, segments: Sequence[StoredSegment]) -> None:
        self.segments, self.description = segments, segments[0].description
        self.start_s, self.end_s = segments[0].start_s, segments[-1].end_s
        self.alarms: list[AlarmEvent] = []
        self.marks: list[MarkEvent] = []
        parts = []
        for segment in segments:
            lines = segment.event_lines()
            self.alarms += decode_lines(lines, AlarmEvent, b'"alarm"')
            self.marks += decode_lines(lines, MarkEvent, b'"mark"')
            rows = [
                (each.t, each.hr_bpm, each.pvc_per_min) for each in decode_lines(lines, _Vitals, b'"vitals"')
            ]
            parts.append(np.array(rows, float).reshape(-1, 3))
        self.vitals = np.concatenate(parts)  # rows of t, hr_bpm and pvc_per_min

    def read(self, start_s: float, stop_s: float) -> Block:
        """With a gap for whatever it does not hold."""
        first, stop = (self.segments[0].sample_at(at_s) for at_s in (start_s, stop_s))
        block = Block.gap(stop - first, len(self.description.leads), SampleState.NO_DATA)
        for segment in self.segments:
            if (low := max(first, segment.start)) < (high := min(stop, segment.stop)):
                stored, place = (
                    segment.read(low - segment.start, high - low),
                    slice(low - first, high - first),
                )
                block.samples[place], block.states[place] = stored.samples, stored.states
        return block

    def beats(self, start_s: float, stop_s: float) -> list[BeatEvent]:
        near = (
            each
            for each in self.segments
            if each.end_s > start_s and each.start_s < stop_s + _BEAT_KNOWN_WITHIN_S
        )
        beats = (beat for each in near for beat in decode_lines(each.event_lines(), BeatEvent, b'"beat"'))
        return [beat for beat in beats if start_s <= beat["at"] < stop_s]


# It takes up to a second for a day.
Past = Callable[[], list[RecordedRun]]


def runs_of(segments: Sequence[StoredSegment]) -> list[RecordedRun]:
    runs = itertools.groupby(segments, key=lambda segment: segment.description.run_id)
    return [RecordedRun(list(own)) for _, own in runs]


def recorded_until_now(folder: Path, bed: str, origin: Origin) -> Past:
    """The last day of signal that this bed recorded there, from this kind of origin."""
    names: list[SegmentName] = []
    with suppress(OSError):
        names = list_segments(folder, ".hea")

    def load() -> list[RecordedRun]:
        segments: list[StoredSegment] = []
        length_s = 0.0
        for name in reversed(names):
            if length_s >= _EARLIER_S:
                break
            with suppress(SourceError, OSError):  # one that is damaged or removed must not hide the rest
                description = read_description(name.path(folder, ".hea"))
                if (description.bed, description.origin) == (bed, origin):
                    first, count = description.first_sample, stored_count(folder, name, description)
                    segments.append(StoredSegment(folder, name, description, first, first + count))
                    length_s += count / description.fs_hz
        return runs_of(segments[::-1])

    return load
