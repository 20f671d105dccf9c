"""The alarms of this session, each with the signal around it."""

from dataclasses import dataclass

from monitor.alarms.kinds import kind_title
from monitor.common.events import AlarmEvent
from monitor.display import wording
from monitor.display.trace_store import Strip, TraceStore

STRIP_MARGIN_S = 10.0
MOST_ENTRIES = 300

# A strip is kept once the last of its beats has had time to get its label.
_LABEL_DELAY_S = 2.5


@dataclass(eq=False)
class HistoryEntry:
    alarm: AlarmEvent  # the raised event
    source: str
    cleared: AlarmEvent | None = None
    acknowledged: bool = False
    kept_strip: Strip | None = None

    @property
    def outcome(self) -> str:
        if self.cleared is None:
            return "active"
        end_s = self.cleared.get("end") or self.cleared["t"]
        length = wording.length_text(end_s - (self.alarm.get("onset") or self.alarm["t"]))
        # An alarm that another cut short did not end in recovery, and must not read as if it had.
        cause = self.cleared.get("superseded_by")
        return f"lasted {length}, then {kind_title(cause)}" if cause else f"lasted {length}"

    def strip(self, store: TraceStore) -> Strip:
        """The kept strip, or as much of it as has arrived."""
        at_s = self.alarm["t"]
        return self.kept_strip or store.strip(at_s - STRIP_MARGIN_S, at_s + STRIP_MARGIN_S)


class AlarmHistory:
    """Newest first. When it is full, the oldest alarm of the least priority makes room."""

    def __init__(self) -> None:
        self.entries: list[HistoryEntry] = []
        self.revision = 0
        self._open: dict[tuple[object, object], HistoryEntry] = {}
        self._awaiting_strip: list[HistoryEntry] = []

    def note(self, event: AlarmEvent, source: str) -> None:
        key = (event.get("run_id"), event.get("episode"))
        if event["state"] == "raised":
            entry = self._open[key] = HistoryEntry(event, source)
            self.entries.insert(0, entry)
            self._awaiting_strip.append(entry)
            if len(self.entries) > MOST_ENTRIES:
                self._forget_one()
        elif key in self._open:
            if event["state"] == "cleared":
                self._open[key].cleared = event
            else:
                self._open[key].acknowledged = True
        self.revision += 1

    def keep_strips(self, store: TraceStore, *, run_is_over: bool = False) -> None:
        waiting = self._awaiting_strip
        while waiting and (
            run_is_over or store.end_s >= waiting[0].alarm["t"] + STRIP_MARGIN_S + _LABEL_DELAY_S
        ):
            entry = waiting.pop(0)
            entry.kept_strip = entry.strip(store)

    def _forget_one(self) -> None:
        def expendability(entry: HistoryEntry) -> tuple[bool, int]:
            return entry.cleared is not None, wording.gravest_first(entry.alarm)

        entry = max(reversed(self.entries[1:]), key=expendability)
        self.entries.remove(entry)
        self._open.pop((entry.alarm.get("run_id"), entry.alarm.get("episode")), None)
        if entry in self._awaiting_strip:
            self._awaiting_strip.remove(entry)
