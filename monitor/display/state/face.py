"""Which alarm a banner shows at each moment, at the flash rates of IEC 60601-1-8."""

from collections.abc import Sequence
from typing import NamedTuple

from monitor.alarms.kinds import PRIORITY_MARKS, Priority
from monitor.common.events import ActiveAlarm
from monitor.display import wording

FLASH_HZ = {Priority.HIGH: 2.0, Priority.MEDIUM: 0.6}
LIT_SHARE = 0.5
TURN_S = 2.0


class Face(NamedTuple):
    """What the banner shows at one moment."""

    priority: Priority
    title: str
    detail: str
    lit: bool
    acknowledged: bool
    others: int
    latched: bool


def is_lit(priority: Priority, now_s: float) -> bool:
    """Every flash follows the one clock, so that several beds flash together."""
    return priority not in FLASH_HZ or (now_s * FLASH_HZ[priority]) % 1 < LIT_SHARE


def face_at(alarms: Sequence[ActiveAlarm], now_s: float, names_bed: bool = False) -> Face | None:
    """Alarms take turns, but a high one gives way to nothing less, and a present one to no past one."""
    announced = [alarm for alarm in alarms if alarm.get("announced") is not False]
    if not announced:
        return None
    high = [alarm for alarm in announced if wording.alarm_priority(alarm) is Priority.HIGH]
    turns = [alarm for alarm in high if not alarm.get("latched")] or high or announced
    alarm = turns[int(now_s / TURN_S) % len(turns)]
    priority, acknowledged = wording.alarm_priority(alarm), bool(alarm.get("acknowledged"))
    detail = wording.alarm_detail(alarm)
    if alarm.get("latched"):
        detail = f"At {wording.event_time_text(alarm)}, latched: acknowledge to remove"
    bed = f"{alarm['bed']}: " if names_bed and alarm.get("bed") else ""
    title = f"{PRIORITY_MARKS[priority]} {bed}{wording.alarm_title(alarm)}"
    lit = acknowledged or is_lit(priority, now_s)
    return Face(priority, title, detail, lit, acknowledged, len(announced) - 1, bool(alarm.get("latched")))
