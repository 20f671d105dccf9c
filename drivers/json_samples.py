"""What one JSON line or message says, whatever keys its sketch or app chose."""

import json
import math
import re
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from enum import IntEnum, auto
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from drivers.lead_off_words import flag_value_when_off, reports_lead_off

_DEEPEST = 4
_LARGEST_VALUE = 1e16
_SENDER_KEY = re.compile(
    r"(dev|device|board|node|client|sender|chip|patient)[-_ ]?(id|name)?|sensor[-_ ]?id|mac|serial",
    re.IGNORECASE,
)
_TRUTHS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


class _Role(IntEnum):
    """What a key names. The first four may be the ECG, likeliest first."""

    ECG = auto()
    SIGNAL = auto()
    UNKNOWN = auto()
    OTHER_SIGNAL = auto()
    TIME = auto()
    COUNTER = auto()
    RATE = auto()
    UNIT = auto()
    NOTE = auto()


_ROLES = [  # the first that matches a key, written as lower_case_words
    (
        _Role.RATE,
        r"(e[ck]g_)?(fs|sr|sps|hz|srate|rate|freq(uency)?|sampl(e|ing)_?(rate|freq(uency)?))(_?hz)?",
    ),
    (_Role.UNIT, r"(.*_)?units?"),
    (
        _Role.TIME,
        r".*(time|stamp|millis|micros|epoch|date|elapsed).*|(t|ts|t_?0|ms|us|secs?|seconds|ticks?)(_[mun]?s)?",
    ),
    (_Role.COUNTER, r"seq(uence)?(_.*)?|i|n|idx|index|counter|(sample|packet|frame)_?(no|num|number|index)"),
    (
        _Role.NOTE,
        r"(.*_)?(hr|bpm|heart_?rate|pulse|rr|rrs|ibi|hrv|spo_?2|temp\w*|bat\w*|vbat|rssi|id|device|version"
        r"|gain|scale|bits|resolution|quality|status|state|type|len|length|size|dt|interval|period|heap"
        r"|error|code)(_.*)?|count|channel|packet|frame",
    ),
    (_Role.ECG, r".*e[ck]g.*|(lead_?)?(ml)?ii|lead_?2"),
    (_Role.OTHER_SIGNAL, r"(.*_)?(resp\w*|ppg|pleth|ir|red|acc\w*|gyr\w*|[ag][xyz]|eda|gsr|emg|eeg)(_.*)?"),
    (
        _Role.SIGNAL,
        r"(.*_)?(samples?|values?|val|v|y|data|raw|adc|signal|readings?|[mu]_?v|\w*volt\w*|lead|ch)(_?\d|_.*)?",
    ),
]


class JsonSamples(NamedTuple):
    """One sample or a packet of them. A line that only reports a loose lead has no channels."""

    # By key, the likeliest ECG first; "" for bare numbers. NaN stands for null and for words.
    channels: dict[str, list[float]]
    lead_off: list[bool]  # for each value of the first channel; a single entry if there is no channel
    stamps: list[float]  # none, one for the line, or one for each value; in the sender's unit
    stamp_key: str  # may tell that unit; dates in words become seconds under the key "s"
    counter: float | None  # a number that counts lines or samples
    fs_hz: float | None
    unit: str | None
    sender: str | None = None
    message_id: str | None = None  # which may name the sender, or only this message

    @property
    def position(self) -> float | None:
        """Its place in the stream, by its counter or else its stamp."""
        return self.counter if self.counter is not None else next(iter(self.stamps), None)

    @property
    def values(self) -> list[float]:
        """The likeliest ECG."""
        return next(iter(self.channels.values()), [])


@dataclass
class _Found:
    """Every leaf of a document, gathered by key, so that an array of objects reads as columns."""

    leaves: dict[str, list[object]] = field(default_factory=dict)

    def gather(self, node: object, key: str = "", depth: int = 0) -> None:
        if depth > _DEEPEST:
            return
        if isinstance(node, dict):
            for name, child in node.items():
                # In {"ecg": {"value": 5}} and {"temp": {"value": 36}}, the outer key tells what it is.
                inherits = _role(name) is _Role.SIGNAL and _role(key) not in (_Role.SIGNAL, _Role.UNKNOWN)
                self.gather(child, key if inherits else name, depth + 1)
        elif not isinstance(node, list):
            self.leaves.setdefault(key, []).append(node)
        elif node and all(isinstance(row, list) for row in node):
            self._gather_table(node, key)
        elif any(isinstance(item, dict) for item in node):
            for item in node:
                self.gather(item, key, depth + 1)
        else:
            self.leaves.setdefault(key, []).extend(node)

    def _gather_table(self, rows: list[list[object]], key: str) -> None:
        """Rows of [time, value] or of channels, or else an array for each channel."""
        columns = rows if len(rows[0]) > max(8, len(rows)) else list(map(list, zip(*rows, strict=False)))
        if len(columns) > 1 and all(a < b for a, b in pairwise(map(_number, columns[0]))):
            self.leaves["t"], *columns = columns
        for number, column in enumerate(columns, 1):
            self.leaves[key if len(columns) == 1 else f"{key or 'ch'}{number}"] = column


