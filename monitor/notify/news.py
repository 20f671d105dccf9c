"""What deserves a push: each episode of a high alarm, and each time that a bed can no longer be heard."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

from monitor.alarms.kinds import Priority, kind_title
from monitor.display.wording import ORIGIN_MARKS
from monitor.mqtt import LinkChange, Message
from monitor.mqtt.subscribing.messages import short_line
from monitor.mqtt.subscribing.recent import RecentKeys
from monitor.mqtt.subscribing.watch import Report
from monitor.mqtt.topics import OFFLINE, ONLINE

# Longer than at the central station, as a push cannot be taken back when a network's hiccup is over.
SILENT_AFTER_S = 10.0


@dataclass
class _Bed:
    heard_s: float
    origin: str = ""
    last_high: str = ""


class News:
    """Each piece of news is one line."""

    def __init__(self) -> None:
        self._beds: dict[str, _Bed] = {}  # those that are being heard
        self._told = RecentKeys()
        self._is_connected = False

    def of_report(self, report: Report) -> Iterator[str]:
        if report["type"] != "alarm" or report["priority"] != Priority.HIGH or report["state"] != "raised":
            return
        episode = report.get("episode") or report.get("id") or object()
        if self._told.is_new((report["bed"], report.get("run_id"), report["kind"], episode)):
            what = f"{short_line(kind_title(report['kind']), 60)} at {_local_time(report.get('time'))}"
            yield _line(
                report["bed"], report.get("origin", ""), what + ", now over" * bool(report.get("latched"))
            )

    def of_message(self, item: Message | LinkChange, now_s: float) -> Iterator[str]:
        if isinstance(item, LinkChange):
            self._is_connected = item.connected
        elif item.topic == "vitals" or item.payload == ONLINE:
            self._beds.setdefault(item.bed, _Bed(now_s)).heard_s = now_s
        if isinstance(item, LinkChange) or not (bed := self._beds.get(item.bed)):
            return
        if item.topic == "status" and item.payload in (OFFLINE, None):
            yield self._lose(item.bed, "Offline", now_s)
        elif isinstance(item.payload, dict) and item.topic != "alarm":
            bed.origin = item.payload.get("origin") or bed.origin
            if item.topic == "active":
                high = (each["kind"] for each in item.payload["alarms"] if each["priority"] == Priority.HIGH)
                bed.last_high = next(high, "")

    def of_silence(self, now_s: float) -> Iterator[str]:
        """Call it often. A monitor that hosts the broker takes it along, and so is only ever silent."""
        for name in [name for name, bed in self._beds.items() if now_s - bed.heard_s > SILENT_AFTER_S]:
            yield self._lose(name, "Silent" if self._is_connected else "Silent, with the broker lost,", now_s)

    def _lose(self, name: str, how: str, now_s: float) -> str:
        bed = self._beds.pop(name)
        since = datetime.fromtimestamp(datetime.now().timestamp() - (now_s - bed.heard_s)).isoformat()
        during = f", during {short_line(kind_title(bed.last_high), 60)}" * bool(bed.last_high)
        return _line(name, bed.origin, f"{how} since {_local_time(since)}{during}")


def _line(bed: str, origin: str, what: str) -> str:
    return f"{bed} ({ORIGIN_MARKS[origin]}): {what}" if origin in ORIGIN_MARKS else f"{bed}: {what}"


def _local_time(iso_time: str | None) -> str:
    """With its zone, as the phone may be in another. A late one from another day has its date."""
    try:
        moment = datetime.fromisoformat(iso_time or "").astimezone()
    except (ValueError, OverflowError, OSError):
        return "an unknown time"
    return moment.strftime(
        "%H:%M:%S %Z" if moment.date() == datetime.now().date() else "%Y-%m-%d %H:%M:%S %Z"
    )
