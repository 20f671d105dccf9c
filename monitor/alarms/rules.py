"""From the analyzer's findings to alarm conditions: what can be judged, and what holds back what."""

from dsp.findings import Atrial, Beat, Gap, Status
from monitor.alarms.episodes import PHYSIOLOGICAL_KINDS, Episodes
from monitor.alarms.kinds import KINDS
from monitor.alarms.rate import RateRules
from monitor.alarms.ventricular import VentricularRules

_BLIND_KINDS = {int(Gap.LEAD_OFF): "lead_off", int(Gap.NO_DATA): "no_data"}
_ATRIAL_KINDS = {int(Atrial.FIBRILLATION): "af", int(Atrial.FLUTTER): "flutter"}
_ADVICE = {
    "lead_off": "check the electrodes and their cable",
    "no_data": "no samples are arriving",
    "noise": "the trace cannot be read; check the electrodes",
    "data_loss": "samples are being lost",
}
_LOSS_ON_SHARE, _LOSS_OFF_SHARE = 0.02, 0.005
# A beat this likely to lie in noise counts towards no alarm, unless it is plainly VT.
_DOUBTFUL_BEAT = 0.5
_READABLE_QUALITY = 0.4
_PAUSE_HOLD_S = 10.0
# Noise does not end an asystole alarm until it has lasted this long.
_ASYSTOLE_HOLD_S = 15.0
# The trace has been readable for about this long when the analyzer says so.
_VERDICT_LAG_S = 1.0
_LONGEST_LULL_S = 8.0
# VF has no beats either: a silence that looks like it gives the VF verdict this long to come.
_WAIT_FOR_VF_S = 3.0
# Gravest first.
_RHYTHM_OF_ALARM = {
    "lead_off": "unreadable", "no_data": "unreadable", "asystole": "asystole", "vf": "vf", "vt": "vt",
    "noise": "unreadable", "svt": "svt", "af": "af", "flutter": "flutter", "bigeminy": "bigeminy",
    "trigeminy": "trigeminy",
}  # fmt: skip
_KINDS_WITHOUT_RATE = frozenset({"lead_off", "no_data", "asystole", "vf"})
# Noise does not end VT: it lapses by itself, and may look like noise.
_HIDDEN_BY_NOISE = tuple(kind for kind in PHYSIOLOGICAL_KINDS if kind not in ("vf", "vt"))