def read_json_samples(text: str | bytes) -> JsonSamples | None:
    """Read a number, an array or an object. None if it is not JSON; no channels if it holds no signal."""
    try:
        # A comma is left on each line of an array that is printed an element at a time.
        document = json.loads(text.strip().removesuffix(",") if isinstance(text, str) else text)
    except (ValueError, RecursionError):
        return None
    found = _Found()
    found.gather(document)
    signals: dict[str, list[float]] = {}
    flags: list[list[bool]] = []
    others: dict[_Role, tuple[str, list[object]]] = {}
    for key, leaves in found.leaves.items():
        if not leaves:
            continue
        if (when_off := flag_value_when_off(key)) is not None:
            flags.append([_is_off(leaf, when_off) for leaf in leaves])
            continue
        role = _role(key)
        if any(isinstance(leaf, str) for leaf in leaves):
            flags.append([isinstance(leaf, str) and reports_lead_off(leaf) for leaf in leaves])
        if role <= _Role.OTHER_SIGNAL:
            if values := _signal(leaves, is_named=role <= _Role.SIGNAL):
                signals[key] = values
        else:
            others.setdefault(role, (key, leaves))
    # A packet's array is its signal, whatever single numbers stand beside it.
    order = sorted(signals, key=lambda k: (_role(k) is _Role.OTHER_SIGNAL, len(signals[k]) < 2, _role(k)))
    count = len(signals[order[0]]) if order else 1
    each = [flag if len(flag) == count else [any(flag)] * count for flag in flags]
    stamp_key, stamps = _stamps(*others.get(_Role.TIME, ("", [])), count)
    unit = others.get(_Role.UNIT, ("", [None]))[1][0]
    return JsonSamples(
        channels={key: signals[key] for key in order},
        lead_off=list(map(any, zip(*each, strict=True))) if each else [False] * count,
        stamps=stamps,
        stamp_key=stamp_key,
        counter=_first_number(others.get(_Role.COUNTER)),
        fs_hz=_first_number(others.get(_Role.RATE)),
        unit=unit if isinstance(unit, str) else None,
        sender=next(
            (str(each[0]) for key, each in found.leaves.items() if each and _names_sender(key)), None
        ),
        message_id=next(map(str, found.leaves.get("id", ())), None),
    )


def names_rate_or_unit(key: str) -> bool:
    return _role(key) in (_Role.RATE, _Role.UNIT)


@lru_cache(maxsize=256)
def _names_sender(key: str) -> bool:
    return _SENDER_KEY.fullmatch(key) is not None


@lru_cache(maxsize=256)
def _role(key: str) -> _Role:
    words = "_".join(re.findall(r"[a-z0-9]+", re.sub(r"(?<=[a-z])(?=[A-Z])", "_", key[:64]).lower()))
    return next((role for role, pattern in _ROLES if re.fullmatch(pattern, words)), _Role.UNKNOWN)


def _number(leaf: object) -> float:
    if type(leaf) is int and abs(leaf) < _LARGEST_VALUE:  # nearly always, and far quicker
        return float(leaf)
    if isinstance(leaf, int | float | str) and not isinstance(leaf, bool):
        with suppress(ValueError, OverflowError):
            return number if math.isfinite(number := float(leaf)) else math.nan
    return math.nan


def _first_number(entry: tuple[str, list[object]] | None) -> float | None:
    return None if entry is None or math.isnan(number := _number(entry[1][0])) else number


def _signal(leaves: list[object], *, is_named: bool) -> list[float]:
    """The numbers, if there are any. Under a signal's name, null is a sample without a value."""
    if len(leaves) == 1 and isinstance(leaves[0], str) and "," in leaves[0]:  # "512,514,519"
        leaves = list(leaves[0].strip(", ").split(","))
    values = [number if abs(number := _number(leaf)) < _LARGEST_VALUE else math.nan for leaf in leaves]
    return values if (is_named and None in leaves) or not all(map(math.isnan, values)) else []


def _is_off(leaf: object, when_off: bool) -> bool:
    if not math.isnan(number := _number(leaf)):
        return bool(number) == when_off
    if isinstance(leaf, str):
        return _TRUTHS[leaf.lower()] == when_off if leaf.lower() in _TRUTHS else reports_lead_off(leaf)
    return leaf is when_off


def _stamps(key: str, leaves: list[object], count: int) -> tuple[str, list[float]]:
    leaves = leaves[-count:] if len(leaves) >= count else leaves[:1]
    stamps = list(map(_number, leaves))
    if not any(map(math.isnan, stamps)):
        return key, stamps
    try:
        dates = [datetime.fromisoformat(str(leaf)) for leaf in leaves]
    except ValueError:
        return "", []
    return "s", [date.replace(tzinfo=date.tzinfo or UTC).timestamp() for date in dates]
