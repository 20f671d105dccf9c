"""The alarm limits that a user has chosen to keep, from one start of the monitor to the next."""

import hashlib
import re

import msgspec
import platformdirs

from monitor.alarms.limits import AlarmLimits
from monitor.common.errors import reason

FORMAT_VERSION = 1


class _Kept(msgspec.Struct):
    format: int
    instead_of: AlarmLimits
    limits: AlarmLimits


class KeptLimits:
    """One file for each bed and origin, so that limits tried on the demo never reach a patient.

    They stand in for the limits that the settings gave when they were kept, and for no others.
    """

    def __init__(self, bed: str, origin: str, given: AlarmLimits) -> None:
        name = (
            f"{origin}-{re.sub(r'[^A-Za-z0-9-]+', '_', bed)}-{hashlib.sha256(bed.encode()).hexdigest()[:8]}"
        )
        self.path = platformdirs.user_config_path("ecgmon", appauthor=False) / "limits" / f"{name}.json"
        self._given = given

    def load(self) -> tuple[AlarmLimits, str]:
        """The limits to begin with, and what to tell the user of them, if anything."""
        try:
            kept = msgspec.json.decode(self.path.read_bytes(), type=_Kept)
        except (FileNotFoundError, NotADirectoryError):
            return self._given, ""
        except (OSError, ValueError) as error:
            return (
                self._given,
                f"The limits kept in {self.path} cannot be read ({reason(error)}), and are not used.",
            )
        if kept.instead_of != self._given:
            return (
                self._given,
                f"The limits kept in {self.path} are not used, as the settings have changed since.",
            )
        given, limits = map(msgspec.structs.asdict, (self._given, kept.limits))
        changes = ", ".join(
            f"{name} = {msgspec.json.encode(value).decode()}"
            for name, value in limits.items()
            if value != given[name]
        )
        return kept.limits, f"Limits kept in {self.path} are in force: {changes}."

    def keep(self, limits: AlarmLimits) -> None:
        """Raises OSError."""
        if limits == self._given:
            self.path.unlink(missing_ok=True)
            return
        self.path.parent.mkdir(parents=True, exist_ok=True)
        draft = self.path.with_suffix(".part")
        draft.write_bytes(
            msgspec.json.format(msgspec.json.encode(_Kept(FORMAT_VERSION, self._given, limits)))
        )
        draft.replace(self.path)
