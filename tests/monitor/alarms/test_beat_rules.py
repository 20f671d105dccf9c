"""The alarms on beats and their rate, from findings that are written out."""

import pytest

from dsp.findings import Atrial
from tests.support.findings import SINUS, during, judged, run, step
from tests.support.running import alarms
from tests.support.signals import of_type, raised_kinds

PVC = step(0.5, "V") + step(1.1)


def after_sinus(steps, *spans, **limits):
    return judged(SINUS + steps + run(60, 75), *spans, **limits)


RHYTHMS = {
    "pvc": (PVC, set()),
    "couplet": (step(0.5, "V") + PVC, {"pvc"}),
    "v_run": (run(2, 120, "V") + PVC, {"pvc"}),
    "r_on_t": (step(0.3, "V") + step(1.3), {"pvc"}),
    "bigeminy": (PVC * 3, {"pvc"}),
    "trigeminy": ((PVC + step(0.8)) * 3, {"pvc"}),
    "multiform": ((step(0.5, "V", new_v_shape=True) + step(1.1) + run(3, 75)) * 2, {"pvc"}),
    "pvc_rate": ((PVC + run(2, 75)) * 11, {"pvc"}),
    "vt": (run(5, 130, "V") + step(1.2), {"pvc"}),
    "pause": (step(2.8), set()),
    "hr_high": (run(40, 125), set()),
    "hr_low": (run(12, 47), set()),
    "extreme_brady": (run(4, 38), set()),
    "svt": (run(6, 160, "S") + step(1.0), set()),
    "extreme_tachy": (run(16, 145), set()),
    "asystole": (step(6.0), {"pause"}),
}


@pytest.mark.parametrize("kind", RHYTHMS)
def test_a_rhythm_raises_its_alarm_once_and_it_clears_as_a_recovery(kind):
    steps, companions = RHYTHMS[kind]
    events = judged(SINUS + steps + run(90, 75))
    rate_alarms = {"hr_high", "hr_low"} - {kind}
    assert {kind} <= raised_kinds(events) - rate_alarms <= {kind, *companions}
    (raised,), (cleared,) = alarms(events, kind), alarms(events, kind, "cleared")
    assert raised["evidence"]
    assert 17 < raised["onset"] <= raised["t"] < cleared["t"]
    assert "superseded_by" not in cleared


JUST_SHORT = {
    "four V": ("vt", run(4, 150, "V") + step(1.2)),
    "V at 98": ("vt", run(12, 98, "V")),
    "two triplets": ("vt", run(3, 150, "V") + step(0.55) + run(3, 150, "V") + step(1.2)),
    "V that the network takes for no VT": ("vt", run(8, 150, "V", vt_probability=0.001)),
    "V in noise": ("vt", run(12, 150, "V", countable=False)),
    "13 fast beats": ("extreme_tachy", run(12, 145) + step(1.0)),
    "138 a minute": ("extreme_tachy", run(60, 138)),
    "3 slow beats": ("extreme_brady", run(2, 36)),
    "one long pause": ("extreme_brady", step(3.9)),
    "41 a minute": ("extreme_brady", run(20, 41)),
    "a sinus tachycardia": ("svt", run(12, 160)),
    "two cycles": ("bigeminy", PVC * 2),
    "ten PVCs": ("pvc_rate", (PVC + run(2, 75)) * 10),
    "2.3 s": ("pause", step(2.3)),
    "3.8 s": ("asystole", step(3.8)),
}


@pytest.mark.parametrize("case", JUST_SHORT)
def test_a_rhythm_just_short_of_a_limit_does_not_raise_it(case):
    kind, steps = JUST_SHORT[case]
    assert kind not in raised_kinds(after_sinus(steps))


def test_sinus_rhythm_raises_nothing():
    events = after_sinus([])
    assert not alarms(events)
    assert {(v["hr_bpm"], v["rhythm"]) for v in of_type(events, "vitals", 5)} == {(75, "regular")}


@pytest.mark.parametrize(
    "steps",
    [
        step(0.45, "F") + run(4, 150, "V"),
        run(2, 150, "V") + step(0.4, "F") + run(2, 150, "V"),
        run(6, 150, "N", vt_probability=0.99),
    ],
)
def test_vt_may_hold_a_fusion_beat_or_look_like_the_patients_own_beats(steps):
    assert "vt" in raised_kinds(after_sinus(steps + step(1.2)))


def test_vt_waits_for_no_label_and_says_what_decided_it():
    (raised,) = alarms(after_sinus(run(20, 150, "V")), "vt")
    assert raised["t"] < 20 + 5 * 0.4 + 0.7
    assert raised["evidence"] == {"rate_bpm": 150, "beats": 5, "v_probability": 0.95, "vt_probability": 0.3}


@pytest.mark.parametrize("is_own", [True, False])
def test_waves_that_the_patients_own_qrs_marches_through_are_no_vt(is_own):
    wave = step(0.27, "V", vt_probability=0.99)
    steps = (wave * 2 + step(0.26, "V", vt_probability=0.99, is_own=is_own)) * 6
    assert ("vt" in raised_kinds(after_sinus(steps))) != is_own


def test_the_patients_usual_beat_breaks_a_run_whatever_it_is_labelled():
    strange, usual = run(2, 150, "V", likeness=0.2), step(0.4, "V", likeness=0.98)
    assert "vt" not in raised_kinds(after_sinus(strange + usual + strange + step(1.2)))
    assert "vt" in raised_kinds(after_sinus(strange * 3 + step(1.2)))


_UNEVEN_S = (0.42, 0.5, 0.45, 0.55)


