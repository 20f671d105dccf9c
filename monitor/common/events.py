"""The one JSON shape that serves MQTT, --json, analysis files and recordings."""

from collections.abc import Sequence
from typing import Any

import msgspec

SCHEMA_VERSION = 1

# Events stay plain dictionaries: consumers must pass on fields they do not know.
Event = dict[str, Any]

_ENCODER = msgspec.json.Encoder()


def encode_event(event: Event) -> bytes:
    """One line of JSON, without its line end. NaN becomes null."""
    return _ENCODER.encode(event)


def encode_lines(events: Sequence[Event]) -> bytes:
    return _ENCODER.encode_lines(events)
