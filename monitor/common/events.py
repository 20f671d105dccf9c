"""Every event and message, declared once. The tables, the subscribers' parser and the schema follow from it.

Events stay plain dictionaries, as consumers must pass on fields that they do not know. A new field goes last.
"""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Annotated, Any, Final, Literal, NotRequired, TypedDict

import msgspec
from msgspec import Meta

SCHEMA_VERSION: Final = 1


def _so_far(names: str) -> Meta:
    """The names in use. A later release may add to them, so a subscriber takes any."""
    return Meta(extra_json_schema={"enum": names.split()})


_Text = Annotated[str, Meta(min_length=1)]
_Bed = Annotated[str, Meta(min_length=1, max_length=64, pattern="^[^/+#]+$")]
_Origin = Annotated[str, _so_far("live replay demo")]
_Time = Annotated[str, Meta(pattern=r"^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?Z$")]
_Amount = Annotated[float, Meta(ge=0)]
_Positive = Annotated[float, Meta(gt=0)]
_RHYTHMS = "learning regular irregular bigeminy trigeminy af flutter svt vt vf asystole unreadable"


class Common(TypedDict):
    v: Literal[1]
    bed: _Bed
    t: _Amount
    origin: _Origin
    # Only from `ecgmon run`.
    id: NotRequired[_Text]
    run_id: NotRequired[_Text]
    time: NotRequired[_Time]


class BeatEvent(Common):
    type: Literal["beat"]
    at: _Amount
    label: Annotated[str, _so_far("N S V F Q")]
    rr_ms: _Positive | None


class VitalsEvent(Common):
    type: Literal["vitals"]
    hr_bpm: _Amount | None
    rhythm: Annotated[str, _so_far(_RHYTHMS)]
    quality: Annotated[float, Meta(ge=0, le=1)] | None
    pvc_per_min: _Amount | None
    fd: _Amount | None
    local_fd: _Amount | None
    sd1_ms: _Amount | None
    sd2_ms: _Amount | None
    sampen: _Amount | None
    sd1_ms_5min: _Amount | None
    sd2_ms_5min: _Amount | None
    sampen_5min: _Amount | None
    # Releases before these fields sent none, and their recordings hold none.
    pr_ms: NotRequired[_Positive | None]
    qrs_ms: NotRequired[_Positive | None]
    qt_ms: NotRequired[_Positive | None]
    qtc_ms: NotRequired[_Positive | None]
    st_mv: NotRequired[float | None]


class AlarmEvent(Common):
    type: Literal["alarm"]
    kind: str
    episode: Annotated[int, Meta(ge=1)]
    state: Literal["raised", "cleared", "acknowledged"]
    priority: Literal["high", "medium", "low"]
    onset: _Amount
    message: _Text
    evidence: dict[str, Any]
    end: NotRequired[_Amount]
    superseded_by: NotRequired[str | None]


class MarkEvent(Common):
    """Someone pressed Mark."""

    type: Literal["mark"]


class ActionEvent(Common):
    """Only in recordings."""

    type: Literal["relearn", "limits", "restart", "standby", "resume"]
    sample: Annotated[int, Meta(ge=0)]
    limits: NotRequired[Any]


Event = BeatEvent | VitalsEvent | AlarmEvent | MarkEvent


class ActiveAlarm(AlarmEvent):
    """The event that raised an alarm, with what has become of it."""

    latched: bool
    acknowledged: bool
    announced: NotRequired[bool]


class ActiveMessage(TypedDict):
    v: Literal[1]
    bed: _Bed
    origin: _Origin
    time: _Time
    monitor_id: NotRequired[str]
    repeat_s: NotRequired[float]
    standby: NotRequired[bool]
    alarms: list[ActiveAlarm]


class WaveMessage(TypedDict):
    v: Literal[1]
    bed: _Bed
    run_id: str
    t: _Amount
    lead: str
    fs_hz: _Positive
    unit: Literal["uV", "count"]
    samples: list[int | None]


_ENCODER = msgspec.json.Encoder()


def own_fields(event_type: type) -> tuple[str, ...]:
    """In their order, without those that every event has."""
    return tuple(name for name in event_type.__annotations__ if name not in {*Common.__annotations__, "type"})


def utc_now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def encode_event(event: Mapping[str, object]) -> bytes:
    """One line of JSON, without its line end. NaN becomes null."""
    return _ENCODER.encode(event)


def encode_lines(events: Sequence[Event | ActionEvent]) -> bytes:
    return _ENCODER.encode_lines(events)
