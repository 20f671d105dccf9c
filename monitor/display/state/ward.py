"""All the beds, and which of their alarms the station sounds."""

import re
from collections.abc import Container, Hashable, Iterable

from monitor.alarms.announcing_settings import AnnouncingSettings
from monitor.alarms.kinds import KINDS, Priority
from monitor.common.events import ActiveAlarm
from monitor.display import wording
from monitor.display.state.bed import SILENT_AFTER_S, Bed, station_alarm
from monitor.display.state.heard import HeardAlarms
from monitor.display.trace_store import Beat
from monitor.mqtt import LinkChange, Message, Rejected

MOST_BEDS = 1000
_STATION = Bed("", 0.0)  # the owner of alarms about the station itself


class ShownAlarm(ActiveAlarm):
    identity: Hashable


class Ward:
    """Acknowledging here silences this station alone: a monitor takes no commands from the network."""

    def __init__(
        self, kept_priorities: Container[str] = (Priority.HIGH,), silent_after_s: float = SILENT_AFTER_S
    ) -> None:
        self._silent_after_s = silent_after_s
        self.history = HeardAlarms(kept_priorities)
        self._settings = AnnouncingSettings()
        self.beds: dict[str, Bed] = {}
        self.link: LinkChange | None = None
        self.ignored_count = 0
        self.alarms_of: dict[str, list[ShownAlarm]] = {}
        self.alarms: list[ShownAlarm] = []  # of every bed, gravest first
        self.audible: list[ShownAlarm] = []  # likewise
        self.sounding: Priority | None = None
        self.causes: set[Hashable] = set()
        self._losses = 0
        self._present: set[Hashable] = set()
        self._acknowledged: set[Hashable] = set()
        self._pause_ends_s = 0.0
        self._heard: dict[
            tuple[str, str], tuple[Hashable, float]
        ] = {}  # by bed and kind: which alarm, and when

    def take(self, items: Iterable[Message | LinkChange | Rejected], now_s: float) -> list[tuple[Bed, Beat]]:
        """Returns the new beats."""
        beats = []
        for item in items:
            if isinstance(item, LinkChange):
                self._losses += item.connected
                self.link = item
            elif isinstance(item, Rejected):
                self.ignored_count += 1
            elif item.payload is None and (item.topic == "status" or item.bed not in self.beds):
                self.beds.pop(item.bed, None)
            elif bed := self._find(item.bed, now_s):
                if item.topic == "alarm":
                    self.history.take_event(bed, item.payload)
                elif beat := bed.take(item.topic, item.payload, now_s):
                    beats.append((bed, beat))
        return beats

    def review(self, now_s: float) -> None:
        """Bring the lists of alarms, and the sound, up to date."""
        for bed in self.beds.values():
            self.history.follow(bed, now_s)
        self.alarms_of = {
            name: [self._as_shown(bed, alarm) for alarm in bed.alarms(now_s)]
            for name, bed in self.beds.items()
        }
        alarms = [alarm for each in self.alarms_of.values() for alarm in each]
        if self.link and not self.link.connected:
            lost = station_alarm("broker_lost", Priority.MEDIUM, self.link.message, self._losses)
            alarms.insert(0, self._as_shown(_STATION, lost))
        self.alarms = sorted(alarms, key=wording.gravest_first)
        self._choose_sound(now_s)
        self._present = {alarm["identity"] for alarm in self.alarms}
        self._acknowledged &= self._present

    def acknowledge(self) -> None:
        self._acknowledged = set(self._present)

    def toggle_audio_pause(self, now_s: float) -> None:
        self._pause_ends_s = 0.0 if self.pause_left_s(now_s) else now_s + self._settings.audio_pause_s

    def pause_left_s(self, now_s: float) -> float:
        return max(0.0, self._pause_ends_s - now_s)

    def remove_offline(self) -> None:
        self.beds = {name: bed for name, bed in self.beds.items() if not bed.is_offline}

    def _choose_sound(self, now_s: float) -> None:
        self.audible = audible = [
            alarm for alarm in self.alarms if wording.is_audible(alarm) and not self._held_off(alarm, now_s)
        ]
        priority = wording.alarm_priority(audible[0]) if audible else None
        gravest = [alarm for alarm in audible if alarm["priority"] == priority]
        self.causes = {alarm["identity"] for alarm in gravest}
        if priority is Priority.HIGH and self.causes - self._present:
            self._pause_ends_s = 0.0
        self.sounding = None if self.pause_left_s(now_s) else priority
        if self.sounding in (Priority.MEDIUM, Priority.LOW):
            for alarm in gravest:
                if alarm["kind"] in KINDS and not wording.is_technical(alarm):
                    self._heard[alarm["bed"], alarm["kind"]] = (alarm["identity"], now_s)

    def _held_off(self, alarm: ShownAlarm, now_s: float) -> bool:
        """As at the bedside, a lesser alarm that comes back soon after it was heard is only shown."""
        identity, heard_at_s = self._heard.get((alarm["bed"], alarm["kind"]), (alarm["identity"], 0.0))
        hold_offs_s: dict[str, float] = {
            Priority.MEDIUM: self._settings.medium_hold_off_s,
            Priority.LOW: self._settings.low_hold_off_s,
        }
        return identity != alarm["identity"] and now_s - heard_at_s < hold_offs_s.get(alarm["priority"], 0)

    def _find(self, name: str, now_s: float) -> Bed | None:
        if name not in self.beds:
            if len(self.beds) >= MOST_BEDS:
                self.ignored_count += 1
                return None
            self.beds[name] = Bed(name, now_s, self._silent_after_s)
            self.beds = dict(sorted(self.beds.items(), key=lambda item: _natural_order(item[0])))
        return self.beds[name]

    def _as_shown(self, bed: Bed, alarm: ActiveAlarm) -> ShownAlarm:
        identity = bed.identity_of(alarm)
        acknowledged = alarm.get("acknowledged") or identity in self._acknowledged
        return {**alarm, "bed": bed.name, "identity": identity, "acknowledged": acknowledged}


def _natural_order(name: str) -> str:
    """bed-2 comes before bed-10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name.lower())
