"""Lays a stream of samples and events out in segments, and keeps the folder under its cap."""

import math
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from drivers.source import Block
from monitor.common.events import ActionEvent, Event
from monitor.recording.layout import LARGEST_COUNT, SUFFIXES, Description, SegmentName, list_segments
from monitor.recording.recording_settings import RecordingSettings
from monitor.recording.segment import SegmentWriter

_FINEST_GAIN = 1e6
_HEADROOM = 16
_SEGMENTS_UNDER_CAP = 4
_MOST_EARLY_EVENTS = 1000


class Archive:
    """Methods raise OSError. After `close_segment` it can be used again, and goes on in a new segment."""

    def __init__(self, folder: Path, settings: RecordingSettings) -> None:
        self._folder = folder
        self._segment_s = settings.segment_s
        self._cap_bytes = math.inf if settings.max_mb is None else settings.max_mb * 1e6
        self._segment: SegmentWriter | None = None
        self._last: tuple[str, SegmentName] | None = None  # with its run's id
        self._early_events: Sequence[Event | ActionEvent] = []

    def add_samples(self, place: Description, first_sample: int, block: Block) -> None:
        samples_a_segment = round(self._segment_s * place.fs_hz)
        peak = float(np.abs(block.samples).max(initial=0.0, where=np.isfinite(block.samples)))
        while len(block):
            segment = self._segment
            if segment is None or not self._continues(segment, place, first_sample, peak):
                segment = self._open_segment(replace(place, first_sample=first_sample, gain=_gain_for(peak)))
            count = min(len(block), samples_a_segment - segment.sample_count)
            segment.add_samples(block[:count])
            block, first_sample = block[count:], first_sample + count
        if self._early_events:
            early, self._early_events = self._early_events, []
            self.add_events(place, early)

    def add_events(self, place: Description, events: Sequence[Event | ActionEvent]) -> None:
        if self._segment and self._segment.description.run_id == place.run_id:
            self._segment.add_events(events)
        else:  # a segment begins with samples
            self._early_events = [*self._early_events, *events][-_MOST_EARLY_EVENTS:]

    def check_in_place(self) -> None:
        if self._segment:
            self._segment.check_in_place()

    def close_segment(self) -> None:
        if self._segment:
            self._segment.close()
            self._segment = None

    def _continues(self, segment: SegmentWriter, place: Description, first_sample: int, peak: float) -> bool:
        begun = segment.description
        return (
            begun.run_id == place.run_id
            and begun.first_sample + segment.sample_count == first_sample
            and segment.sample_count < round(self._segment_s * place.fs_hz)
            and segment.size < self._cap_bytes / _SEGMENTS_UNDER_CAP
            and (peak * begun.gain < LARGEST_COUNT or begun.gain == 1)
        )

    def _open_segment(self, description: Description) -> SegmentWriter:
        self.close_segment()
        self._make_room()
        description = replace(description, time=datetime.now(UTC).isoformat(timespec="seconds"))
        if self._last and self._last[0] == description.run_id:
            name = SegmentName(self._last[1].run, self._last[1].number + 1)
        else:
            runs = [name.run for name in list_segments(self._folder)] + [
                self._last[1].run if self._last else 0
            ]
            name = SegmentName(max(runs) + 1, 1)
        try:
            self._segment = SegmentWriter(self._folder, name, description)
        except FileExistsError:
            self._last = None  # another monitor took the name: the next try begins a run of its own
            raise
        self._last = (description.run_id, name)
        return self._segment

    def _make_room(self) -> None:
        """Remove the oldest segments, and no other files, until one more fits. The newest always stays."""
        if math.isinf(self._cap_bytes):
            return
        sizes = {name: self._size(name) for name in list_segments(self._folder)}
        excess = sum(sizes.values()) - self._cap_bytes * (1 - 1 / _SEGMENTS_UNDER_CAP)
        for name in list(sizes)[:-1]:
            if excess <= 0:
                break
            for suffix in SUFFIXES:
                name.path(self._folder, suffix).unlink(missing_ok=True)
            excess -= sizes[name]

    def _size(self, name: SegmentName) -> int:
        size = 0
        for suffix in SUFFIXES:
            with suppress(FileNotFoundError):
                size += name.path(self._folder, suffix).stat().st_size
        return size


def _gain_for(peak: float) -> float:
    """A power of ten, which keeps counts and short decimals exact and so leaves the .exact file empty."""
    gain = _FINEST_GAIN
    while gain > 1 and peak * gain * _HEADROOM > LARGEST_COUNT:
        gain /= 10
    return gain
