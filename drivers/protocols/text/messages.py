"""A Wi-Fi board's message as lines for the text decoder."""

import json
import re

from drivers.protocols.text.lines import NUMBER

_SEPARATOR = re.compile(r"[ \t,;|]+")
_ITEM = re.compile(rf"{NUMBER}|!|nan", re.IGNORECASE)


def message_as_lines(payload: bytes) -> bytes:
    """A message needs no line end, its JSON may be indented, and a row of numbers may be a burst."""
    text = payload.decode("utf-8-sig", "replace").strip(" \t\r\n\0")
    lines = text.splitlines()
    if len(lines) > 1 and text[0] in "{[" and not lines[0].rstrip().endswith(("}", "]")):
        lines = [" ".join(lines)]
    return "".join(f"{_as_array(line)}\n" for line in lines).encode()


def _as_array(line: str) -> str:
    items = _SEPARATOR.split(line.strip(" \t,;|"))
    return json.dumps(items) if len(items) > 1 and all(map(_ITEM.fullmatch, items)) else line
