"""Figures as the page prints them."""

from typing import Any

from monitor.alarms.kinds import KINDS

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


def span(duration_s: float) -> str:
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


def kind_title(kind: str) -> str:
    return KINDS[kind].title if kind in KINDS else kind.replace("_", " ")


def evidence(figures: dict[str, Any]) -> str:
    return ", ".join(
        f"{name} {value:.4g}" if isinstance(value, float) else f"{name} {value}"
        for name, value in figures.items()
        if value is not None
    )
