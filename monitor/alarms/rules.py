"""From the analyzer's findings to alarm conditions. The state of sight says what can be judged."""

from dsp.findings import Atrial, Beat, Status
from monitor.alarms.evidence import known
from monitor.alarms.faults import VF_SUSPECTED, FaultRules
from monitor.alarms.kinds import RHYTHM_KINDS
from monitor.alarms.ledger import PHYSIOLOGICAL_KINDS, Ledger
from monitor.alarms.rate import RateRules
from monitor.alarms.repolarisation import RepolarisationRules
from monitor.alarms.sight import LOST, READING, TRANSITIONS, Sight, Sign
from monitor.alarms.signs import SignReader, is_readable
from monitor.alarms.standby import Standby
from monitor.alarms.ventricular import VentricularRules

_ATRIAL_KINDS = {int(Atrial.FIBRILLATION): "af", int(Atrial.FLUTTER): "flutter"}
_PAUSE_HOLD_S = 10.0
_SAME_BEAT_S = 0.2  # the last beat was itself a wave, until it was believed
# Each of these is a rhythm that was read, so it may be raised from beats before sight has returned.
_LETHAL_BEAT_KINDS = ("vt", "extreme_tachy", "extreme_brady")
_LESSER_KINDS = frozenset(PHYSIOLOGICAL_KINDS) - {"asystole", "vf", *_LETHAL_BEAT_KINDS}
_RHYTHM_OF_SIGHT = {Sight.SILENT: "asystole", Sight.FIBRILLATING: "vf"}
_BEATING, _RHYTHM = Sight.BEATING, Sign.RHYTHM


