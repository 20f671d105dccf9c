"""An alarm's evidence, as figures and in words."""

from collections.abc import Mapping

_UNITS = {"_per_min": "/min", "_bpm": "/min", "_ms": " ms", "_mv": " mV", "_hz": " Hz", "_s": " s"}
_ABBREVIATIONS = {"qtc": "QTc"} | {
    word: word.upper()
    for word in ("af", "fd", "hr", "pvc", "qrs", "qt", "rr", "sd1", "st", "t", "v", "vf", "vt")
}


def known(value: float) -> float | None:
    return value if value == value else None


def evidence_text(evidence: Mapping[str, object], separator: str = ", ") -> str:
    """`usual_rr_ms` of 644.2 is "usual RR 644 ms"."""
    return separator.join(_figure(name, value) for name, value in evidence.items() if value is not None)


def _figure(name: str, value: object) -> str:
    suffix = next(filter(name.endswith, _UNITS), "")
    words = (_ABBREVIATIONS.get(word, word) for word in name.removesuffix(suffix).split("_"))
    if isinstance(value, float):
        value = f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return f"{' '.join(words)} {value}{_UNITS.get(suffix, '')}"
