"""Decides when a burst starts. Which priority deserves sound is decided elsewhere."""

import math
from collections.abc import Hashable, Iterable, Set

import numpy as np
from numpy.typing import NDArray

from monitor.alarms.kinds import Priority
from monitor.common.events import ActiveAlarm
from monitor.display import wording
from monitor.display.sound.speaker import Speaker
from monitor.display.sound.tones import BURSTS, alarm_burst, beat_tone

_GRAVITY = {Priority.LOW: 0, Priority.MEDIUM: 1, Priority.HIGH: 2}


def sounding_causes(alarms: Iterable[ActiveAlarm], priority: Priority | None) -> set[Hashable]:
    """Each high alarm is news, but a lesser one that comes back waits for the next repeat."""
    audible = (alarm for alarm in alarms if alarm["priority"] == priority and wording.is_audible(alarm))
    return {
        (alarm["bed"], alarm.get("run_id"), alarm["kind"], priority is Priority.HIGH and alarm.get("episode"))
        for alarm in audible
    }


class AlarmSound:
    """A burst that has begun is finished, unless a graver one or the user cuts it short.

    So an alarm that lasts only a moment is still heard. Times are on the monotonic clock.
    """

    def __init__(self, speaker: Speaker) -> None:
        self.speaker = speaker
        self.volume = 1.0
        self._playing = Priority.LOW
        self._busy_until_s = -math.inf
        self._repeat_at_s: dict[Priority, float] = {}
        self._announced: dict[Priority, set[Hashable]] = {}

    def update(self, priority: Priority | None, causes: Set[Hashable], now_s: float) -> None:
        """`causes` identifies the alarms behind the sound: a new one does not wait for the next repeat."""
        if priority is None:
            return
        if now_s < self._busy_until_s and _GRAVITY[priority] <= _GRAVITY[self._playing]:
            return
        if now_s >= self._repeat_at_s.get(priority, -math.inf):
            self._announced[priority] = set()
        elif causes <= self._announced[priority]:
            return
        self._announced[priority] |= causes
        self._play(alarm_burst(priority))
        self._playing = priority
        self._busy_until_s = now_s + BURSTS[priority].duration_s
        self._repeat_at_s[priority] = self._busy_until_s + BURSTS[priority].rest_s

    def demonstrate(self, now_s: float) -> None:
        """Let the user hear the volume, unless an alarm is being heard."""
        if now_s >= self._busy_until_s:
            self._play(alarm_burst(Priority.LOW))

    def beat(self, now_s: float) -> None:
        if now_s >= self._busy_until_s and not self.speaker.mute:
            self._play(beat_tone())

    def silence(self) -> None:
        self.speaker.stop()
        self._busy_until_s = -math.inf
        self._repeat_at_s.clear()

    def _play(self, samples: NDArray[np.int16]) -> None:
        self.speaker.play((samples * self.volume).astype(np.int16))