class Rules:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._rate = RateRules(ledger)
        self._ventricular = VentricularRules(ledger)
        self._signs = SignReader(ledger)
        self.faults = FaultRules(ledger)
        self.repolarisation = RepolarisationRules(ledger)
        self.sight = Sight.SEARCHING
        self._status: Status | None = None
        self._standby: Standby | None = None
        ledger.held_back = _LESSER_KINDS

    def vitals(self, status: Status) -> tuple[int | None, str, int | None]:
        """The heart rate, the rhythm's name and the PVCs of the last minute."""
        if "standby" in self._ledger.on:  # a rate with no alarm behind it would look like calm
            return None, "unreadable", None
        if self.sight is not _BEATING:
            has_read = (self._ledger.read_s or 0) > 0  # since this analysis began
            starting = self.sight is Sight.SEARCHING and not has_read and not self._ledger.on
            return None, _RHYTHM_OF_SIGHT.get(self.sight, "learning" if starting else "unreadable"), None
        on, hr_bpm, pvc_per_min = self._ledger.on, self._rate.hr_bpm, self._ventricular.pvc_per_min
        if on:
            if "rate_mismatch" in on:  # every interval is as wrong as the sample rate
                return None, "vt" if "vt" in on else "unreadable", None
            for kind in RHYTHM_KINDS:
                if kind in on:
                    return hr_bpm, kind, pvc_per_min
        if status.vf_probability > VF_SUSPECTED:  # its waves pass for beats until the verdict comes
            return None, "unreadable", None
        if status.learning or hr_bpm is None:
            return hr_bpm, "learning", None if status.learning else pvc_per_min
        return hr_bpm, "irregular" if self._rate.is_irregular else "regular", pvc_per_min

    def begin_standby(self) -> None:
        if "standby" not in self._ledger.on:
            self._ledger.begin_standby()
            self._standby = Standby(self._ledger)

    def on_beat(self, beat: Beat) -> None:
        status = self._status
        if status and (status.blind or status.vf):
            return
        self._signs.on_beat(beat)
        follows_on = beat.rr_ms < 1000 * self._ledger.limits.asystole_s
        if not (follows_on and beat.countable):
            self._ventricular.interrupt()
        if beat.countable:
            self._ventricular.on_beat(beat, self._rate.mean_rr_ms)
        if status and "rate_mismatch" in self._ledger.on and status.gap_s > beat.at_s - beat.rr_ms / 1000:
            self._rate.interrupt()  # a new sample rate begins with a gap, and what came before was mistimed
        elif follows_on and beat.rr_believed:
            self._rate.on_beat(beat)
        elif follows_on and status and self._may_end_pause(beat, status):
            self.faults.doubt_until(status.known_s + _PAUSE_HOLD_S)
        if self.sight is not _BEATING and status:
            self._return_on_lethal_beats(status, beat)

    def _may_end_pause(self, beat: Beat, status: Status) -> bool:
        """Whether it ends a pause, unless noise hid a beat. A gap has an alarm of its own."""
        rr_s = beat.rr_ms / 1000
        is_unsaid = "pause" not in self._ledger.on and status.gap_s < beat.at_s - rr_s
        return rr_s >= self._ledger.limits.pause_s and is_unsaid

    def on_status(self, status: Status) -> None:
        ledger, self._status = self._ledger, status
        was_beating = self.sight is _BEATING
        sign = self._signs.read(status, was_beating)
        if was_beating and sign is _RHYTHM and "unmonitored" not in ledger.on:  # as is usual, nothing moves
            self.faults.judge(status, _BEATING)
        else:
            self._move(sign, status)
        if self.sight is _BEATING:
            if not self._signs.may_be_motion(status):
                ledger.read_s = self._signs.interval_s
            self._judge_rhythm(status)
        elif self.sight in READING:
            ledger.read_s = status.known_s
        elif ledger.read_s is not None:
            ledger.note_unread(status.known_s - ledger.read_s)
        if status.is_second:
            self._ventricular.on_second(status)
        if self._standby and "standby" in ledger.on:
            self._standby.judge(status, self.sight)

    def _return_on_lethal_beats(self, status: Status, beat: Beat) -> None:
        ledger = self._ledger
        if self.sight is Sight.FIBRILLATING and status.vf_probability > VF_SUSPECTED:
            return  # its waves pass for VT until the verdict comes again
        for kind in _LETHAL_BEAT_KINDS:
            if ledger.seen_s(kind) >= beat.at_s:
                self._signs.interval_s = ledger.read_s = beat.at_s
                self._move(Sign.RHYTHM, status, kind)
                return

    def _move(self, sign: Sign, status: Status, lethal_kind: str | None = None) -> None:
        """Follow the table. Each new alarm is raised before those that it replaces are cleared."""
        before, sight = self.sight, TRANSITIONS[self.sight][sign]
        if sight is before:
            self.faults.judge(status, sight)
            if "unmonitored" in self._ledger.on and sight in READING:  # a freeze is over
                self._ledger.regain_sight(next(filter(self._ledger.is_high, PHYSIOLOGICAL_KINDS), None))
            return
        ledger, self.sight = self._ledger, sight
        ledger.held_back = frozenset() if sight is _BEATING else _LESSER_KINDS
        if sight is Sight.SILENT:
            self._begin_asystole(status)
        elif sight is Sight.FIBRILLATING:
            self._begin_vf(status)
        elif sight is _BEATING:
            ledger.end("asystole", self._signs.run_from_s, lethal_kind)
            ledger.end("vf", status.vf_changed_s, lethal_kind)
        cause = self.faults.judge(status, sight)
        if sight in LOST and cause:
            ledger.lose_sight("sight was lost")
            self._take_over(cause)
        elif sight in READING:
            ledger.regain_sight(lethal_kind or _RHYTHM_OF_SIGHT.get(sight))

    def _take_over(self, cause: str, from_s: float | None = None) -> None:
        self._ledger.supersede(PHYSIOLOGICAL_KINDS, cause, from_s)
        self._signs.interrupt()
        self._rate.interrupt()
        self._ventricular.interrupt()

    def _begin_asystole(self, status: Status) -> None:
        limit_s = self._ledger.limits.asystole_s
        self._ledger.begin(
            "asystole", status.silent_from_s, f"no beat for {status.silent_s:.0f} s",
            silent_s=round(status.silent_s, 1), limit_s=limit_s, quality=status.quality,
        )  # fmt: skip
        self._take_over("asystole", status.silent_from_s)

    def _begin_vf(self, status: Status) -> None:
        self._ledger.begin(
            "vf", status.vf_changed_s, vf_probability=round(status.vf_probability, 2),
            vt_probability=round(status.vt_probability, 2), by_rate=status.vf_by_rate,
            fd=known(status.fd), local_fd=known(status.local_fd),
        )  # fmt: skip
        self._take_over("vf", status.vf_changed_s)

    def _judge_rhythm(self, status: Status) -> None:
        ledger = self._ledger
        if (
            status.silent_s > 1
            and max(status.gap_s, status.doubted_s, status.wave_s - _SAME_BEAT_S) < status.silent_from_s
            and is_readable(status)
        ):
            self._judge_silence(status)
        if status.is_second:
            self._rate.on_second(status)
            self.repolarisation.on_second(status)
            if status.atrial or "af" in ledger.on or "flutter" in ledger.on:
                self._judge_atria(status)
            for kind, seen_s in ledger.lapsed():
                if kind not in _LETHAL_BEAT_KINDS or self._signs.shows_recovery(status, kind):
                    ledger.end(kind, seen_s)

    def _judge_silence(self, status: Status) -> None:
        ledger, limit_s = self._ledger, self._ledger.limits.pause_s
        if status.silent_s >= limit_s and status.vf_probability <= VF_SUSPECTED:
            ledger.begin("pause", status.silent_from_s, silent_s=round(status.silent_s, 1), limit_s=limit_s)
            ledger.hold("pause", status.known_s, _PAUSE_HOLD_S)
        self._rate.on_silence(status)

    def _judge_atria(self, status: Status) -> None:
        ledger, kind = self._ledger, _ATRIAL_KINDS.get(status.atrial)
        if kind is None:
            for ended in _ATRIAL_KINDS.values():
                ledger.end(ended, status.atrial_changed_s)
        elif kind not in ledger.on:
            changed = "af" in ledger.on or "flutter" in ledger.on
            ledger.supersede(_ATRIAL_KINDS.values(), kind)
            ledger.begin(
                kind, status.known_s if changed else status.atrial_changed_s,
                probability=round(status.atrial_probability, 2), sd1_ms=known(status.sd1_ms),
                sampen=known(status.sampen),
            )  # fmt: skip
