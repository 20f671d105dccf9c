"""Turns the fields of events into the words on screen."""

import math
from collections.abc import Iterable, Mapping
from datetime import datetime, time
from typing import Any

from monitor.alarms.kinds import KINDS, SILENT_KINDS, Chain, Priority, kind_title
from monitor.common.events import ActiveAlarm, AlarmEvent, VitalsEvent

DASHES = "---"
DISCLAIMER = "For research and teaching. Not a medical device."
ORIGIN_MARKS = {"demo": "DEMO", "replay": "REPLAY"}

_PRIORITIES = {priority.value: priority for priority in Priority}
_RHYTHM_NAMES = {"af": "Atrial fib", "flutter": "Atrial flutter", "svt": "SVT", "vt": "V-tach", "vf": "V-fib"}


def number(value: object) -> float | None:
    """The value if it is a finite number."""
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e15:
        return float(value)
    return None


def figure(value: object, decimals: int = 0) -> str:
    known = number(value)
    return DASHES if known is None else f"{known:.{decimals}f}"


def wave_figures(vitals: VitalsEvent | None) -> dict[str, str]:
    """The measures of the usual beat, by their names on screen. ST is in mV, and the others in ms."""
    given: Mapping[str, object] = vitals or {}
    figures = {name: figure(given.get(f"{name.lower()}_ms")) for name in ("PR", "QRS", "QT", "QTc")}
    st_mv = number(given.get("st_mv"))
    return figures | {"ST": DASHES if st_mv is None else f"{st_mv:+z.2f}"}


def rhythm_name(rhythm: object) -> str:
    return _RHYTHM_NAMES.get(rhythm, rhythm.capitalize()) if isinstance(rhythm, str) else DASHES


def alarm_priority(alarm: AlarmEvent) -> Priority:
    return _PRIORITIES[alarm["priority"]]


def gravest_first(alarm: AlarmEvent) -> int:
    """A key for sorting."""
    return list(_PRIORITIES).index(alarm["priority"])


def is_audible(alarm: ActiveAlarm) -> bool:
    return alarm.get("announced") is not False and not (
        alarm.get("acknowledged") or alarm["kind"] in SILENT_KINDS
    )


def alarm_title(alarm: AlarmEvent) -> str:
    return kind_title(alarm["kind"])


def alarm_detail(alarm: AlarmEvent) -> str:
    """The message, less the title that it may open with."""
    message, title = alarm.get("message") or "", alarm_title(alarm)
    rest = message[len(title) :]
    if message.lower().startswith(title.lower()) and rest[:1] in ("", ":", ",", "."):
        rest = rest.lstrip(":,. ")
        return rest[:1].upper() + rest[1:]
    return message


def is_technical(alarm: AlarmEvent) -> bool:
    kind = KINDS.get(alarm["kind"])
    return kind is not None and kind.chain is Chain.TECHNICAL


def duration_text(seconds: float) -> str:
    minutes, second = divmod(max(0, math.floor(seconds)), 60)
    hours, minute = divmod(minutes, 60)
    return f"{hours}:{minute:02}:{second:02}" if hours else f"{minute}:{second:02}"


def length_text(seconds: float) -> str:
    """With its units, so that it is not read as the time beside it."""
    minutes, second = divmod(max(1, round(seconds)), 60)
    hours, minute = divmod(minutes, 60)
    return f"{hours} h {minute} min" if hours else f"{minute} min {second} s" if minute else f"{second} s"


def event_moment(event: Mapping[str, Any]) -> datetime | time | None:
    """A patient's event has its local time. A replay's has `clock`, if the window knows that."""
    text = str(event.get("time") if event.get("origin") == "live" else event.get("clock"))
    try:
        moment = datetime.fromisoformat(text) if "T" in text else time.fromisoformat(text)
        return moment.astimezone() if isinstance(moment, datetime) and moment.tzinfo else moment
    except (ValueError, OverflowError, OSError):
        return None


def event_time_text(event: Mapping[str, Any], *, dated: bool = False) -> str:
    """The time of day, or else the position in the file."""
    if (moment := event_moment(event)) is None:
        return duration_text(number(event.get("t")) or 0)
    return f"{moment:%Y-%m-%d %H:%M:%S}" if dated and isinstance(moment, datetime) else f"{moment:%H:%M:%S}"


def in_standby(alarms: Iterable[ActiveAlarm]) -> bool:
    return any(alarm["kind"] == "standby" for alarm in alarms)


def predates_loss_of_sight(vitals: VitalsEvent, alarms: Iterable[ActiveAlarm]) -> bool:
    """An alarm can arrive up to a second ahead of the vitals that blank the rate."""
    return any(
        alarm["kind"] == "unmonitored" and (vitals.get("t") or 0) < (alarm.get("t") or 0) for alarm in alarms
    )
