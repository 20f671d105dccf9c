"""Write docs/events.schema.json from the events' declarations: python -m tools.schema"""

import json
from pathlib import Path
from typing import Any

import msgspec

from monitor.alarms.kinds import KINDS
from monitor.common import events

SCHEMA_PATH = Path(__file__).parents[1] / "docs" / "events.schema.json"
_EVENTS = {
    "beat": events.BeatEvent,
    "vitals": events.VitalsEvent,
    "alarm": events.AlarmEvent,
    "mark": events.MarkEvent,
    "action": events.ActionEvent,
}
_MESSAGES = {"active_alarm": events.ActiveAlarm, "active": events.ActiveMessage, "wave": events.WaveMessage}


def schema() -> dict[str, Any]:
    shapes = _EVENTS | _MESSAGES
    components = msgspec.json.schema_components(list(shapes.values()))[1]
    definitions = {name: components[shape.__name__] for name, shape in shapes.items()}
    definitions["active"]["properties"]["alarms"]["items"] = {"$ref": "#/$defs/active_alarm"}
    definitions["action"]["properties"]["limits"] = {"type": "object"}
    for name in ("alarm", "active_alarm"):
        definitions[name]["properties"]["kind"]["enum"] = list(KINDS)
    for name in _EVENTS:
        definitions[name]["dependentRequired"] = {"id": ["run_id", "time"]}
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "ecgmon event",
        "description": "Schema version 1. Later releases may add fields, types and kinds; none is renamed or "
        "removed. The payloads of the active and wave topics are $defs/active and $defs/wave.",
        "oneOf": [{"$ref": f"#/$defs/{name}"} for name in _EVENTS],
        "$defs": definitions,
    }


def _written(value: Any, depth: int = 0) -> str:
    """With one field on each line."""
    if not isinstance(value, dict) or depth == 4:
        return json.dumps(value)
    margin = "  " * depth
    lines = (f'{margin}  "{key}": {_written(item, depth + 1)}' for key, item in value.items())
    return "{\n" + ",\n".join(lines) + f"\n{margin}}}"


if __name__ == "__main__":
    SCHEMA_PATH.write_text(_written(schema()) + "\n")
