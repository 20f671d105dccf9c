"""When standby ends by itself."""

from dsp.findings import Status
from monitor.alarms.ledger import Ledger
from monitor.alarms.sight import Sight

LONGEST_WITH_ELECTRODES_S = 120
# A lead that is off for less than this was only tugged at.
_TAKEN_OFF_S = 2.0


class Standby:
    """Only what the monitor knows to be a lead off, or no signal, counts as electrodes taken off.

    A flat or noisy trace may be a patient in arrest, so two minutes of it end standby, as two of beats do.
    """

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._came_off = False
        self._on_s = self._off_s = ledger.now_s  # when the electrodes were last on, and last off

    def judge(self, status: Status, sight: Sight) -> None:
        ledger, now_s = self._ledger, status.known_s
        if not (status.blind or (sight is not Sight.BEATING and status.hum_only)):
            self._on_s = now_s
        elif now_s - self._on_s >= _TAKEN_OFF_S:
            self._came_off, self._off_s = True, now_s
        if (
            "vf" in ledger.on
            or "vt" in ledger.on
            or (self._came_off and sight is Sight.BEATING)
            or now_s - self._off_s >= LONGEST_WITH_ELECTRODES_S
        ):
            ledger.end("standby")
