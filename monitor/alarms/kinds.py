"""The alarm kinds: their priorities, names on screen and ranks."""

from enum import StrEnum
from typing import NamedTuple


class Priority(StrEnum):
    HIGH = "high"
    MEDIUM = "medium"
    LOW = "low"


class Chain(StrEnum):
    """Of overlapping alarms in one chain only the gravest is announced; a lethal one tops every chain."""

    LETHAL = "lethal"
    VENTRICULAR = "ventricular"
    BEAT = "beat"
    RATE = "rate"
    QT = "qt"
    ST = "st"
    TECHNICAL = "technical"  # not ranked: each names another fault


class Kind(NamedTuple):
    title: str
    priority: Priority
    chain: Chain


# Gravest first within each chain.
KINDS: dict[str, Kind] = {
    "asystole": Kind("Asystole", Priority.HIGH, Chain.LETHAL),
    "vf": Kind("Ventricular fibrillation", Priority.HIGH, Chain.LETHAL),
    "vt": Kind("Ventricular tachycardia", Priority.HIGH, Chain.LETHAL),
    "extreme_tachy": Kind("Extreme tachycardia", Priority.HIGH, Chain.LETHAL),
    "extreme_brady": Kind("Extreme bradycardia", Priority.HIGH, Chain.LETHAL),
    "v_run": Kind("Ventricular run", Priority.MEDIUM, Chain.VENTRICULAR),
    "r_on_t": Kind("R-on-T PVC", Priority.MEDIUM, Chain.VENTRICULAR),
    "pvc_rate": Kind("Frequent PVCs", Priority.MEDIUM, Chain.VENTRICULAR),
    "couplet": Kind("PVC couplet", Priority.LOW, Chain.VENTRICULAR),
    "bigeminy": Kind("Bigeminy", Priority.LOW, Chain.VENTRICULAR),
    "trigeminy": Kind("Trigeminy", Priority.LOW, Chain.VENTRICULAR),
    "multiform": Kind("Multiform PVCs", Priority.LOW, Chain.VENTRICULAR),
    "pvc": Kind("PVC", Priority.LOW, Chain.VENTRICULAR),
    "pause": Kind("Pause", Priority.MEDIUM, Chain.BEAT),
    "svt": Kind("Supraventricular tachycardia", Priority.MEDIUM, Chain.RATE),
    "hr_high": Kind("Heart rate high", Priority.MEDIUM, Chain.RATE),
    "hr_low": Kind("Heart rate low", Priority.MEDIUM, Chain.RATE),
    "af": Kind("Atrial fibrillation", Priority.LOW, Chain.RATE),
    "flutter": Kind("Atrial flutter", Priority.LOW, Chain.RATE),
    "st_shift": Kind("ST shift", Priority.MEDIUM, Chain.ST),
    "qtc_high": Kind("QTc high", Priority.MEDIUM, Chain.QT),
    "unmonitored": Kind("Patient not monitored", Priority.HIGH, Chain.TECHNICAL),
    "internal_error": Kind("Internal error", Priority.MEDIUM, Chain.TECHNICAL),
    "no_data": Kind("No data", Priority.MEDIUM, Chain.TECHNICAL),
    "lead_off": Kind("Lead off", Priority.MEDIUM, Chain.TECHNICAL),
    "noise": Kind("Noisy signal", Priority.MEDIUM, Chain.TECHNICAL),
    "weak_signal": Kind("Weak signal", Priority.MEDIUM, Chain.TECHNICAL),
    "stuck_signal": Kind("Signal repeats itself", Priority.MEDIUM, Chain.TECHNICAL),
    "rate_mismatch": Kind("Sample rate mismatch", Priority.MEDIUM, Chain.TECHNICAL),
    "second_sender": Kind("Second sender", Priority.MEDIUM, Chain.TECHNICAL),
    "wrong_gain": Kind("Wrong gain", Priority.MEDIUM, Chain.TECHNICAL),
    "recording_failed": Kind("Recording failed", Priority.MEDIUM, Chain.TECHNICAL),
    "duplicate_bed": Kind("Bed id in use twice", Priority.MEDIUM, Chain.TECHNICAL),
    "outbox_fault": Kind("Outbox fault", Priority.MEDIUM, Chain.TECHNICAL),
    "data_loss": Kind("Data loss", Priority.LOW, Chain.TECHNICAL),
    "broker_lost": Kind("Broker lost", Priority.LOW, Chain.TECHNICAL),
    "standby": Kind("Standby", Priority.LOW, Chain.TECHNICAL),
}

LATCHING_KINDS = frozenset({"asystole", "vf", "vt"})
SILENT_KINDS = frozenset({"standby"})  # asked for, so only shown
ALWAYS_ON_KINDS = frozenset({"asystole", "vf"})
PRIORITY_MARKS: dict[str, str] = {Priority.HIGH: "***", Priority.MEDIUM: "**", Priority.LOW: "*"}
# The alarms that also name a rhythm, gravest first.
RHYTHM_KINDS = ("asystole", "vf", "vt", "svt", "af", "flutter", "bigeminy", "trigeminy")


def kind_title(kind: str) -> str:
    """Also of a kind from a later release, or of a cause such as `new_source`."""
    return KINDS[kind].title if kind in KINDS else kind.replace("_", " ").capitalize()
