"""When a recording began, from the ways in which files write that. What is in doubt is left unknown."""

import re
import time
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime

from drivers.clock import Clock

DATE = r"\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}"
_DATE = re.compile(rf"(?<![\d:.]){DATE}(?![\d:])")
_TIME = re.compile(
    r"(?<![\d:])(\d\d?:\d\d:\d\d)(?:[.,:](\d+))?\s*([AP]M)?\s*(Z|UTC|[-+]\d\d:?\d\d(?!\d))?", re.IGNORECASE
)
_START_KEY = re.compile(r"\W*(?:start|record(?:ed|ing)|acqui|aufzeichnung)[^\d]{0,30}\d", re.IGNORECASE)
_UNIX_2001_S, _DAY_S = 1e9, 86_400


def clock_in(text: str, at_s: float = 0.0) -> Clock | None:
    """Of a date with a time. If 03/04 may be March or April, only the time of day is taken."""
    date, hour = _DATE.search(text), _TIME.search(text)
    if not (date and hour):
        return None
    from dateutil import parser

    # Dots, and PhysioNet's date after the time, put the day first.
    day_first = "." in date[0] or date.start() > hour.start()
    orders = [False] if re.match(r"\d{4}", date[0]) else [True] if day_first else [True, False]
    stamp = f"{date[0].replace('.', '/')} {hour[1]}.{hour[2] or 0} {hour[3] or ''} {hour[4] or ''}".upper()
    with suppress(ValueError, OverflowError):
        moment, *others = {parser.parse(stamp, dayfirst=order) for order in orders}
        return Clock.starting(moment.time() if others else moment, at_s)
    return None


def clock_above(lines: Iterable[str]) -> Clock | None:
    """From a line such as "Recorded Date,2021-03-04 10:11:12 +0100", and never from a date of birth."""
    return next(filter(None, (clock_in(line) for line in lines if _START_KEY.match(line))), None)


def clock_of_unix_time(stamp_s: float, at_s: float = 0.0) -> Clock | None:
    """Other epochs, and a board's time since it was switched on, lie outside the years that are taken."""
    is_unix = _UNIX_2001_S < stamp_s < time.time() + _DAY_S
    return Clock.starting(datetime.fromtimestamp(stamp_s, UTC), at_s) if is_unix else None


def clock_of_digits(text: str) -> Clock | None:
    """Of YYYYMMDDhhmmss, with any fraction and zone, as DICOM, HL7 and BrainVision write it."""
    parts = re.match(r"(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)\.?(\d*)([-+]\d{4})?", text)
    return clock_in("{}-{}-{} {}:{}:{}.{}0{}".format(*parts.groups(""))) if parts else None
