"""Alarms on ventricular beats: from a single PVC to ventricular tachycardia."""

import statistics
from collections import deque
from itertools import pairwise

from dsp.findings import Beat, Label, Status
from monitor.alarms.ledger import Ledger

_V, _F = int(Label.V), int(Label.F)
_PVC_HOLD_S = 30.0
_EVENT_HOLD_S = 10.0
_VT_HOLD_S = 4.0
_PVC_RATE_MARGIN = 2
# The last beats are kept as bits, 1 for V, the newest lowest. Each pattern: beats in a cycle, its bits.
_PATTERNS = {"bigeminy": (2, 0b010101), "trigeminy": (3, 0b001001001)}
_COUPLET = 0b0110
_R_ON_T_MS = 333
_MULTIFORM_BEATS = 15
# Each beat of VT is at least somewhat ventricular, as a fusion beat is, and on the whole they are likely so.
_SOMEWHAT_V, _MOSTLY_V = 0.1, 0.5
# One lead shows little of a beat. So one that is somewhat ventricular, and this unlike the patient's own, is
# taken to be likely so.
_FOREIGN_LIKENESS, _FOREIGN_V = 0.5, 0.65
# No heart's beats differ this much in height within a run. Under such a jolt any beat looks foreign, and
# any run like VT.
_WIDEST_HEIGHT_RATIO = 10.0
# Motion makes ordinary beats look somewhat ventricular.
_HINT_OF_NOISE, _MOSTLY_V_IN_NOISE = 0.05, 0.6
# How much the run must look like VT to the network; how much, for one beat to be excused; and how much, to
# be VT whatever its beats are labelled.
_VT_CONFIRMED, _VT_LIKELY, _VT_CERTAIN = 0.05, 0.35, 0.8
# A beat this like the patient's usual one, among beats this unlike it, was conducted. It breaks a run that
# is not certainly VT, and two break any.
USUAL_LIKENESS, _STRANGE_LIKENESS = 0.93, 0.85
# VT of one shape is steady. The patient's usual shape, with intervals that change by this share from beat to
# beat, is AF with a bundle branch block. Above this rate nobody should wait to find out.
_UNEVEN_SHARE, _UNEVEN_MOST_BPM = 0.05, 150
# VT goes on while it stays above this share of its limit.
VT_SLOWS_TO = 0.9


