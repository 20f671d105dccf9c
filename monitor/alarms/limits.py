"""The adjustable alarm limits."""

import msgspec

from monitor.alarms.kinds import ALWAYS_ON_KINDS, KINDS, Chain

# The lowest and highest value that each limit may take.
RANGES: dict[str, tuple[float, float]] = {
    "asystole_s": (3, 10),
    "pause_s": (1.5, 5),
    "extreme_brady_bpm": (15, 100),
    "extreme_brady_beats": (3, 15),
    "hr_low_bpm": (15, 150),
    "hr_high_bpm": (50, 300),
    "extreme_tachy_bpm": (60, 300),
    "extreme_tachy_beats": (5, 30),
    "vt_bpm": (80, 200),
    "vt_beats": (3, 15),
    "svt_bpm": (100, 250),
    "svt_beats": (3, 15),
    "pvc_per_min": (1, 99),
    "unmonitored_s": (10, 600),
    "qtc_high_ms": (400, 700),
    "st_shift_mv": (0.05, 1),
}


class AlarmLimits(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Construction raises a ValueError that names an impossible limit."""

    asystole_s: float = 4.0
    pause_s: float = 2.5
    extreme_brady_bpm: float = 40
    extreme_brady_beats: int = 5
    hr_low_bpm: float = 50
    hr_high_bpm: float = 120
    extreme_tachy_bpm: float = 140
    extreme_tachy_beats: int = 17
    vt_bpm: float = 100
    vt_beats: int = 5
    svt_bpm: float = 150
    svt_beats: int = 5
    pvc_per_min: int = 10
    unmonitored_s: float = 60
    off: tuple[str, ...] = ()  # kinds that are never raised
    qtc_high_ms: float = 500
    st_shift_mv: float = 0.2
    measure_st: bool = True  # false for a board whose own high-pass filter bends it

    def __post_init__(self) -> None:
        for name, (lowest, highest) in RANGES.items():
            if not lowest <= getattr(self, name) <= highest:
                raise ValueError(f"{name} is {getattr(self, name):g} but must be from {lowest} to {highest}")
        for lower, upper in (
            ("pause_s", "asystole_s"),
            ("hr_low_bpm", "hr_high_bpm"),
            ("extreme_brady_bpm", "extreme_tachy_bpm"),
        ):
            if getattr(self, lower) >= getattr(self, upper):
                raise ValueError(f"{lower} must be under {upper}")
        for kind in self.off:
            if kind not in KINDS:
                raise ValueError(f"off names {kind!r}, which is no alarm kind")
            if kind in ALWAYS_ON_KINDS or KINDS[kind].chain is Chain.TECHNICAL:
                raise ValueError(f"the {kind} alarm cannot be switched off")
