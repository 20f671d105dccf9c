"""The topics of a bed: ecg/<bed>/<name>."""

ROOT = "ecg"

# Events that must arrive and retained state use QoS 1; what the next message replaces uses QoS 0.
QOS = {"alarm": 1, "active": 1, "status": 1, "beat": 0, "vitals": 0, "wave": 0}

ONLINE = "online"
OFFLINE = "offline"


def bed_topic(bed: str, name: str) -> str:
    return f"{ROOT}/{bed}/{name}"