class VentricularRules:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._pvcs_s: deque[float] = deque()
        self._recent: deque[Beat] = deque(maxlen=16)  # one more than the longest vt_beats
        self._bits = self._run_length = 0
        self._plain_bits = 0  # likewise, 1 for a beat that is not even somewhat ventricular
        self._run: list[Beat] = []  # three V beats or more, not yet reported
        self._new_shape_s = -1.0

    @property
    def pvc_per_min(self) -> int:
        return len(self._pvcs_s)

    def interrupt(self) -> None:
        """The next beat does not follow on from the last."""
        self._report_run()
        self._recent.clear()
        self._bits = self._run_length = 0

    def on_beat(self, beat: Beat, usual_rr_ms: float) -> None:
        label, is_suspect = beat.label, beat.v_probability > _SOMEWHAT_V
        is_v = label == _V or (label == _F and self._run_length > 0)
        self._recent.append(beat)
        self._bits = (self._bits << 1 | is_v) & 0xFFFF
        self._run_length = self._run_length + 1 if is_v else 0
        self._plain_bits = (self._plain_bits << 1 | (not is_suspect)) & 0xFFFF
        if beat.vt_probability > _VT_CERTAIN or ((is_v or is_suspect) and self._may_be_vt()):
            self._judge_vt(beat)
        if not self._bits & 0b1111:
            return
        if self._run_length >= 3:
            self._run = list(self._recent)[-self._run_length :]
        if self._run and not (is_v and self._may_become_vt(beat)):
            self._report_run()
        if "vt" in self._ledger.on:
            if is_v:
                self._pvcs_s.append(beat.at_s)
                self._ledger.hold("pvc", beat.at_s, _PVC_HOLD_S)
        elif label == _V:
            self._judge_pvc(beat, usual_rr_ms)
        elif self._bits & 0b1111 == _COUPLET and len(self._recent) >= 4:
            self._ledger.begin("couplet", self._recent[-3].at_s, coupling_ms=self._recent[-2].rr_ms)
            self._ledger.hold("couplet", beat.at_s, _EVENT_HOLD_S)

    def on_second(self, status: Status) -> None:
        while self._pvcs_s and self._pvcs_s[0] <= status.known_s - 60:
            self._pvcs_s.popleft()
        ledger = self._ledger
        count = len(self._pvcs_s)
        if "pvc_rate" in ledger.on and (count <= ledger.limits.pvc_per_min - _PVC_RATE_MARGIN or not count):
            ledger.end("pvc_rate")

    def _may_be_vt(self) -> bool:
        """A new run can excuse one plain beat, and no more."""
        last_bits = self._plain_bits & (1 << self._ledger.limits.vt_beats - 1) - 1
        return last_bits.bit_count() <= 1 or "vt" in self._ledger.on

    def _judge_vt(self, beat: Beat) -> None:
        """The run may end on this beat, or on the one after it, which has no label yet."""
        count = self._ledger.limits.vt_beats
        recent = list(self._recent)[-count:]
        if len(recent) == count:
            self._judge_stretch(recent)
        if beat.next_rr_ms > 0 and len(recent) >= count - 1:
            at_s = beat.at_s + beat.next_rr_ms / 1000
            after = beat._replace(
                at_s=at_s, v_probability=beat.next_v_probability, likeness=beat.next_likeness
            )
            self._judge_stretch([*recent[1 - count :], after])

    def _judge_stretch(self, beats: list[Beat]) -> None:
        ledger, going_on = self._ledger, "vt" in self._ledger.on
        rate_bpm = 60 * (len(beats) - 1) / (beats[-1].at_s - beats[0].at_s)
        if rate_bpm <= ledger.limits.vt_bpm * (VT_SLOWS_TO if going_on else 1):
            return
        for beat in beats:
            if beat.is_own:  # it marches on, so the waves around it are motion
                return
        likelihoods = [beat.vt_probability for beat in beats]
        likenesses = [beat.likeness for beat in beats]
        is_broken = max(likenesses) > USUAL_LIKENESS and min(likenesses) < _STRANGE_LIKENESS
        if is_broken and not going_on:
            conducted = sum(
                beat.likeness > USUAL_LIKENESS and beat.v_probability < _SOMEWHAT_V for beat in beats
            )
            if conducted > 1 or statistics.median(likelihoods) < _VT_CERTAIN:
                return
        if not going_on and (_is_padded(beats) or self._is_af_with_a_block(statistics.median(likenesses))):
            return
        heights = [beat.height for beat in beats]
        is_jolted = max(heights) >= _WIDEST_HEIGHT_RATIO * min(heights) > 0
        shares = [beat.v_probability if is_jolted else _v_share(beat) for beat in beats]
        v_share = sum(shares) / len(shares)
        least_share = sorted(shares)[max(likelihoods) > _VT_LIKELY]
        noisy = max(beat.noise_probability for beat in beats) > _HINT_OF_NOISE
        needed = _MOSTLY_V_IN_NOISE if noisy else _MOSTLY_V
        ventricular = least_share > _SOMEWHAT_V and v_share > needed and max(likelihoods) > _VT_CONFIRMED
        is_certain = min(likelihoods) > _VT_CERTAIN and not is_jolted
        if ventricular or is_certain or (going_on and min(shares[-2:]) > 0.5):
            ledger.begin(
                "vt", beats[0].at_s, f"{rate_bpm:.0f}/min", rate_bpm=round(rate_bpm), beats=len(beats),
                v_probability=round(v_share, 2), vt_probability=round(max(likelihoods), 2),
            )  # fmt: skip
            ledger.hold("vt", beats[-1].at_s + 0.2, _VT_HOLD_S)
            ledger.supersede(("v_run", "bigeminy", "trigeminy", "svt"), "vt")

    def _is_af_with_a_block(self, run_likeness: float) -> bool:
        """By the medians of all the recent beats, so that a few spoilt or hasty ones change nothing."""
        recent, median = self._recent, statistics.median
        is_own = max(run_likeness, median(beat.likeness for beat in recent)) > USUAL_LIKENESS
        if not is_own or run_likeness <= _STRANGE_LIKENESS or len(recent) < 4:
            return False
        intervals_s = [after.at_s - before.at_s for before, after in pairwise(recent)]
        usual_s = median(intervals_s)
        change_s = median(abs(after - before) for before, after in pairwise(intervals_s))
        is_broad = median(max(beat.v_probability, beat.vt_probability) for beat in recent) > _SOMEWHAT_V
        return is_broad and usual_s * _UNEVEN_MOST_BPM > 60 and change_s > _UNEVEN_SHARE * usual_s

    def _may_become_vt(self, beat: Beat) -> bool:
        limits = self._ledger.limits
        goes_on = beat.next_v_probability > 0.5 and beat.next_rr_ms * limits.vt_bpm < 60_000
        return goes_on and self._run_length < limits.vt_beats - 1

    def _report_run(self) -> None:
        ledger, run, self._run = self._ledger, self._run, []
        if run and "vt" not in ledger.on:
            rate_bpm = round(60 * (len(run) - 1) / (run[-1].at_s - run[0].at_s))
            ledger.begin("v_run", run[0].at_s, f"{rate_bpm}/min", v_beats=len(run), rate_bpm=rate_bpm)
            ledger.hold("v_run", run[-1].at_s, _EVENT_HOLD_S)

    def _judge_pvc(self, beat: Beat, usual_rr_ms: float) -> None:
        ledger, at_s = self._ledger, beat.at_s
        self._pvcs_s.append(at_s)
        if "pvc" not in ledger.on:
            coupling_ms = beat.rr_ms if beat.rr_ms > 0 else None
            ledger.begin("pvc", at_s, v_probability=round(beat.v_probability, 2), coupling_ms=coupling_ms)
        ledger.hold("pvc", at_s, _PVC_HOLD_S)
        count, limit = len(self._pvcs_s), ledger.limits.pvc_per_min
        if count > limit and "pvc_rate" not in ledger.on:
            ledger.begin("pvc_rate", at_s, f"over {limit} a minute", pvc_per_min=count, limit=limit)
        is_on_t = beat.rr_ms < _R_ON_T_MS or (beat.rr_ms < 400 and beat.rr_ms < usual_rr_ms / 3)
        if is_on_t and self._run_length == 1 and usual_rr_ms > 600:
            ledger.begin("r_on_t", at_s, coupling_ms=beat.rr_ms, usual_rr_ms=round(usual_rr_ms))
            ledger.hold("r_on_t", at_s, _EVENT_HOLD_S)
        if beat.new_v_shape:
            # One odd shape may be an artefact; a second change says that two shapes take turns.
            if (
                len(self._recent) > 1
                and self._new_shape_s >= self._recent[max(-_MULTIFORM_BEATS, -len(self._recent))].at_s
            ):
                ledger.begin("multiform", self._new_shape_s, shape_changes=2, within_beats=_MULTIFORM_BEATS)
                ledger.hold("multiform", at_s, _PVC_HOLD_S)
            self._new_shape_s = at_s
        self._judge_patterns(at_s)

    def _judge_patterns(self, at_s: float) -> None:
        ledger = self._ledger
        for kind, (cycle, bits) in _PATTERNS.items():
            # Three cycles raise it, and two keep it on.
            length = cycle * (2 if kind in ledger.on else 3)
            mask = (1 << length) - 1
            if self._bits & mask == bits & mask and len(self._recent) >= length:
                first_s = self._recent[-length].at_s
                ledger.begin(kind, first_s, cycles=3)
                ledger.hold(kind, at_s + 0.2, 2 + 1.6 * (at_s - first_s) * (2 * cycle) / length)


def may_be_ventricular(v_probability: float, likeness: float) -> bool:
    """After a shock the patient's own beats look somewhat ventricular too, so those must be mostly so."""
    return v_probability > (_MOSTLY_V if likeness > USUAL_LIKENESS else _SOMEWHAT_V)


def _is_padded(beats: list[Beat]) -> bool:
    """Whether it is the patient's usual beats with a doubted wave between each two, such as a step makes."""
    known = beats[:-1]  # whether the last is believed may not be known yet
    usual = [beat.believed and beat.likeness > USUAL_LIKENESS for beat in known]
    doubted = [not beat.believed for beat in known]
    return any(all(usual[first::2]) and all(doubted[1 - first :: 2]) for first in (0, 1))


def _v_share(beat: Beat) -> float:
    is_foreign = beat.likeness < _FOREIGN_LIKENESS and beat.v_probability > _SOMEWHAT_V
    return max(beat.v_probability, _FOREIGN_V * is_foreign)
