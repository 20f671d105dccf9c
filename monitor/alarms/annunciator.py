"""Decides which alarm conditions are shown and sounded: chains, latching, acknowledgement and silence."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from monitor.alarms.announcing_settings import AnnouncingSettings
from monitor.alarms.kinds import KINDS, LATCHING_KINDS, SILENT_KINDS, Chain, Priority
from monitor.common.events import ActiveAlarm, AlarmEvent

_PRIORITIES = list(Priority)
_RANKS = {kind: rank for rank, kind in enumerate(KINDS)}


@dataclass
class _Signal:
    raised: AlarmEvent
    quiet_until_s: float
    latched: bool = False
    latched_until_s: float = math.inf
    acknowledged: bool = False

    @property
    def kind(self) -> str:
        return self.raised["kind"]

    @property
    def priority(self) -> Priority:
        return Priority(self.raised["priority"])

    def hides(self, other: "_Signal") -> bool:
        """A latched alarm is past, so it hides nothing, and stays in view until it is acknowledged."""
        chain, other_chain = KINDS[self.kind].chain, KINDS[other.kind].chain
        if self.latched or other.latched or Chain.TECHNICAL in (chain, other_chain):
            return False
        return chain in (other_chain, Chain.LETHAL) and _RANKS[self.kind] < _RANKS[other.kind]


class Annunciator:
    """Follows the alarm events of one run. It never alters them, and its timers run on `clock`."""

    def __init__(self, settings: AnnouncingSettings, clock: Callable[[], float] = time.monotonic) -> None:
        self._settings = settings
        self._clock = clock
        self._signals: dict[str, _Signal] = {}
        self._last_heard_s: dict[str, float] = {}
        self._audio_paused_until_s = -math.inf

    def observe(self, alarm: AlarmEvent) -> None:
        self._note_what_is_heard()
        kind = alarm["kind"]
        if alarm["state"] == "raised":
            quiet_until_s = self._last_heard_s.get(kind, -math.inf) + self._hold_off_s(alarm)
            self._signals[kind] = _Signal(alarm, quiet_until_s)
            if alarm["priority"] == Priority.HIGH:
                self._audio_paused_until_s = -math.inf
        elif alarm["state"] == "cleared" and kind in self._signals:
            signal = self._signals[kind]
            latch_s = math.inf if self._settings.latch_s is None else self._settings.latch_s
            if kind in LATCHING_KINDS and not signal.acknowledged and latch_s > 0:
                signal.latched, signal.latched_until_s = True, self._clock() + latch_s
            else:
                del self._signals[kind]

    def release_latches(self) -> bool:
        """Remove the latched alarms whose time is up, and return whether there were any. Call it often."""
        now_s = self._clock()
        lapsed = [kind for kind, signal in self._signals.items() if signal.latched_until_s <= now_s]
        for kind in lapsed:
            del self._signals[kind]
        return bool(lapsed)

    def acknowledge(self) -> list[AlarmEvent]:
        """Silence the present alarms and remove the latched ones. Returns their `raised` events."""
        self._note_what_is_heard()
        fresh = [signal for signal in self._gravest_first() if not signal.acknowledged]
        for signal in fresh:
            signal.acknowledged = True
            if signal.latched:
                del self._signals[signal.kind]
        return [signal.raised for signal in fresh]

    def toggle_audio_pause(self) -> None:
        self._note_what_is_heard()
        paused = self.audio_pause_left_s > 0
        self._audio_paused_until_s = -math.inf if paused else self._clock() + self._settings.audio_pause_s

    def forget(self) -> None:
        """Begin a new run. An audio pause belongs to the room rather than the signal, and goes on."""
        self._signals.clear()
        self._last_heard_s.clear()

    @property
    def audio_pause_left_s(self) -> float:
        return max(0.0, self._audio_paused_until_s - self._clock())

    @property
    def conditions(self) -> list[str]:
        """The kinds whose conditions hold now."""
        return [signal.kind for signal in self._gravest_first() if not signal.latched]

    @property
    def alarms(self) -> list[ActiveAlarm]:
        """The alarms that are on or latched, gravest first."""
        return [
            {
                **signal.raised,
                "latched": signal.latched,
                "acknowledged": signal.acknowledged,
                "announced": self._is_announced(signal),
            }
            for signal in self._gravest_first()
        ]

    @property
    def sounding(self) -> Priority | None:
        audible = self._audible()
        return audible[0].priority if audible else None

    def _hold_off_s(self, alarm: AlarmEvent) -> float:
        if alarm["priority"] == Priority.HIGH or KINDS[alarm["kind"]].chain is Chain.TECHNICAL:
            return 0.0
        if alarm["priority"] == Priority.MEDIUM:
            return self._settings.medium_hold_off_s
        return self._settings.low_hold_off_s

    def _note_what_is_heard(self) -> None:
        """Called before each change, so that only an alarm that really sounded starts a hold-off."""
        audible = self._audible()
        for signal in audible:
            if signal.priority is audible[0].priority:
                self._last_heard_s[signal.kind] = self._clock()

    def _audible(self) -> list[_Signal]:
        if self.audio_pause_left_s > 0:
            return []
        now_s = self._clock()
        return [
            signal
            for signal in self._gravest_first()
            if not (signal.acknowledged or signal.kind in SILENT_KINDS)
            and signal.quiet_until_s <= now_s
            and self._is_announced(signal)
        ]

    def _is_announced(self, signal: _Signal) -> bool:
        return not any(other.hides(signal) for other in self._signals.values())

    def _gravest_first(self) -> list[_Signal]:
        return sorted(
            self._signals.values(),
            key=lambda signal: (_PRIORITIES.index(signal.priority), signal.latched, _RANKS[signal.kind]),
        )