class Rules:
    def __init__(self, episodes: Episodes) -> None:
        self._episodes = episodes
        self._rate = RateRules(episodes)
        self._ventricular = VentricularRules(episodes)
        self._has_beats = False  # since the signal could last be read
        self._loss_in_signal = False
        self._readable_s = self._unreadable_s = 0.0  # when the trace last was
        self._noisy_from_s = 0.0
        self.explanations: dict[str, str] = {}

    def vitals(self, status: Status) -> tuple[int | None, str, int | None]:
        """The heart rate, the rhythm's name and the PVCs of the last minute."""
        on, rate = self._episodes.on, self._rate
        if on:
            for kind, rhythm in _RHYTHM_OF_ALARM.items():
                if kind in on:
                    if kind in _KINDS_WITHOUT_RATE or kind == "noise":
                        return None, rhythm, None
                    return rate.hr_bpm, rhythm, self._ventricular.pvc_per_min
        if status.learning or not rate.mean_rr_ms:
            return rate.hr_bpm, "learning", None if status.learning else self._ventricular.pvc_per_min
        return rate.hr_bpm, "irregular" if rate.is_irregular else "regular", self._ventricular.pvc_per_min

    def on_beat(self, beat: Beat) -> None:
        episodes = self._episodes
        on = episodes.on
        follows_on = beat.rr_ms < 1000 * episodes.limits.asystole_s
        if "asystole" in on:
            if not follows_on:  # one escape beat is no recovery
                return
            episodes.end("asystole", beat.at_s - beat.rr_ms / 1000)
        if "vf" in on or "lead_off" in on or "no_data" in on:
            return
        if ("noise" in on or beat.noise_probability > _DOUBTFUL_BEAT) and beat.vt_probability < 0.5:
            self._ventricular.interrupt()
            return
        self._has_beats = True
        if not follows_on:
            self._ventricular.interrupt()
        self._ventricular.on_beat(beat, self._rate.mean_rr_ms)
        if follows_on and ("noise" not in on or "vt" in on):
            self._rate.on_beat(beat)

    def on_status(self, status: Status) -> None:
        episodes = self._episodes
        on = episodes.on
        if status.blind or "lead_off" in on or "no_data" in on:
            self._judge_blindness(status)
        if status.lost_share > _LOSS_ON_SHARE or self._loss_in_signal:
            self._judge_loss(status)
        if not status.blind:
            if status.vf or "vf" in on:
                self._judge_vf(status)
            if not status.vf:
                self._judge_beats_and_noise(status)
        if status.is_second:
            self._ventricular.on_second(status)
            episodes.end_lapsed()

    def _begin_technical(self, kind: str, onset_s: float, **evidence: float) -> None:
        if kind not in self._episodes.on:
            message = self.explanations.get(kind) or f"{KINDS[kind].title}: {_ADVICE[kind]}"
            self._episodes.begin_saying(kind, onset_s, message, dict(evidence))

    def _take_over(self, cause: str, kinds: tuple[str, ...], from_s: float | None = None) -> None:
        self._episodes.supersede(kinds, cause, from_s)
        self._rate.interrupt()
        self._ventricular.interrupt()
        self._has_beats = False

    def _judge_blindness(self, status: Status) -> None:
        cause = _BLIND_KINDS.get(status.blind)
        if cause and cause not in self._episodes.on:
            self._begin_technical(cause, status.known_s - 1, quality=0.0)
            self._take_over(cause, (*PHYSIOLOGICAL_KINDS, "noise", *_BLIND_KINDS.values()))
        elif not cause:
            for kind in _BLIND_KINDS.values():
                self._episodes.end(kind)

    def _judge_loss(self, status: Status) -> None:
        self._loss_in_signal = status.lost_share > _LOSS_OFF_SHARE
        if self._loss_in_signal:
            self._begin_technical("data_loss", status.known_s - 1, lost_share=round(status.lost_share, 3))
        else:
            self._episodes.end("data_loss")

    def _judge_vf(self, status: Status) -> None:
        if not status.vf:
            self._episodes.end(
                "vf", status.vf_changed_s, "asystole" if status.quiet and status.silent_s > 1 else None
            )
        elif "vf" not in self._episodes.on:
            self._episodes.begin(
                "vf", status.vf_changed_s, vf_probability=round(status.vf_probability, 2),
                fd=known(status.fd), local_fd=known(status.local_fd),
            )  # fmt: skip
            self._take_over("vf", (*PHYSIOLOGICAL_KINDS, "noise"), status.vf_changed_s)

    def _judge_beats_and_noise(self, status: Status) -> None:
        episodes = self._episodes
        limits, on = episodes.limits, episodes.on
        readable = status.quiet or (status.quality > _READABLE_QUALITY and not status.noisy)
        silent, silent_from_s = status.silent_s >= limits.asystole_s, status.silent_from_s
        if readable:
            self._readable_s = status.known_s
        elif "noise" in on:
            self._unreadable_s = status.known_s
        # Beats may have hidden in noise, so the silence must also have been seen for long enough.
        # The longer the noise has lasted, the likelier a calm is only a lull in it.
        noisy_s = max(self._unreadable_s - self._noisy_from_s, 0) if "noise" in on else 0
        needed_s = limits.asystole_s - _VERDICT_LAG_S + min(noisy_s / 6, _LONGEST_LULL_S)
        if silent and readable and status.known_s - self._unreadable_s >= needed_s:
            if "asystole" not in on and (
                status.vf_probability < 0.5 or status.silent_s > limits.asystole_s + _WAIT_FOR_VF_S
            ):
                episodes.begin(
                    "asystole", silent_from_s, f"no beat for {status.silent_s:.0f} s",
                    silent_s=round(status.silent_s, 1), limit_s=limits.asystole_s, quality=status.quality,
                )  # fmt: skip
                self._take_over("asystole", (*PHYSIOLOGICAL_KINDS, "noise"), silent_from_s)
        elif status.noisy or silent:
            outlasts_asystole = "asystole" not in on or status.known_s - self._readable_s > _ASYSTOLE_HOLD_S
            if "noise" not in on and outlasts_asystole:
                self._begin_technical("noise", status.known_s - 2, quality=status.quality)
                self._noisy_from_s = status.known_s
                self._take_over("noise", _HIDDEN_BY_NOISE)
        elif "asystole" not in on:
            if "noise" in on:
                episodes.end("noise")
            if (
                status.silent_s >= limits.pause_s
                and readable
                and self._has_beats
                and status.vf_probability < 0.5
            ):
                episodes.begin(
                    "pause", silent_from_s, silent_s=round(status.silent_s, 1), limit_s=limits.pause_s
                )
                episodes.hold("pause", status.known_s, _PAUSE_HOLD_S)
            if status.silent_s > 1 and readable:
                self._rate.on_silence(status)
            if status.is_second:
                self._rate.on_second(status)
                if status.atrial or "af" in on or "flutter" in on:
                    self._judge_atria(status)

    def _judge_atria(self, status: Status) -> None:
        episodes, kind = self._episodes, _ATRIAL_KINDS.get(status.atrial)
        if kind is None:
            for ended in _ATRIAL_KINDS.values():
                episodes.end(ended, status.atrial_changed_s)
        elif kind not in episodes.on:
            changed = "af" in episodes.on or "flutter" in episodes.on
            episodes.supersede(_ATRIAL_KINDS.values(), kind)
            episodes.begin(
                kind, status.known_s if changed else status.atrial_changed_s,
                probability=round(status.atrial_probability, 2), sd1_ms=known(status.sd1_ms),
                sampen=known(status.sampen),
            )  # fmt: skip


def known(value: float) -> float | None:
    return value if value == value else None
