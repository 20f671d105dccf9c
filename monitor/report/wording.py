"""Figures as the page prints them."""

from typing import Any

UNKNOWN = "–"
RHYTHM_NAMES = {
    "af": "atrial fibrillation",
    "flutter": "atrial flutter",
    "pac": "PAC",
    "psvt": "PSVT",
    "pvc": "PVC",
    "svt": "SVT",
    "vf": "VF",
    "vt": "VT",
}


def clock(time_s: float | None) -> str:
    """Signal time as h:mm:ss."""
    if time_s is None:
        return UNKNOWN
    minutes, seconds = divmod(int(max(time_s, 0) + 1e-6), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def span(duration_s: float | None) -> str:
    if duration_s is None:
        return UNKNOWN
    if duration_s < 9.95:
        return f"{duration_s:.1f} s"
    minutes, seconds = divmod(round(duration_s), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60} min"
    return f"{minutes} min {seconds} s" if minutes else f"{seconds} s"


def number(value: float | None, decimals: int = 0) -> str:
    return UNKNOWN if value is None else f"{value:z,.{decimals}f}".replace("-", "−")


def share(value: float) -> str:
    """A percentage that reads 100% only for the whole."""
    return "100%" if value > 1 - 1e-6 else f"{min(value, 0.999):.1%}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def rhythm_name(rhythm: str | None) -> str:
    return "no verdict" if rhythm is None else RHYTHM_NAMES.get(rhythm, rhythm)


def finding(mark: dict[str, Any]) -> str:
    """What the heart did in the seconds before a mark."""
    parts = [rhythm_name(mark["rhythm"]), mark["hr_bpm"] and f"{mark['hr_bpm']:.0f}/min"]
    for key, noun in (("ventricular", "PVC"), ("supraventricular", "S beat")):
        parts.append(mark[key] and counted(mark[key], noun))
    return ", ".join(filter(None, parts))
