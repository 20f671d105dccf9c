"""JSON with a sample or a packet on each line, or one document that holds them all."""

import json
import re
from collections.abc import Iterator

import numpy as np

from drivers.json_samples import JsonSamples, read_json_samples
from drivers.source import SourceError
from replay.formats.leads import ECG_WORDS, Likelihood, likelihood_of_name
from replay.formats.limits import MAX_HELD_CHARACTERS, MAX_JSON_PARTS
from replay.formats.messages.messages import Messages
from replay.formats.messages.nested import brought_up
from replay.formats.table.cells import clock_seconds
from replay.formats.table.lead_off import is_report
from replay.formats.text.file import TextFile
from replay.formats.units import fold

_OBJECT_LINE = re.compile(r"""[^{#]{0,200}\{\s*["'].*\}\]?,?\s*""")  # perhaps after a stamp or a topic
_DOCUMENT = re.compile(r'\s*(\[\s*)?\{\s*["\\]')
_ROWS_ON_ONE_LINE = re.compile(r" *\[ *\[[-+\d.eE, ]*\] *,.*\s*")
_SHORT_CHARACTERS = 1000
_ARRAY_LINE = re.compile(r"\s*\[[-\d., ]+\],?\s*")
_SENSOR = re.compile(r'"(?:type|kind|stream|measurement|data_?type)": ?"([^"]{1,40})"', re.IGNORECASE)
_CLOCK = re.compile(r"\d\d?:\d\d:\d\d[.,]\d+")  # in a value, or as the serial monitor puts it in front
_NOTHING = JsonSamples({}, [False], [], "", None, None, None)
_LEAD_OFF = _NOTHING._replace(lead_off=[True])


def find_json(text: TextFile) -> Messages | None:
    lines = [line for line in text.start.splitlines()[:-1] if re.search(r"\d", line)]
    object_count = sum(bool(_OBJECT_LINE.fullmatch(line)) for line in lines)
    if object_count > max(1, len(lines) / 2) or _are_packets(lines):
        return _JsonLines(text)
    if _DOCUMENT.match(text.start):
        return _document(text) or _JsonLines(text)
    if _ROWS_ON_ONE_LINE.fullmatch(text.start) and len(text.start) > _SHORT_CHARACTERS:
        return _JsonLines(text)
    return None


def _are_packets(lines: list[str]) -> bool:
    """Tell bare arrays of samples from rows of channels: a signal runs on from one packet to the next."""
    arrays = [line for line in lines[-200:] if _ARRAY_LINE.fullmatch(line)]
    packets = [each.values for each in map(read_json_samples, arrays) if each and len(each.values) >= 4]
    if len(packets) < max(4, len(lines[-200:]) / 2):
        return False
    steps = np.abs(np.diff(np.concatenate(packets)))
    seams = steps[np.cumsum([len(packet) for packet in packets[:-1]]) - 1]
    from_first_to_first = np.abs(np.diff([packet[0] for packet in packets]))
    return bool(max(steps.mean(), seams.mean() / 2) < 0.8 * from_first_to_first.mean())


class _JsonLines(Messages):
    kind = "JSON lines"

    def __init__(self, text: TextFile) -> None:
        self.text = text

    def __iter__(self) -> Iterator[tuple[int, JsonSamples | None]]:
        with self.text.open() as file:
            for number, line in enumerate(iter(lambda: file.readline(MAX_HELD_CHARACTERS + 1), ""), 1):
                if len(line) > MAX_HELD_CHARACTERS or _has_too_many_parts(line):
                    raise _too_long(self.text)
                if line.strip(" \t\n[],\x1a"):
                    yield number, _read_line(line)


def _read_line(line: str) -> JsonSamples | None:
    text = line[line.find("{") : line.rfind("}") + 1] if line[0] not in "{[" and "{" in line else line
    if '"' not in text:  # a dictionary as Python prints it
        text = (
            text.replace("'", '"').replace("True", "true").replace("False", "false").replace("None", "null")
        )
    message = read_json_samples(text)
    if message is None:
        return _LEAD_OFF if is_report(line) else None
    if (sensor := _SENSOR.search(text)) and _is_other_sensor(sensor[1]):
        return _NOTHING
    if not message.stamps and (clock := _CLOCK.search(line)):
        return message._replace(stamps=[clock_seconds(clock[0])], stamp_key="s")
    return message


def _is_other_sensor(name: str) -> bool:
    return likelihood_of_name(name) == Likelihood.OTHER and not (
        ECG_WORDS.search(fold(name)) or is_report(name)
    )


class _Document(Messages):
    kind = "JSON"

    def __init__(self, text: TextFile, messages: list[JsonSamples | None]) -> None:
        self.text, self._messages = text, messages

    def __iter__(self) -> Iterator[tuple[int, JsonSamples | None]]:
        return enumerate(self._messages, 1)


def _document(text: TextFile) -> Messages | None:
    """None if more follows the first value, as when lines are too long for their likeness to have shown."""
    with text.open() as file:
        content = file.read(MAX_HELD_CHARACTERS + 1).strip()
        is_cut = len(content) >= MAX_HELD_CHARACTERS or bool(file.read(1))
    if _has_too_many_parts(content):
        raise _too_long(text)
    try:
        document, end = json.JSONDecoder().raw_decode(content)
    except (ValueError, RecursionError):
        if is_cut:
            raise _too_long(text) from None
        raise SourceError(f"{text.label} is truncated or damaged JSON; export it again.") from None
    if end < len(content):
        return None
    if deep := brought_up(document):
        messages = _Document(text, [read_json_samples(json.dumps(each)) for each in deep[0]])
        messages.notes = (f"the first of {deep[1]} recordings",) * (deep[1] > 1)
        return messages
    parts = map(json.dumps, document) if isinstance(document, list) else [content]
    return _Document(text, list(map(read_json_samples, parts)))


def _has_too_many_parts(json_text: str) -> bool:
    """Each list or object takes a hundred times the memory of its text."""
    return len(json_text) > MAX_JSON_PARTS and json_text.count("[") + json_text.count("{") > MAX_JSON_PARTS


def _too_long(text: TextFile) -> SourceError:
    return SourceError(
        f"{text.label} has JSON above the limit of {MAX_HELD_CHARACTERS:,} characters, or {MAX_JSON_PARTS:,} "
        "lists and objects, in one piece; save it with a sample or a packet on each line."
    )
