"""Past alarms and marks, each with the signal around it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, cast

from monitor.alarms.kinds import PRIORITY_MARKS, Priority, kind_title
from monitor.common.events import AlarmEvent, MarkEvent
from monitor.display import wording
from monitor.display.trace_store import Strip, TraceStore

STRIP_MARGIN_S = 10.0
MOST_ENTRIES = 300
# A strip is kept once the last of its beats has had time to get its label.
_LABEL_DELAY_S = 2.5

ReadStrip = Callable[[float, float], Strip]


def as_entry(event: MarkEvent | dict[str, Any], kind: str = "mark") -> AlarmEvent:
    """A mark, or any other moment, in the shape of an alarm. It is kept as long as a medium one."""
    return cast(AlarmEvent, {**event, "kind": kind, "priority": Priority.MEDIUM, "state": "raised"})


@dataclass(eq=False)
class HistoryEntry:
    alarm: AlarmEvent  # the raised event
    source: str
    read: ReadStrip
    centre_s: float
    cleared: AlarmEvent | None = None
    acknowledged: bool = False
    is_arriving: bool = False  # its strip is not yet whole

    @property
    def is_alarm(self) -> bool:
        return self.alarm.get("type") != "mark"

    @property
    def is_active(self) -> bool:
        return self.is_alarm and self.cleared is None

    @property
    def title(self) -> str:
        title = wording.alarm_title(self.alarm)
        return f"{PRIORITY_MARKS[self.alarm['priority']]} {title}" if self.is_alarm else title

    @property
    def outcome(self) -> str:
        if self.cleared is None:
            return "active" * self.is_alarm
        end_s = self.cleared.get("end") or self.cleared.get("t") or 0
        length = wording.length_text(end_s - (self.alarm.get("onset") or self.alarm.get("t") or 0))
        # An alarm that another cut short did not end in recovery, and must not read as if it had.
        cause = self.cleared.get("superseded_by")
        return f"lasted {length}, then {kind_title(cause)}" if cause else f"lasted {length}"

    def strip(self) -> Strip:
        """As much of it as has arrived."""
        return self.read(self.centre_s - STRIP_MARGIN_S, self.centre_s + STRIP_MARGIN_S)


class AlarmHistory:
    """Newest first. When it is full, the oldest alarm of the least priority makes room."""

    def __init__(self) -> None:
        self.entries: list[HistoryEntry] = []
        self.revision = 0
        self._open: dict[tuple[object, ...], HistoryEntry] = {}
        self._arriving: dict[HistoryEntry, TraceStore] = {}

    def note(self, event: AlarmEvent, source: str, store: TraceStore) -> HistoryEntry | None:
        """Returns the entry, if it is a new one."""
        self.revision += 1
        if entry := self._open.get(_key(event)):
            follow(entry, event)
        elif event["state"] == "raised":
            entry = HistoryEntry(event, source, store.strip, event.get("t") or 0, is_arriving=True)
            self._open[_key(event)], self._arriving[entry] = entry, store
            self.entries.insert(0, entry)
            self._forget_surplus()
            return entry
        return None

    def add_older(self, entries: Iterable[HistoryEntry]) -> None:
        """Newest first."""
        self.entries += entries
        self.revision += 1
        self._forget_surplus()

    def neighbour(self, entry: HistoryEntry, direction: int) -> HistoryEntry | None:
        """The next older for 1, and the next newer for -1."""
        place = self.entries.index(entry) + direction if entry in self.entries else -1
        return self.entries[place] if 0 <= place < len(self.entries) else None

    def keep_strips(self, store: TraceStore, *, is_over: bool = False) -> None:
        """Copy each whole strip out of the store, or with `is_over` whatever there is."""
        for entry in [entry for entry, own in self._arriving.items() if own is store]:
            if is_over or store.end_s >= entry.centre_s + STRIP_MARGIN_S + _LABEL_DELAY_S:
                entry.read, entry.is_arriving = _giving(entry.strip()), False
                del self._arriving[entry]
                self.revision += 1

    def _forget_surplus(self) -> None:
        def expendability(entry: HistoryEntry) -> tuple[bool, int]:
            return not entry.is_active, wording.gravest_first(entry.alarm)

        if len(self.entries) > MOST_ENTRIES:
            surplus = set(sorted(self.entries[1:], key=expendability)[MOST_ENTRIES - 1 :])
            self.entries[:] = [entry for entry in self.entries if entry not in surplus]
            for entry in surplus:
                self._open.pop(_key(entry.alarm), None)
                self._arriving.pop(entry, None)


def follow(entry: HistoryEntry, event: AlarmEvent) -> None:
    if event["state"] == "cleared":
        entry.cleared = event
    elif event["state"] == "acknowledged":
        entry.acknowledged = True


def _key(event: AlarmEvent) -> tuple[object, ...]:
    return event.get("bed"), event.get("run_id"), event["kind"], event.get("episode") or event.get("id")


def _giving(strip: Strip) -> ReadStrip:
    return lambda *_: strip
