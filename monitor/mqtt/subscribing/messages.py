"""Checking what arrives from the network before anything reads it."""

from typing import Annotated, Any, NamedTuple, get_type_hints

import msgspec
from msgspec import Meta, Struct

from monitor.common.errors import printable
from monitor.common.events import (
    SCHEMA_VERSION,
    ActiveAlarm,
    ActiveMessage,
    BeatEvent,
    MarkEvent,
    VitalsEvent,
    WaveMessage,
)
from monitor.mqtt.broker_settings import check_bed_id
from monitor.mqtt.topics import OFFLINE, ONLINE, QOS, ROOT

MAX_PAYLOAD_BYTES = 64 * 1024

_MAX_NESTING = 16


class Message(NamedTuple):
    bed: str
    topic: str  # its last level: alarm, mark, beat, vitals, active, status or wave
    payload: Any  # the JSON object; "online" or "offline" for status; None if retained state was deleted
    retained: bool


class Rejected(NamedTuple):
    """A message that was malformed, oversized or from a newer version. Both fields are printable."""

    topic: str
    reason: str


class LinkChange(NamedTuple):
    connected: bool
    message: str
    refused: bool = False  # the login or the certificate, so trying again is unlikely to help


def short_line(text: object, max_length: int = 200) -> str:
    """Text from the network, bounded and without the control characters that could move a cursor."""
    whole = str(text)
    return printable(whole if len(whole) <= max_length else f"{whole[: max_length - 1]}…")


_Number = Annotated[float, Meta(ge=-1e12, le=1e12)]
_Name = Annotated[str, Meta(max_length=200)]


def _lenient(shape: type, *needed: str, **checks: Any) -> type[Struct]:
    """A field that subscribers can do without may be missing or null, but never of the wrong type."""
    bounded: dict[Any, Any] = {float: _Number, float | None: _Number, str: _Name, str | None: _Name}
    hints = {name: bounded.get(hint, hint) for name, hint in get_type_hints(shape).items()} | checks
    fields = [
        (name, hint) if name in needed else (name, hint | None, None)
        for name, hint in hints.items()
        if name not in ("v", "type", "bed")
    ]
    return msgspec.defstruct(shape.__name__, fields, kw_only=True)


_ActiveAlarm: Any = _lenient(ActiveAlarm, "kind", "priority", message=str)
_SHAPES = {
    "alarm": _lenient(ActiveAlarm, "kind", "priority", "state", message=str),
    "active": _lenient(ActiveMessage, "alarms", alarms=Annotated[list[_ActiveAlarm], Meta(max_length=100)]),
    "mark": _lenient(MarkEvent, "t"),
    "beat": _lenient(BeatEvent, "at", "label"),
    "vitals": _lenient(VitalsEvent),
    "wave": _lenient(
        WaveMessage, "t", "fs_hz", "unit", "samples",
        fs_hz=Annotated[float, Meta(ge=1, le=2000)],
        samples=Annotated[list[Annotated[int, Meta(ge=-(2**31), le=2**31)] | None], Meta(max_length=2000)],
    ),
}  # fmt: skip


def parse_message(topic: str, payload: bytes, *, retained: bool = False) -> Message | Rejected | None:
    """None is a topic or a type of event that this version does not know, and should ignore."""
    levels = topic.split("/")
    if len(levels) != 3 or levels[0] != ROOT or levels[2] not in QOS:
        return None
    _, bed, name = levels
    try:
        check_bed_id(bed)
        if not payload and name in ("status", "active"):
            return Message(bed, name, None, retained)
        content = _parse_status(payload) if name == "status" else _parse_json(bed, name, payload)
    except (ValueError, msgspec.DecodeError) as error:
        return Rejected(short_line(topic), short_line(error))
    return None if content is None else Message(bed, name, content, retained)


def _parse_status(payload: bytes) -> str:
    if payload not in (ONLINE.encode(), OFFLINE.encode()):
        raise ValueError(f"neither {ONLINE} nor {OFFLINE}")
    return payload.decode()


def _parse_json(bed: str, name: str, payload: bytes) -> dict[str, Any] | None:
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise ValueError(f"oversized: {len(payload):,} bytes, where the limit is {MAX_PAYLOAD_BYTES:,}")
    try:
        content = msgspec.json.decode(payload, type=dict[str, Any])
    except RecursionError:
        raise ValueError("nested too deeply") from None
    if payload.count(b"[") + payload.count(b"{") > _MAX_NESTING and _is_deeper(content, _MAX_NESTING):
        raise ValueError("nested too deeply")
    version = content.get("v")
    if type(version) is not int or version < SCHEMA_VERSION:
        raise ValueError("no schema version")
    if version > SCHEMA_VERSION:
        raise ValueError(f"schema version {version} is newer than this ecgmon, which needs updating")
    if content.get("type", name) != name:
        return None
    msgspec.convert(content, _SHAPES[name])
    # The broker's access list vouches for the topic, not for what the payload claims.
    for part in (content, *content["alarms"]) if name == "active" else (content,):
        part["bed"] = bed
    return content


def _is_deeper(value: object, levels: int) -> bool:
    if not isinstance(value, dict | list):
        return False
    children = value.values() if isinstance(value, dict) else value
    return levels == 0 or any(_is_deeper(child, levels - 1) for child in children)
