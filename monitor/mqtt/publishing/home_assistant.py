"""Home Assistant's MQTT discovery messages for one bed."""

import hashlib
import re
from typing import Any

from monitor.alarms.kinds import KINDS, Priority
from monitor.mqtt.topics import bed_topic

PREFIX = "homeassistant"
RESTART_TOPIC = f"{PREFIX}/status"

_VITALS_EXPIRE_S = 5


def discovery_messages(bed: str, origin: str) -> dict[str, dict[str, Any]]:
    """Topic to description. The entities read the bed's ordinary topics."""
    node = _node_id(bed)
    shared = {
        "availability_topic": bed_topic(bed, "status"),
        "device": {
            "identifiers": [node],
            "name": f"ECG {bed}" if origin == "live" else f"ECG {bed} ({origin})",
            "model": "ecgmon (not a medical device)",
        },
    }
    return {
        f"{PREFIX}/{component}/{node}/{key}/config": {**entity, **shared, "unique_id": f"{node}_{key}"}
        for component, key, entity in _entities(bed)
    }


def _entities(bed: str) -> list[tuple[str, str, dict[str, Any]]]:
    # Home Assistant shows a template that renders "None" as unknown.
    from_vitals = {"state_topic": bed_topic(bed, "vitals"), "expire_after": _VITALS_EXPIRE_S}
    rate = {
        "name": "Heart rate",
        "value_template": "{{ value_json.hr_bpm }}",
        "unit_of_measurement": "bpm",
        "state_class": "measurement",
        "icon": "mdi:heart-pulse",
    }
    rhythm = {"name": "Rhythm", "value_template": "{{ value_json.rhythm }}", "icon": "mdi:pulse"}
    entities: list[tuple[str, str, dict[str, Any]]] = [
        ("sensor", "heart_rate", rate | from_vitals),
        ("sensor", "rhythm", rhythm | from_vitals),
    ]
    for name, kind in KINDS.items():
        if kind.priority is Priority.HIGH or name == "pvc":
            entities.append(("binary_sensor", name, _alarm_sensor(bed, kind.title, "kind", name)))
    # Entities are updated one by one, so only a single one is sure to stay on as one alarm replaces another.
    any_high = _alarm_sensor(bed, "High-priority alarm", "priority", Priority.HIGH)
    return [*entities, ("binary_sensor", "high_alarm", any_high)]


def _alarm_sensor(bed: str, title: str, field: str, value: str) -> dict[str, Any]:
    is_on = f"'{value}' in value_json.alarms | map(attribute='{field}') | list"
    return {
        "name": title,
        "state_topic": bed_topic(bed, "active"),
        "value_template": f"{{{{ 'ON' if {is_on} else 'OFF' }}}}",
        "device_class": "problem",
    }


def _node_id(bed: str) -> str:
    """Ids may hold only letters, digits, _ and -; a digest keeps altered ones apart."""
    plain = re.sub(r"[^A-Za-z0-9_-]", "_", bed)
    suffix = "" if plain == bed else f"_{hashlib.sha256(bed.encode()).hexdigest()[:8]}"
    return f"ecgmon_{plain}{suffix}"