def broad(intervals_s, likeness=0.99):
    return [(rr_s, "V", {"likeness": likeness, "vt_probability": 0.9}) for rr_s in intervals_s]


@pytest.mark.parametrize(
    ("intervals_s", "likeness", "is_vt"),
    [
        (_UNEVEN_S, 0.99, False),
        (_UNEVEN_S, 0.3, True),
        ((0.46, 0.47, 0.46, 0.47), 0.99, True),
        ((0.3, 0.38, 0.33, 0.4), 0.99, True),
    ],
    ids=["AF with a block", "another shape", "steady", "too fast to wait"],
)
def test_broad_beats_are_spared_only_if_uneven_and_of_the_usual_shape(intervals_s, likeness, is_vt):
    assert ("vt" in raised_kinds(judged(broad(intervals_s * 5, likeness)))) == is_vt


@pytest.mark.parametrize(
    ("between", "is_vt"),
    [
        (broad([0.45], likeness=0.1), False),
        (broad(_UNEVEN_S, likeness=0.89), False),
        (broad([0.18, 0.3]), False),
        (broad([0.45] * 5, likeness=0.7), True),
        (broad([0.45] * 10, likeness=0.89), True),
        (broad([0.3, 0.34] * 5), True),
    ],
    ids=["a spoilt beat", "a drift of shape", "a pop", "another shape", "a steady run", "a fast run"],
)
def test_af_with_a_block_is_judged_by_more_than_its_last_few_beats(between, is_vt):
    af = broad(_UNEVEN_S * 5)
    assert ("vt" in raised_kinds(judged(af + between + af))) == is_vt


def test_a_run_of_nearly_the_usual_shape_is_vt_at_once_in_a_narrow_af():
    af = [(rr_s, "N", {}) for rr_s in _UNEVEN_S * 5]
    assert "vt" in raised_kinds(judged(af + broad([0.45] * 5, likeness=0.89) + af))


@pytest.mark.parametrize("vt_probability", [0.3, 0.9])
@pytest.mark.parametrize(("height", "is_vt"), [(3.0, True), (30.0, False)])
def test_beats_that_a_jolt_makes_foreign_do_not_finish_a_run(height, is_vt, vt_probability):
    couplet = run(2, 150, "V", likeness=0.2, vt_probability=vt_probability)
    foreign = run(3, 150, "N", likeness=0.1, v_probability=0.15, height=height, vt_probability=vt_probability)
    assert ("vt" in raised_kinds(after_sinus(couplet + foreign + step(1.2)))) == is_vt


@pytest.mark.parametrize(
    ("likeness", "believed", "is_vt"),
    [(0.97, False, False), (0.97, True, True), (0.3, False, True)],
    ids=["steps between usual beats", "believed beats between them", "foreign beats throughout"],
)
def test_doubted_waves_between_the_usual_beats_make_no_run(likeness, believed, is_vt):
    pair = step(0.35, "V", likeness=0.2, vt_probability=0.9, believed=believed) + broad([0.35], likeness)
    assert ("vt" in raised_kinds(after_sinus(pair * 6 + step(1.2)))) == is_vt


def test_a_conducted_beat_does_not_break_what_is_certainly_vt():
    strange = run(2, 150, "V", likeness=0.2, vt_probability=0.95)
    captured = step(0.4, "N", likeness=0.98)
    assert "vt" in raised_kinds(after_sinus(strange + captured + strange + step(1.2)))


def test_two_conducted_beats_break_even_that():
    strange = run(3, 150, "V", likeness=0.2, vt_probability=0.95)
    conducted = run(2, 150, "N", likeness=0.98, vt_probability=0.95)
    assert "vt" not in raised_kinds(after_sinus(strange + conducted + strange + step(1.2)))


@pytest.mark.parametrize(("likeness", "is_vt"), [(0.3, True), (0.8, False)])
def test_doubtful_v_beats_are_vt_if_they_are_quite_unlike_the_patients(likeness, is_vt):
    doubtful = run(6, 130, "V", v_probability=0.3, likeness=likeness)
    assert ("vt" in raised_kinds(after_sinus(doubtful + step(1.2)))) == is_vt


@pytest.mark.parametrize("last", [step(1.2), step(0.4, "F"), step(0.4, "V", countable=False)])
def test_a_run_that_might_have_become_vt_is_reported_when_it_has_not(last):
    (raised,) = alarms(after_sinus(run(3, 150, "V", vt_probability=0.001) + last), "v_run")
    assert raised["evidence"]["rate_bpm"] == 150
    assert raised["t"] < raised["onset"] + 3


def test_vt_that_slows_a_little_goes_on():
    events = judged(SINUS + run(10, 110, "V") + run(30, 95, "V"))
    assert (len(alarms(events, "vt")), alarms(events, "vt", "cleared")) == (1, [])


def test_a_rate_that_hovers_at_a_limit_does_not_flap():
    assert len(alarms(after_sinus((run(20, 122) + run(20, 119)) * 5), "hr_high")) == 1


def test_the_limits_move_the_alarms():
    assert "vt" in raised_kinds(after_sinus(run(3, 150, "V") + step(1.2), vt_beats=3))
    assert "asystole" not in raised_kinds(after_sinus(step(6.0), asystole_s=7))
    assert raised_kinds(after_sinus(PVC, off=("pvc",))) == set()


def test_af_gives_way_to_flutter_and_then_ends():
    events = after_sinus(
        [], during(20, 30, atrial=Atrial.FIBRILLATION), during(30, 40, atrial=Atrial.FLUTTER)
    )
    assert alarms(events, "af", "cleared")[0]["superseded_by"] == "flutter"
    assert alarms(events, "flutter", "cleared")[0]["t"] == 40
