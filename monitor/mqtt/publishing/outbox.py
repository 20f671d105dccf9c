"""Alarm events that the broker has not yet acknowledged.

The queue is in memory, and a thread keeps a copy on disk. So the disk is never between an alarm and the
network, and a crash loses only what arrived during the write in progress, or a moment before it.
"""

import heapq
import sqlite3
import threading
from collections import OrderedDict
from collections.abc import Callable, Iterable
from contextlib import closing
from itertools import islice
from pathlib import Path

from monitor.alarms.kinds import Priority
from monitor.common.errors import reason
from monitor.mqtt.publishing.outbox_file import OutboxFile, Row

CAPACITY = 100_000
# Other messages, and the disk, would delay an alarm. They wait this long, by when nearly all have arrived.
ALARMS_HEAD_START_S = 0.015

_LOWEST_FIRST = (Priority.LOW, Priority.MEDIUM, Priority.HIGH)
_DISK_RETRY_S = 2.0


class Outbox:
    """Thread-safe. This run's events have positions from 0; those of earlier runs are put below 0."""

    def __init__(
        self,
        path: Path,
        *,
        on_change: Callable[[], None],
        on_notice: Callable[[str], None],
        capacity: int = CAPACITY,
    ) -> None:
        self.path = path
        self.capacity = capacity
        self.loaded = False  # the earlier runs' events are in the queue, or cannot be read
        self.disk_error: str | None = None
        self.lost_count = 0  # dropped from a full outbox, and not yet reported
        self._on_change = on_change
        self._on_notice = on_notice
        self._lock = threading.Lock()
        self._queues: dict[str, OrderedDict[int, Row]] = {
            priority: OrderedDict() for priority in _LOWEST_FIRST
        }
        self._next_position = 0
        self._unsaved: dict[int, Row] = {}
        self._undeleted: set[int] = set()
        self._dirty = threading.Event()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_on_disk, name="mqtt-outbox", daemon=True)

    def __len__(self) -> int:
        return sum(map(len, self._queues.values()))

    def start(self) -> None:
        self._thread.start()

    def add(self, priority: str, payload: bytes) -> None:
        with self._lock:
            row = Row(self._next_position, _known(priority), payload)
            self._next_position += 1
            self._queues[row.priority][row.position] = self._unsaved[row.position] = row
            self._drop_overflow()
        self._dirty.set()

    def oldest(self, count: int) -> list[Row]:
        with self._lock:
            return list(islice(heapq.merge(*(queue.values() for queue in self._queues.values())), count))

    def delivered(self, row: Row) -> None:
        with self._lock:
            self._remove(row)
        self._dirty.set()

    def take_lost_count(self) -> int:
        with self._lock:
            lost_count, self.lost_count = self.lost_count, 0
        self._dirty.set()
        return lost_count

    def close(self, timeout_s: float) -> bool:
        """Return whether the disk has everything that is still queued."""
        self._closing.set()
        self._dirty.set()
        if self._thread.is_alive():
            self._thread.join(max(timeout_s, 0))
        return not self._thread.is_alive() and not self._unsaved

    def _remove(self, row: Row) -> None:
        if self._queues[row.priority].pop(row.position, None) and not self._unsaved.pop(row.position, None):
            self._undeleted.add(row.position)

    def _drop_overflow(self) -> None:
        while len(self) > self.capacity:
            lowest = next(queue for queue in self._queues.values() if queue)
            self._remove(next(iter(lowest.values())))
            self.lost_count += 1

    def _keep_on_disk(self) -> None:
        while (file := self._open()) is None:
            if self._closing.wait(_DISK_RETRY_S):
                return
        with closing(file[0]):
            while True:
                self._dirty.wait()
                self._closing.wait(ALARMS_HEAD_START_S)
                self._dirty.clear()
                last = self._closing.is_set()
                saved = self._save(*file)
                if last:
                    return
                if not saved:
                    self._closing.wait(_DISK_RETRY_S)
                    self._dirty.set()

    def _open(self) -> tuple[OutboxFile, int] | None:
        """The file, and what to add to a position in memory to get the one in the file."""
        warnings: list[str] = []
        try:
            file = OutboxFile.claim(self.path, warnings)
            rows, lost_count = file.read()
        except (OSError, sqlite3.Error) as error:
            self._set_disk_error(error)
            return None
        offset = rows[-1].position + 1 if rows else 0
        self._put_in_front(
            Row(row.position - offset, _known(row.priority), row.payload) for row in rows[::-1]
        )
        with self._lock:
            self.lost_count += lost_count
            self._drop_overflow()
        self.path = file.path
        if rows:
            warnings.append(f"{count_events(len(rows))} from an earlier run will be sent first.")
        for warning in dict.fromkeys(warnings):
            self._on_notice(warning)
        self._set_disk_error(None)
        return file, offset

    def _put_in_front(self, newest_first: Iterable[Row]) -> None:
        with self._lock:
            for row in newest_first:
                self._queues[row.priority][row.position] = row
                self._queues[row.priority].move_to_end(row.position, last=False)

    def _save(self, file: OutboxFile, offset: int) -> bool:
        with self._lock:
            added, removed, lost_count = self._unsaved, self._undeleted, self.lost_count
            self._unsaved, self._undeleted = {}, set()
        try:
            file.write(
                (row._replace(position=row.position + offset) for row in added.values()),
                (position + offset for position in removed),
                lost_count,
            )
        except (OSError, sqlite3.Error) as error:
            with self._lock:
                for position in added.keys() & self._undeleted:  # delivered meanwhile, and never written
                    del added[position]
                    self._undeleted.remove(position)
                self._unsaved |= added
                self._undeleted |= removed
            self._set_disk_error(error)
            return False
        if self.disk_error:
            self._set_disk_error(None)
        return True

    def _set_disk_error(self, error: Exception | None) -> None:
        self.disk_error = None if error is None else reason(error)
        self.loaded = True
        self._on_change()


def _known(priority: str) -> str:
    """The shared name of the priority; one that is unknown is kept longest."""
    return Priority(priority) if priority in _LOWEST_FIRST else Priority.HIGH


def count_events(count: int) -> str:
    return f"{count:,} alarm event{'' if count == 1 else 's'}"
