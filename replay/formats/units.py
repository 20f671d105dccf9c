"""The units in which files give voltage and time."""

import math
import unicodedata

from drivers.source import MAX_FS_HZ, MIN_FS_HZ

_MV_PER_UNIT = {
    1000.0: ("v", "volt", "volts", "в"),
    1.0: ("mv", "millivolt", "millivolts", "milivolt", "мв"),
    # "æv" and "âμv" are µV seen through the wrong code page.
    1e-3: ("uv", "μv", "æv", "âμv", "mcv", "microv", "microvolt", "microvolts", "mikrovolt", "мкв"),
    1e-6: ("nv", "nanovolt", "nanovolts"),
}
_SECONDS_PER_UNIT = {
    3600.0: ("h", "hour", "hours"),
    60.0: ("min", "mins", "minute", "minutes"),
    1.0: ("s", "sec", "secs", "second", "seconds", "sek", "sekunden", "seg", "segundos", "secondes"),
    1e-3: ("ms", "msec", "msecs", "millis", "millisec", "millisecond", "milliseconds", "millisekunden"),
    1e-6: ("us", "μs", "æs", "âμs", "usec", "μsec", "micros", "microsecond", "microseconds"),
    1e-9: ("ns", "nsec", "nanos", "nanosecond", "nanoseconds"),
}
_MIN_SWING_COUNTS = 50.0


def fold(text: str) -> str:
    """Remove differences of case, width and spacing. The micro sign becomes the Greek letter."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def mv_per_unit(unit: str) -> float | None:
    return _look_up(_MV_PER_UNIT, unit)


def seconds_per_unit(unit: str) -> float | None:
    return _look_up(_SECONDS_PER_UNIT, unit)


def infer_time_unit_s(period: float) -> float:
    """The usual units are a factor of 1000 apart and usable rates span 200, so at most one unit fits."""
    middle_hz = math.sqrt(MIN_FS_HZ * MAX_FS_HZ)
    return min((1.0, 1e-3, 1e-6, 1e-9), key=lambda unit_s: abs(math.log(period * unit_s * middle_hz)))


def to_counts(swing: float) -> float:
    """Counts are published as integers, so fractions of an unknown unit are multiplied by this."""
    return 1000.0 ** min(5, max(0, math.ceil(math.log(_MIN_SWING_COUNTS / swing, 1000))))


def voltage_symbol(mv_per_unit: float) -> str:
    return {1000.0: "V", 1.0: "mV", 1e-3: "µV", 1e-6: "nV"}[mv_per_unit]


def _look_up(table: dict[float, tuple[str, ...]], unit: str) -> float | None:
    spelling = fold(unit).strip("()[]. ")
    return next((factor for factor, spellings in table.items() if spelling in spellings), None)
