"""The recorder thread. Whatever the disk does, its callers never wait."""

import errno
import math
import os
import threading
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import msgspec

from drivers.source import Block, SourceInfo
from monitor.alarms.limits import AlarmLimits
from monitor.analysis.actions import Action
from monitor.common.consumer_queue import ConsumerQueue
from monitor.common.errors import UserError, reason
from monitor.common.events import ActionEvent, Event
from monitor.recording.archive import Archive
from monitor.recording.layout import Description
from monitor.recording.recording_settings import RecordingSettings

RETRY_S = 5.0
STALLED_AFTER_S = 3.0
_CHECK_EVERY_S = 0.5
_CAPACITY = 8000  # about five minutes of live blocks


class _Entry(NamedTuple):
    """Each says where it belongs, so that the rest are stored truly when some are lost."""

    place: Description
    first_sample: int
    content: Block | Sequence[Event | ActionEvent]


class Recorder:
    """The `begin_run` and `add_` methods must be called by one thread at a time."""

    def __init__(
        self, folder: Path, settings: RecordingSettings, on_error: Callable[[Exception], None]
    ) -> None:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            if not os.access(folder, os.W_OK):
                raise PermissionError(errno.EACCES, "It is not writable")
        except OSError as error:
            why = "it is a file" if isinstance(error, FileExistsError) else reason(error)
            raise UserError(f"Cannot record in {folder} ({why}); give --record another folder.") from None
        self._archive = Archive(folder, settings)
        self._on_error = on_error
        self._mailbox: ConsumerQueue[_Entry] = ConsumerQueue(_CAPACITY, crowded_at=8)
        self.sample_count = 0
        self._given = self._handled = 0
        self._fault: str | None = None
        self._retry_at_s = -math.inf
        self._check_at_s = -math.inf
        self._busy_since_s: float | None = None
        self._thread = threading.Thread(target=self._run, name="recorder", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def close(self, timeout_s: float) -> None:
        self._mailbox.close()
        if self._thread.is_alive():
            self._thread.join(timeout_s)

    def begin_run(self, run_id: str, bed: str, info: SourceInfo, limits: AlarmLimits, detector: str) -> None:
        self.sample_count = 0
        self._place = Description(
            run_id=run_id,
            bed=bed,
            origin=info.origin,
            fs_hz=float(info.fs_hz),
            leads=info.leads,
            calibrated=info.calibrated,
            run_start_s=float(info.start_s),
            limits=limits,
            detector=detector,
            source_start=info.clock.moment(info.start_s + 0.001).isoformat() if info.clock else "",
        )

    def add_samples(self, block: Block) -> None:
        self._give(block)
        self.sample_count += len(block)

    def add_events(self, events: list[Event]) -> None:
        self._give(events)

    def add_action(self, action: Action, event: ActionEvent) -> None:
        if action.limits is not None:
            event["limits"] = action.limits
            self._place = msgspec.structs.replace(self._place, limits=action.limits)
        self._give([event])

    @property
    def fault(self) -> str | None:
        busy_since_s = self._busy_since_s
        if busy_since_s is not None and time.monotonic() - busy_since_s > STALLED_AFTER_S:
            return "Recording is held up: the disk does not answer"
        return self._fault

    @property
    def state(self) -> str:
        return "failed" if self.fault else "recording"

    @property
    def needs_time(self) -> bool:
        return self._mailbox.crowded and self.fault is None

    @property
    def settled(self) -> bool:
        return self.fault is not None or self._handled + self._mailbox.dropped == self._given

    def _give(self, content: Block | Sequence[Event | ActionEvent]) -> None:
        self._given += 1
        self._mailbox.put([_Entry(self._place, self.sample_count, content)])

    def _run(self) -> None:
        while entries := self._mailbox.wait():
            for entry in entries:
                self._busy_since_s = now_s = time.monotonic()
                if now_s >= self._retry_at_s:
                    self._store(entry, now_s)
                self._handled += 1
            self._busy_since_s = None
        self._archive.close_segment()

    def _store(self, entry: _Entry, now_s: float) -> None:
        try:
            if now_s >= self._check_at_s:
                self._check_at_s = now_s + _CHECK_EVERY_S
                self._archive.check_in_place()
            if isinstance(entry.content, Block):
                self._archive.add_samples(entry.place, entry.first_sample, entry.content)
                self._fault = None
            else:
                self._archive.add_events(entry.place, entry.content)
        except Exception as error:
            why = "its folder or files have gone" if isinstance(error, FileNotFoundError) else reason(error)
            self._fault = f"Recording has stopped: {why}"
            self._retry_at_s = now_s + RETRY_S
            self._archive.close_segment()
            if not isinstance(error, OSError):
                self._on_error(error)
