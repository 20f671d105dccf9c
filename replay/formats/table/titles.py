"""What a column's title says, and how much of it may be shown."""

import re

from replay.formats.leads import (
    ECG_WORDS,
    OTHER_SIGNAL_WORDS,
    Likelihood,
    likelihood_of_name,
    standard_lead,
    words_of,
)
from replay.formats.units import fold, mv_per_unit, seconds_per_unit

_TIME = re.compile(
    r"time|stamp|zeit|tempo|temps|tiempo|tijd|czas|zaman|waktu|elapsed|epoch|clock|время|时间|時間|時刻|시간"
    r"|^(?:t|ts|tid|date|hora|ticks?)$"
)
_COUNTER = re.compile(r"counter|frame|id|idx|index|n|no|nr|nseq|point|row|samples?|seq")
# A title can be anything, a patient's name included, so only these words and their like are ever shown.
_HARMLESS_WORDS = OTHER_SIGNAL_WORDS | frozenset(
    """a adc amplitude analog ch chan channel clean col column count counts data exg filtered in input label
    lead noise output raw sample samples sensor signal valor value values voltage wert x y z""".split()  # noqa: SIM905
)


def spaced(name: str) -> str:
    """Take `sampleRate` and `sample_rate` apart."""
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z])|_", " ", name)


def _words(title: str) -> list[str]:
    return words_of(spaced(title))


def names_time(title: str) -> bool:
    words = _words(title)
    if ECG_WORDS.search(fold(title)) and not re.search("time|stamp", fold(title)):
        return False
    return any(_TIME.search(word) for word in words) or (len(words) == 1 and bool(seconds_per_unit(words[0])))


def names_lead(title: str) -> bool:
    return likelihood_of_name(title) == Likelihood.NAMED


def names_counter(title: str) -> bool:
    return any(map(_COUNTER.fullmatch, _words(title)))


def is_unit(text: str) -> bool:
    words = words_of(text)
    known = len(words) == 1 and words[0] in ("adu", "counts", "raw", "au", "bpm", "mmhg", "nu", "no_units")
    return known or bool(mv_per_unit(text) or seconds_per_unit(text) or re.search(r"m:ss|\d sec", fold(text)))


def time_unit_in(title: str) -> float | None:
    """Return the seconds in the unit of a title such as "time (ms)" or "tempo_arduino_ms"."""
    return next(filter(None, map(seconds_per_unit, reversed(_words(title)))), None)


def voltage_unit_in(title: str) -> float | None:
    """Return the mV in the unit of a title such as "ecg [uV]" or "ECG_mV". A bare V is a chest lead."""
    if re.search(r"\b\d[\d.,]* ?/? ?[mμun]?v\b|(?:mm|adu|counts?|units|lsb)/", fold(title)):
        return None  # a scale, such as "200/mV"
    if re.search(r"[(\[]\s*v\s*[)\]]|\w_v$|\bin v$|volt\w* v$", fold(title)):
        return mv_per_unit("V")
    words = [re.sub(r"^e[ck]g", "", word) for word in words_of(title)]
    return next(filter(None, (mv_per_unit(word) for word in reversed(words) if len(word) > 1)), None)


def public_name(title: str, column_index: int) -> str:
    if lead := standard_lead(title):
        return lead
    bare = re.sub(r"\s*[(\[].*", "", title)
    words = re.findall(r"[^\W\d_]+", fold(bare))
    harmless = all(word in _HARMLESS_WORDS or word in ("ecg", "ekg") or mv_per_unit(word) for word in words)
    if words and harmless and re.fullmatch(r"[A-Za-z_ ]{1,24}\d{0,3}", bare):
        return bare
    return "ECG" if ECG_WORDS.search(fold(title)) else f"column {column_index + 1}"
