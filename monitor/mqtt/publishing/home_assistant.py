"""Home Assistant's MQTT discovery messages for one bed."""

import hashlib
import re
from typing import Any

from monitor.alarms.kinds import KINDS, Priority
from monitor.mqtt.topics import ACTIVE_EXPIRES_S, bed_topic

PREFIX = "homeassistant"
RESTART_TOPIC = f"{PREFIX}/status"

_VITALS_EXPIRE_S = 5
_WAVE_SENSORS = {
    "pr_ms": ("PR interval", "ms"),
    "qrs_ms": ("QRS width", "ms"),
    "qt_ms": ("QT interval", "ms"),
    "qtc_ms": ("QTc", "ms"),
    "st_mv": ("ST level", "mV"),
}


def discovery_messages(bed: str, origin: str) -> dict[str, dict[str, Any]]:
    """Topic to description. The entities read the bed's ordinary topics."""
    node = _node_id(bed, origin)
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
        for component, key, entity in _entities(bed, origin)
    }


def _entities(bed: str, origin: str) -> list[tuple[str, str, dict[str, Any]]]:
    from_vitals = {"state_topic": bed_topic(bed, "vitals"), "expire_after": _VITALS_EXPIRE_S}
    rate = _measurement("hr_bpm", origin, "Heart rate", "bpm")
    rhythm = {"name": "Rhythm", "value_template": _template("value_json.rhythm", origin), "icon": "mdi:pulse"}
    alarms = {
        name: (kind.title, f"selectattr('kind', 'eq', '{name}')")
        for name, kind in KINDS.items()
        if kind.priority is Priority.HIGH or name in ("pvc", "qtc_high", "st_shift")
    }
    # Entities are updated one by one, so only a single one is sure to stay on as one alarm replaces another.
    any_high = f"selectattr('priority', 'eq', '{Priority.HIGH}')"
    alarms["high_alarm"] = "High-priority alarm", any_high
    alarms["high_alarm_present"] = "High-priority alarm present", f"{any_high} | rejectattr('latched')"
    return [
        ("sensor", "heart_rate", rate | from_vitals),
        ("sensor", "rhythm", rhythm | from_vitals),
        *(
            ("sensor", key, _measurement(key, origin, *each) | from_vitals)
            for key, each in _WAVE_SENSORS.items()
        ),
        *(("binary_sensor", key, _alarm_sensor(bed, origin, *alarm)) for key, alarm in alarms.items()),
    ]


def _measurement(field: str, origin: str, title: str, unit: str) -> dict[str, Any]:
    return {
        "name": title,
        "value_template": _template(f"value_json.{field}", origin),
        "unit_of_measurement": unit,
        "state_class": "measurement",
        "icon": "mdi:heart-pulse",
    }


def _alarm_sensor(bed: str, origin: str, title: str, selection: str) -> dict[str, Any]:
    chosen = f"(value_json.alarms if value_json.origin == '{origin}' else []) | {selection} | list"
    attributes = (
        "{'present': present, 'latched': chosen | length > 0 and not present,"
        " 'acknowledged': chosen | length > 0 and not chosen | rejectattr('acknowledged') | list}"
    )
    return {
        "name": title,
        "state_topic": bed_topic(bed, "active"),
        "value_template": _template(f"'ON' if value_json.alarms | {selection} | list else 'OFF'", origin),
        "device_class": "problem",
        "expire_after": ACTIVE_EXPIRES_S,
        "json_attributes_topic": bed_topic(bed, "active"),
        "json_attributes_template": (
            f"{{% set chosen = {chosen} %}}"
            "{% set present = chosen | rejectattr('latched') | list | length > 0 %}"
            f"{{{{ {attributes} | tojson }}}}"
        ),
    }


def _template(value: str, origin: str) -> str:
    """A demo has the same topics as a patient on its bed. Home Assistant shows None as unknown."""
    return f"{{{{ ({value}) if value_json.origin == '{origin}' else None }}}}"


def _node_id(bed: str, origin: str) -> str:
    """Ids may hold only letters, digits, _ and -; a digest keeps altered ones apart."""
    plain = re.sub(r"[^A-Za-z0-9_-]", "_", bed)
    suffix = "" if plain == bed else f"_{hashlib.sha256(bed.encode()).hexdigest()[:8]}"
    return f"ecgmon{'' if origin == 'live' else f'-{origin}'}_{plain}{suffix}"
