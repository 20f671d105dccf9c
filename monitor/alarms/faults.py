"""The technical alarms that the samples themselves show."""

from dsp.findings import Gap, Status
from monitor.alarms.kinds import KINDS
from monitor.alarms.ledger import Ledger
from monitor.alarms.sight import Sight

_NO_DATA, _BEATING = int(Gap.NO_DATA), Sight.BEATING
_ADVICE = {
    "lead_off": "check the electrodes and their cable",
    "no_data": "no samples are arriving",
    "noise": "check the electrodes",
    "weak_signal": "the beats are too small to count; try another lead",
    "data_loss": "samples are being lost",
    "stuck_signal": "the same samples arrive over and over; check the board",
}
_RACING_ADVICE = "waves come faster than 300 a minute, and cannot be counted"
# Of the last 10 s: the share that raises an alarm, and the share that keeps it on.
_BLIND_SHARES = (0.05, 0.02)
# The same for samples that were lost on the way.
_LOST_SHARES = (0.02, 0.005)
# What may be VF is an alarm after this long, which is about when the verdict on plain VF comes.
VF_SUSPECTED, _LONGEST_CALM_S = 0.3, 2.5


class FaultRules:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._raised: set[str] = set()
        self._unsuspected_s = 0.0  # when the trace last looked nothing like VF
        self._doubt_until_s = 0.0
        self.explanations: dict[str, str] = {}

    def doubt_until(self, until_s: float) -> None:
        """Keep `noise` on, though the trace may look readable again."""
        self._doubt_until_s = until_s

    def judge(self, status: Status, sight: Sight) -> str | None:
        """Returns the alarm that says why sight is lost, if it is."""
        if status.vf_probability <= VF_SUSPECTED:
            self._unsuspected_s = status.known_s
        suspect = status.known_s - self._unsuspected_s >= _LONGEST_CALM_S and "vt" not in self._ledger.on
        suspect |= status.known_s < self._doubt_until_s
        shares = status.lead_off_share + status.missing_share + status.noise_share
        if sight is _BEATING and not (
            shares
            or suspect
            or status.blind
            or self._raised
            or status.repeating
            or status.lost_share > _LOST_SHARES[0]
        ):
            return None
        cause = self._cause_of_loss(status, sight)
        holding = self._partly_blind(status, shares) if sight is not Sight.BLIND else set()
        if suspect:  # neither VF nor a rhythm, or neither a pause nor a beat
            holding.add("noise")
        if sight is Sight.SEARCHING:  # what took sight away is not over until a rhythm is read
            holding |= self._raised & {"lead_off", "no_data", "noise", "weak_signal"}
            # data_loss is a low alarm, too little for a heart that has not been seen.
            if (
                "data_loss" in holding
                and status.beatless_s >= self._ledger.limits.asystole_s + _LONGEST_CALM_S
            ):
                holding.add("no_data")
        if sight in (Sight.SILENT, Sight.FIBRILLATING):
            holding.discard("noise")
        if sight is Sight.SILENT and status.hum_only:  # most likely nobody is on the leads
            holding.add("lead_off")
        if status.lost_share > _LOST_SHARES["data_loss" in self._raised]:
            holding.add("data_loss")
        if status.repeating:
            holding.add("stuck_signal")
        if cause:
            holding.add(cause)
        for kind in sorted(holding - self._ledger.on.keys()):
            self._begin(kind, status)
        taken_over_by = {Sight.SILENT: "asystole", Sight.FIBRILLATING: "vf", Sight.BLIND: cause}.get(sight)
        for kind in sorted(self._raised - holding):
            self._ledger.end(
                kind, None, taken_over_by if kind in ("noise", "weak_signal") or status.blind else None
            )
        self._raised &= holding
        return cause

    def _cause_of_loss(self, status: Status, sight: Sight) -> str | None:
        if status.blind:
            return "no_data" if status.blind == _NO_DATA else "lead_off"
        if sight is Sight.OBSCURED:
            if status.racing:
                return "noise"
            if status.faint or ("weak_signal" in self._raised and not status.noisy):
                return "weak_signal"
            return (
                "lead_off" if status.lead_off_share > max(_BLIND_SHARES[0], status.noise_share) else "noise"
            )
        return None

    def _partly_blind(self, status: Status, total_share: float) -> set[str]:
        shares = {
            "lead_off": status.lead_off_share,
            "data_loss": status.missing_share,
            "noise": status.noise_share,
        }
        holding = {kind for kind, share in shares.items() if share > _BLIND_SHARES[kind in self._raised]}
        if not holding and total_share > _BLIND_SHARES[bool(self._raised & shares.keys())]:
            return self._raised & shares.keys() or {max(shares, key=shares.__getitem__)}
        return holding

    def _begin(self, kind: str, status: Status) -> None:
        evidence = {"quality": 0.0 if status.blind else status.quality}
        if kind == "data_loss":
            evidence = {"lost_share": round(max(status.lost_share, status.missing_share), 3)}
        elif kind == "lead_off":
            evidence["lead_off_share"] = round(status.lead_off_share, 3)
        elif kind in ("noise", "weak_signal"):
            evidence |= {
                "noise_share": round(status.noise_share, 3),
                "beatless_s": round(status.beatless_s, 1),
            }
            evidence["vf_probability"] = round(status.vf_probability, 2)
        advice = _RACING_ADVICE if status.racing and kind == "noise" else _ADVICE[kind]
        message = self.explanations.get(kind) or f"{KINDS[kind].title}: {advice}"
        self._ledger.begin_saying(kind, status.known_s - (2 if kind == "noise" else 1), message, evidence)
        self._raised.add(kind)
