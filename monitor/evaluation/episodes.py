"""Scores for VF and AF episodes, and for the ICU alarms of the PhysioNet/CinC Challenge 2015."""

import statistics
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from monitor.evaluation.records import ICU_ALARMS, IcuAlarm
from monitor.evaluation.spans import Span, covers, merged, percent, shared_s, widened

VF_NOTES = ("(VF", "(VFIB", "(VFL")
AF_NOTES = ("(AFIB", "(AFL")
_SHORTEST_VF_S = 10  # briefer episodes need not be found
_VF_BREAK_S = 10  # a shorter break does not end an episode, and an alarm may linger this long
_VF_DEADLINE_S = 15
_VF_EARLY_S = 2
_ICU_WINDOW = Span(284, 300)  # the bedside alarm sounded at 300 s
_COST_OF_A_MISS = 5


class Agreement(NamedTuple):
    """How two sets of episodes overlap, by count and by time, as in EC57."""

    true_count: int
    true_found: int
    claimed_count: int
    claimed_right: int
    true_s: float
    claimed_s: float
    both_s: float


class VfAlarms(NamedTuple):
    episodes: int
    delays_s: list[float]  # of those found
    false_alarms: int
    other_s: float  # neither VF nor VT
    stuck_s: float


def compare_episodes(truth: Sequence[Span], claims: Sequence[Span], end_s: float) -> Agreement:
    found_s = [shared_s(span, claims) for span in truth]
    return Agreement(
        true_count=len(truth),
        true_found=sum(time_s > 0 for time_s in found_s),
        claimed_count=len(claims),
        claimed_right=sum(shared_s(span, truth) > 0 for span in claims),
        true_s=shared_s(Span(0, end_s), truth),
        claimed_s=shared_s(Span(0, end_s), claims),
        both_s=sum(found_s),
    )


def episode_figures(agreements: Sequence[Agreement]) -> dict[str, Any]:
    total = Agreement(*map(sum, zip(*agreements, strict=True)))
    return {
        "se": percent(total.both_s, total.true_s),
        "ppv": percent(total.both_s, total.claimed_s),
        "episode_se": percent(total.true_found, total.true_count),
        "episode_ppv": percent(total.claimed_right, total.claimed_count),
        "true_episodes": total.true_count,
        "claimed_episodes": total.claimed_count,
        "true_s": round(total.true_s, 1),
    }


def judge_vf_alarms(vf: Sequence[Span], vt: Sequence[Span], alarms: Sequence[Span], end_s: float) -> VfAlarms:
    episodes = [span for span in merged(vf, _VF_BREAK_S) if shared_s(span, merged(vf)) >= _SHORTEST_VF_S]
    delays_s = []
    for onset_s, _ in episodes:
        alarm = next((alarm for alarm in alarms if alarm.stop_s > onset_s), None)
        if alarm and alarm.start_s <= onset_s + _VF_DEADLINE_S:
            delays_s.append(max(0.0, alarm.start_s - onset_s))

    ventricular = merged([*vf, *vt])
    may_start = widened(ventricular, _VF_EARLY_S, _VF_BREAK_S)
    may_last = merged(widened(ventricular, 0, _VF_BREAK_S))
    return VfAlarms(
        episodes=len(episodes),
        delays_s=delays_s,
        false_alarms=sum(not covers(may_start, alarm.start_s) for alarm in alarms),
        other_s=end_s - sum(span.stop_s - span.start_s for span in ventricular),
        stuck_s=shared_s(Span(0, end_s), alarms) - sum(shared_s(alarm, may_last) for alarm in alarms),
    )


def vf_figures(judged: Sequence[VfAlarms]) -> dict[str, Any]:
    episodes = sum(record.episodes for record in judged)
    delays_s = sorted(delay_s for record in judged for delay_s in record.delays_s)
    false_alarms = sum(record.false_alarms for record in judged)
    other_s = sum(record.other_s for record in judged)
    return {
        "episodes": episodes,
        "found": len(delays_s),
        "se": percent(len(delays_s), episodes),
        "median_delay_s": round(statistics.median(delays_s), 1) if delays_s else None,
        "false_alarms": false_alarms,
        "other_hours": round(other_s / 3600, 1),
        "false_per_hour": round(false_alarms / (other_s / 3600), 3) if other_s > 0 else None,
        "stuck_percent": percent(max(0.0, sum(record.stuck_s for record in judged)), other_s),
        "delays_s": [round(delay_s, 1) for delay_s in delays_s],
    }


def agrees_with_icu_alarm(alarms: Sequence[Span]) -> bool:
    return any(
        alarm.start_s <= _ICU_WINDOW.stop_s and alarm.stop_s >= _ICU_WINDOW.start_s for alarm in alarms
    )


def icu_figures(verdicts: Sequence[tuple[IcuAlarm, bool]]) -> dict[str, Any]:
    """Each bedside alarm comes with whether we agreed. The figures for all, then for each kind by name."""
    by_kind = {name: _icu_score([pair for pair in verdicts if pair[0].name == name]) for name in ICU_ALARMS}
    return _icu_score(verdicts) | by_kind


def _icu_score(verdicts: Sequence[tuple[IcuAlarm, bool]]) -> dict[str, Any]:
    tally = Counter((alarm.true, agreed) for alarm, agreed in verdicts)
    kept, missed = tally[True, True], tally[True, False]
    repeated, dropped = tally[False, True], tally[False, False]
    return {
        "true_kept": percent(kept, kept + missed),
        "false_dropped": percent(dropped, dropped + repeated),
        "score": percent(kept + dropped, kept + dropped + repeated + _COST_OF_A_MISS * missed),
        "tp_fn_fp_tn": [kept, missed, repeated, dropped],
    }
