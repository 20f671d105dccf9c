"""Beats and statuses written out by hand, and the alarms that the rules make of them. No model is run."""

import math
from typing import NamedTuple

from dsp.findings import Beat, Label, Status
from monitor.alarms.ledger import Ledger
from monitor.alarms.limits import AlarmLimits
from monitor.alarms.rules import Rules

_STEP_S = 0.125
_FOUND_AFTER_S = 0.625
_V_PROBABILITIES = {"V": 0.95, "F": 0.4}
_CALM = Status(
    known_s=0.0, is_second=True, blind=0, lost_share=0.0, noisy=False, quality=0.99, learning=False,
    silent_s=0.0, silent_from_s=0.0, quiet=False, vf=False, vf_probability=0.0, vf_changed_s=0.0,
    vt_probability=0.0, atrial=0, atrial_probability=0.0, atrial_changed_s=0.0, fd=1.2, local_fd=0.01,
    sd1_ms=20.0, sd2_ms=30.0, sampen=0.5, sd1_ms_5min=20.0, sd2_ms_5min=30.0, sampen_5min=0.5,
)  # fmt: skip


class During(NamedTuple):
    """Fields of the status for a while. A function is given the time."""

    from_s: float
    to_s: float
    fields: dict


def during(from_s, to_s, **fields):
    return During(from_s, to_s, fields)


def step(rr_s, label="N", **fields):
    """One beat, this long after the one before."""
    return [(rr_s, label, fields)]


def run(count, bpm, label="N", **fields):
    return step(60 / bpm, label, **fields) * count


SINUS = run(25, 75)  # the last beat is at 20 s


def _beats(steps):
    """Each is reported when the next is found, or within 2 s, as the analyzer does."""
    at_s, beats = 0.0, []
    for index, (rr_s, label, fields) in enumerate(steps):
        at_s += rr_s
        beat = Beat(
            known_s=at_s + 1.9, at_s=at_s, rr_ms=1000 * rr_s if index else math.nan, label=Label[label],
            v_probability=_V_PROBABILITIES.get(label, 0.01), vt_probability=0.3 * (label == "V"),
            noise_probability=0.0, new_v_shape=False, next_rr_ms=math.nan, next_v_probability=math.nan,
            after_next_rr_ms=math.nan,
        )._replace(**fields)  # fmt: skip
        follows_on = bool(beats) and beats[-1].believed and beat.believed and beat.rr_believed
        if beats and rr_s + _FOUND_AFTER_S < 1.9:
            beats[-1] = beats[-1]._replace(
                known_s=at_s + _FOUND_AFTER_S, next_rr_ms=1000 * rr_s, next_v_probability=beat.v_probability,
                next_likeness=beat.likeness,
            )  # fmt: skip
        beats.append(beat._replace(rr_believed=follows_on))
    return beats


def _statuses(beats, spans, duration_s):
    unseen_s, from_s = 0.0, 0.0
    for count in range(1, round(duration_s / _STEP_S) + 1):
        now_s = count * _STEP_S
        status = _CALM._replace(known_s=now_s, is_second=now_s.is_integer())
        for span in spans:
            if span.from_s <= now_s < span.to_s:
                fields = {name: each(now_s) if callable(each) else each for name, each in span.fields.items()}
                status = status._replace(**fields)
        believed_s = [beat.at_s for beat in beats if beat.believed and beat.at_s <= now_s - _FOUND_AFTER_S]
        if (last_s := now_s if status.vf else max(believed_s, default=0.0)) > from_s:
            unseen_s, from_s = 0.0, last_s
        unseen_s += _STEP_S * bool(status.blind)
        beatless_s = max(now_s - _FOUND_AFTER_S - from_s, 0.0)
        yield status._replace(
            beatless_s=beatless_s, silent_s=max(beatless_s - unseen_s, 0), silent_from_s=from_s
        )


def judged(steps, *spans, duration_s=None, **limits):
    """The alarm events, and a short form of each second's vitals. It ends with the beats, unless told."""
    beats = _beats(steps)
    duration_s = duration_s or beats[-1].at_s
    ledger = Ledger("bed-1", "replay", 0.0, AlarmLimits(**limits))
    rules = Rules(ledger)
    for finding in sorted([*beats, *_statuses(beats, spans, duration_s)], key=lambda each: each.known_s):
        if finding.known_s > duration_s:
            break
        ledger.now_s = finding.known_s
        if isinstance(finding, Beat):
            rules.on_beat(finding)
            continue
        rules.on_status(finding)
        if finding.is_second:
            hr_bpm, rhythm, _ = rules.vitals(finding)
            ledger.events.append({"type": "vitals", "t": finding.known_s, "hr_bpm": hr_bpm, "rhythm": rhythm})
    return ledger.events
