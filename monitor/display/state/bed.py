"""What the central station knows of one bed, from its messages alone."""

import math
import time
from collections.abc import Hashable
from typing import Any, cast

import numpy as np

from monitor.alarms.kinds import Priority
from monitor.common.events import ActiveAlarm, VitalsEvent, WaveMessage
from monitor.display import wording
from monitor.display.trace_store import TRACE_FS_HZ, Beat, TraceStore

SILENT_AFTER_S = 5.0
_TRACE_KEPT_S = 30
_STEP_BACK_S = 2.0  # a wave this far behind the last is a restart, not a repeat
_LONGEST_WAVE_S = 10


def station_alarm(kind: str, priority: Priority, message: str, episode: float, **fields: bool) -> ActiveAlarm:
    """One that no monitor sent. It has only the fields that a subscriber can count on."""
    return cast(
        ActiveAlarm, {"kind": kind, "priority": priority, "message": message, "episode": episode, **fields}
    )


class Bed:
    def __init__(self, name: str, now_s: float, silent_after_s: float = SILENT_AFTER_S) -> None:
        self.name, self._silent_after_s = name, silent_after_s
        self.origin = ""
        self.store = TraceStore(_TRACE_KEPT_S)
        self.is_offline = False
        self.was_heard = False
        self._reported: list[ActiveAlarm] = []
        self._vitals: VitalsEvent | None = None
        self._vitals_at_s = -math.inf
        self._heard_at_s = now_s
        self.run_id: object = None

    def take(self, topic: str, payload: Any, now_s: float) -> Beat | None:
        """Take in one validated message. Returns the beat that it reports, if any."""
        if topic == "status":
            self.is_offline = payload != "online"
            if not self.is_offline and not self.was_heard:
                self._heard_at_s = now_s
            return None
        payload = payload or {}
        self.origin = payload.get("origin") or self.origin
        if topic == "active":
            self._reported = sorted(payload.get("alarms", []), key=wording.gravest_first)
            return None
        self._heard_at_s, self.was_heard = now_s, True
        if topic == "vitals":
            self._vitals, self._vitals_at_s = payload, now_s
        elif topic == "wave":
            self._add_wave(payload)
        elif topic == "beat" and payload.get("run_id") == self.run_id:
            self.store.beats.append(Beat(payload["at"], payload["label"]))
            return self.store.beats[-1]
        return None

    def absence(self, now_s: float) -> str | None:
        """The kind of alarm that stands for this bed being out of sight."""
        if self.is_offline:
            return "offline"
        return "silent" if now_s - self._heard_at_s > self._silent_after_s else None

    def vitals(self, now_s: float) -> VitalsEvent | None:
        return None if self.is_offline or now_s - self._vitals_at_s > self._silent_after_s else self._vitals

    def alarms(self, now_s: float) -> list[ActiveAlarm]:
        """Gravest first. A retained list outlives its monitor, so an offline bed's is only quoted."""
        absence = self.absence(now_s)
        if absence is None:
            return self._reported
        # Losing a bed must not make the wall calmer than it was.
        was_grave = any(each["priority"] == Priority.HIGH for each in self._reported)
        priority = Priority.HIGH if was_grave and self.is_offline else Priority.MEDIUM
        # A bed that was gone before the station started is flagged, but is no news.
        is_old = self.is_offline and not self.was_heard
        flag = station_alarm(
            absence, priority, self.absence_detail(now_s), self._heard_at_s, acknowledged=is_old
        )
        return [flag] if self.is_offline else sorted([flag, *self._reported], key=wording.gravest_first)

    def absence_detail(self, now_s: float) -> str:
        parts = []
        if self.was_heard:
            heard_at = time.localtime(round(time.time() - (now_s - self._heard_at_s)))
            parts.append(time.strftime("Last heard %H:%M:%S", heard_at))
        if self._reported:
            parts.append(f"last alarm: {wording.alarm_title(self._reported[0])}")
        text = ", ".join(parts)
        return text[:1].upper() + text[1:]

    def identity_of(self, alarm: ActiveAlarm) -> Hashable:
        return self.name, alarm["kind"], alarm.get("run_id"), alarm.get("episode")

    def _add_wave(self, wave: WaveMessage) -> None:
        start_s, fs_hz = wave["t"], wave["fs_hz"]
        values = np.array(wave["samples"][: round(_LONGEST_WAVE_S * fs_hz)], dtype=float)
        if not values.size:
            return
        leads, calibrated = (wave.get("lead") or "ECG",), wave["unit"] == "uV"
        is_same_run = (wave.get("run_id"), leads, calibrated) == (
            self.run_id,
            self.store.leads,
            self.store.calibrated,
        )
        if not is_same_run or start_s < self.store.end_s - _STEP_BACK_S:
            self.run_id, self.store = wave.get("run_id"), TraceStore(_TRACE_KEPT_S, leads, calibrated)
        if fs_hz != TRACE_FS_HZ:
            places = np.arange(round(values.size * TRACE_FS_HZ / fs_hz)) * fs_hz / TRACE_FS_HZ
            values = np.interp(places, np.arange(values.size), values)
        values = values / 1000 if calibrated else values
        self.store.append(start_s, values.astype(np.float32)[:, np.newaxis])
