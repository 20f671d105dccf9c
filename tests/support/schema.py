"""Holding events to docs/events.schema.json. Stricter than the schema: an undocumented field fails."""

import functools
import json
from pathlib import Path

from jsonschema import Draft202012Validator

SCHEMA = json.loads((Path(__file__).parents[2] / "docs" / "events.schema.json").read_text())


@functools.cache
def _validator(name):
    return Draft202012Validator({"$defs": SCHEMA["$defs"], "$ref": f"#/$defs/{name}"})


def documented_fields(name):
    return SCHEMA["$defs"][name]["properties"].keys()


def check_payload(name, payload):
    """`name` is one of the schema's definitions, which the topics are named after."""
    _validator(name).validate(payload)
    assert payload.keys() <= documented_fields(name)
    for alarm in payload["alarms"] if name == "active" else ():
        assert alarm.keys() <= documented_fields("active_alarm")


def check_event(event):
    check_payload(event["type"] if event["type"] in ("beat", "vitals", "alarm") else "action", event)
