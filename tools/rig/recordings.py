"""Recordings as the live monitor would have made them at a given time, without the wait."""

import uuid
from collections.abc import Iterable
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from drivers.source import Block, Origin, SourceInfo
from monitor.alarms.limits import AlarmLimits
from monitor.analysis.actions import Action
from monitor.analysis.analysis import Analysis
from monitor.recording.archive import Archive
from monitor.recording.layout import Description
from monitor.recording.recording_settings import RecordingSettings

FS_HZ, LEADS = 360.0, ("II", "V1")


def record_run(
    folder: Path, began: datetime, steps: Iterable[Block | Action], segment_s: float = 3600
) -> None:
    """Add a patient's run of two leads at 360 Hz. `began` is in UTC, and the actions can only be marks."""
    folder.mkdir(exist_ok=True)
    info = SourceInfo(name="board", origin=Origin.LIVE, fs_hz=FS_HZ, leads=LEADS, calibrated=True, summary="")
    analysis, archive = (
        Analysis.of(info, "bed-1", AlarmLimits()),
        Archive(folder, RecordingSettings(segment_s=segment_s)),
    )
    place = Description(
        run_id=uuid.uuid4().hex[:16], bed="bed-1", origin=Origin.LIVE, fs_hz=FS_HZ, leads=LEADS,
        calibrated=True, run_start_s=0.0, limits=AlarmLimits(),
    )  # fmt: skip
    sample_count = event_count = 0
    for step in steps:
        if isinstance(step, Block):
            archive.add_samples(place, sample_count, step)
            sample_count += len(step)
        events: list[Any] = analysis.take(step)
        for number, event in enumerate(events, event_count + 1):
            moment = began + timedelta(seconds=event["t"])
            event |= {
                "id": f"{place.run_id}-{number}",
                "run_id": place.run_id,
                "time": f"{moment:%Y-%m-%dT%H:%M:%S.%f}Z",
            }
        event_count += len(events)
        archive.add_events(place, events)
    archive.close_segment()
