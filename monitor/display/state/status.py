"""What the monitor's state means for the numbers and signs on screen."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from monitor.common.events import VitalsEvent

if TYPE_CHECKING:  # a subscriber has no monitor, and should not wait for its kernels to load
    from monitor.live import Monitor, Snapshot

_VITALS_GOOD_FOR_S = 3.0
_BROKER_FAULTS = {"broker_lost", "duplicate_bed", "outbox_fault"}
_SOURCE_FAULTS = {"no_data", "data_loss", "rate_mismatch", "stuck_signal", "second_sender", "wrong_gain"}
_LONGEST_NAME = 24


class Status(NamedTuple):
    text: str
    healthy: bool | None  # None for something that is switched off


def current_vitals(vitals: Sequence[VitalsEvent], snapshot: "Snapshot") -> VitalsEvent | None:
    """The newest vitals, or None where they would be a stale number."""
    if not vitals or snapshot.stalled or snapshot.ended:
        return None
    # The snapshot is taken after the events, and in a fast replay is well ahead of them.
    is_fresh = snapshot.time_s - vitals[-1]["t"] <= _VITALS_GOOD_FOR_S * max(1.0, snapshot.speed)
    return vitals[-1] if is_fresh else None


def replay_notice(snapshot: "Snapshot") -> str:
    return "Replay ended" if snapshot.ended else "Replay paused" if snapshot.paused else ""


def statuses(monitor: "Monitor", snapshot: "Snapshot") -> list[Status]:
    faults = {alarm["kind"] for alarm in snapshot.alarms}
    source_is_well = not (faults & _SOURCE_FAULTS or snapshot.source_state == "failed")
    shown = [
        Status(f"Source {_short_name(monitor.info.name)}: {snapshot.source_state}", source_is_well),
        _link("Broker", snapshot.broker_state, bool(faults & _BROKER_FAULTS)),
        _link("Recorder", snapshot.recorder_state, "recording_failed" in faults),
        Status(f"Detector: {monitor.detector}", True),
    ]
    if monitor.has_kept_limits:
        shown.append(Status("Kept limits", True))
    if off_count := len(monitor.limits.off):
        shown.append(Status(f"{off_count} alarm{'s' if off_count > 1 else ''} off", False))
    return shown


def _short_name(name: str) -> str:
    """A long name would push the broker's and the recorder's states off the line."""
    kept = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[: kept - 1]}…{name[-kept:]}"


def _link(name: str, state: str, has_failed: bool) -> Status:
    return Status(
        f"{name}: {state}", False if has_failed else None if state in ("off", "connecting") else True
    )
