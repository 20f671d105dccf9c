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
UNIT_OF_SUFFIX = {"_per_min": "/min", "_bpm": "/min", "_ms": " ms", "_s": " s", "_hz": " Hz", "_mv": " mV"}
ABBREVIATIONS = {"fd", "hr", "pvc", "qrs", "qt", "qtc", "rr", "sd1", "st", "v", "vf", "vt"}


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


def kind_title(kind: str) -> str:
    return KINDS[kind].title if kind in KINDS else kind.replace("_", " ")


def evidence(figures: dict[str, Any]) -> str:
    """An alarm's evidence in words: `usual_rr_ms` of 644.2 is "usual RR 644 ms"."""
    return ", ".join(_figure(name, value) for name, value in figures.items() if value is not None)


def _figure(name: str, value: Any) -> str:
    suffix = next((one for one in UNIT_OF_SUFFIX if name.endswith(one)), "")
    words = [
        word.upper().replace("QTC", "QTc") if word in ABBREVIATIONS else word
        for word in name.removesuffix(suffix).split("_")
    ]
    if isinstance(value, float):
        value = f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return f"{' '.join(words)} {value}{UNIT_OF_SUFFIX.get(suffix, '')}"
