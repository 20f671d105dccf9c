"""The wording and colours of `ecgmon watch`."""

from datetime import datetime

import click

from monitor.alarms.kinds import PRIORITY_MARKS, kind_title
from monitor.mqtt.subscribing.messages import short_line
from monitor.mqtt.subscribing.watch import AlarmReport, Report

_COLOURS = {"high": "red", "medium": "yellow", "low": "cyan"}


def format_report(report: Report) -> str:
    """One coloured line. All text from the network has lost its control characters."""
    clock = _local_time(report.get("time"))
    if report["type"] == "broker":
        lost = report["state"] != "connected"
        text = f"Broker {report['state']}. {report['message']} Trying again." if lost else report["message"]
        return click.style(f"{clock}  {short_line(text, 400)}", fg="yellow" if lost else None, bold=lost)
    if report["type"] == "status":
        offline = report["state"] == "offline"
        text = f"{clock}  {report['bed']:<8}  {report['state']}"
        if report["last_alarms"]:
            text += f" (last known alarms: {', '.join(map(kind_title, report['last_alarms']))})"
        return click.style(short_line(text, 400), fg="yellow" if offline else "green", bold=offline)
    priority, on = report["priority"], report["state"] == "raised"
    text = f"{clock}  {report['bed']:<8}  {PRIORITY_MARKS[priority]:<3} {priority:<6}  {_describe(report)}"
    return click.style(text, fg=_COLOURS[priority] if on else None, bold=on and priority == "high")


def _describe(alarm: AlarmReport) -> str:
    state = "active" if alarm.get("already_active") else alarm["state"]
    notes = [flag for flag in ("latched", "acknowledged") if alarm.get(flag)]
    if alarm.get("superseded_by"):
        notes.append(f"superseded by {short_line(alarm['superseded_by'], 40)}")
    text = f"{short_line(alarm['kind'], 40)} {state}"
    if notes:
        text += f" ({', '.join(notes)})"
    text += f": {short_line(alarm.get('message') or kind_title(alarm['kind']))}"
    if alarm.get("origin") not in (None, "live"):
        text += f"  [{short_line(alarm['origin'], 20).upper()}]"
    return text


def _local_time(iso_time: str | None) -> str:
    """The event's own time, so that one delivered late does not pass for new. Another day's has its date."""
    try:
        moment = datetime.fromisoformat(iso_time or "").astimezone()
    except (ValueError, OverflowError, OSError):
        return "--:--:--"
    return moment.strftime("%H:%M:%S" if moment.date() == datetime.now().date() else "%Y-%m-%d %H:%M:%S")
