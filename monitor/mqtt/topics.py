"""The topics of a bed: ecg/<bed>/<name>."""

ROOT = "ecg"

# Events that must arrive and retained state use QoS 1; what the next message replaces uses QoS 0.
QOS = {"alarm": 1, "mark": 1, "active": 1, "status": 1, "beat": 0, "vitals": 0, "wave": 0}

# A broker that is killed sends no will, so `active` is repeated, and a bed that misses three is gone.
ACTIVE_REPEAT_S, ACTIVE_EXPIRES_S = 3, 12

ONLINE = "online"
OFFLINE = "offline"


def bed_topic(bed: str, name: str) -> str:
    return f"{ROOT}/{bed}/{name}"
