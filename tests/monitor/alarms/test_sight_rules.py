"""What the monitor says when it cannot see a heart, from findings that are written out."""

import pytest

from dsp.findings import Gap
from tests.support.findings import SINUS, during, judged, run, step
from tests.support.poor_contact import assert_high_from, seconds
from tests.support.running import alarms
from tests.support.signals import of_type, raised_kinds


def waves(from_s, to_s):
    """As large as a beat, one each second, and known 0.75 s later."""
    return during(from_s, to_s, wave_s=lambda now_s: int(now_s - 0.75))


def rates(events, from_s, to_s=1000):
    return {vitals["hr_bpm"] for vitals in of_type(events, "vitals", from_s, to_s)}


LOSSES = {
    "lead_off": lambda from_s, to_s: during(from_s, to_s, blind=Gap.LEAD_OFF),
    "no_data": lambda from_s, to_s: during(from_s, to_s, blind=Gap.NO_DATA),
    "noise": lambda from_s, to_s: during(from_s, to_s, noisy=True, quality=0.1, noise_share=1.0),
    "weak_signal": lambda from_s, to_s: during(from_s, to_s, faint=True, wave_s=lambda now_s: now_s - 1),
}


def test_a_silence_is_asystole_at_its_limit():
    events = judged(SINUS, duration_s=40)
    (raised,) = alarms(events, "asystole")
    assert (raised["onset"], raised["t"]) == pytest.approx((20, 24.7), abs=0.15)
    assert rates(events, 25) == {None}


@pytest.mark.parametrize("cause", LOSSES)
def test_a_heart_that_cannot_be_seen_is_neither_calm_nor_asystole(cause):
    events = judged(SINUS, LOSSES[cause](20.5, 100), duration_s=90)
    assert raised_kinds(events) == {cause, "unmonitored"}
    assert alarms(events, cause)[0]["t"] < 25
    assert alarms(events, "unmonitored")[0]["t"] == pytest.approx(80, abs=2)
    assert rates(events, 25) == {None}


@pytest.mark.parametrize("beats", [SINUS, []])
def test_waves_that_keep_coming_are_noise_and_asystole_once_they_stop(beats):
    events = judged(beats, waves(len(beats) * 0.8 + 1, 50), duration_s=70)
    assert alarms(events, "noise")[0]["t"] < len(beats) * 0.8 + 8.5
    assert 52 < alarms(events, "asystole")[0]["t"] < 62
    assert alarms(events, "noise", "cleared")[0]["superseded_by"] == "asystole"


def waves_at(*times_s):
    """Each is known a second later."""
    return during(0, 100, wave_s=lambda now_s: max([-1, *(at_s for at_s in times_s if at_s <= now_s - 1)]))


@pytest.mark.parametrize("rr_s", [1.1, 1.2, 1.3, 1.4, 1.5])
def test_slow_waves_that_follow_the_last_beat_are_not_asystole(rr_s):
    events = judged(SINUS, waves_at(*(20 + rr_s * count for count in range(1, 30))), duration_s=40)
    assert raised_kinds(events) == {"noise"}


@pytest.mark.parametrize(("times_s", "by_s"), [([22.5], 24.9), ([21, 22], 24.9), ([21.3, 22.6], 26.1)])
def test_waves_that_stop_hardly_delay_asystole(times_s, by_s):
    assert alarms(judged(SINUS, waves_at(*times_s), duration_s=40), "asystole")[0]["t"] < by_s


@pytest.mark.parametrize(("rr_s", "kinds"), [(1.6, set()), (2.8, {"noise"})])
def test_a_pause_in_which_noise_may_hide_a_beat_is_not_calm(rr_s, kinds):
    beats = SINUS + step(rr_s, rr_believed=False) + run(30, 75)
    events = judged(beats, during(20.5, 23.5, quality=0.4), duration_s=45)
    assert raised_kinds(events) == kinds
    assert len(alarms(events, "noise", "cleared")) == len(kinds)


def test_one_knock_does_not_end_asystole():
    assert not alarms(judged(SINUS, waves(40, 42), duration_s=70), "asystole", "cleared")


@pytest.mark.parametrize("loss", [waves, *LOSSES.values()])
@pytest.mark.parametrize("lethal", ["asystole", "vf"])
def test_a_high_alarm_stays_when_sight_is_lost(lethal, loss):
    events = judged(SINUS, during(22, 40, vf=lethal == "vf"), loss(40, 200), duration_s=90)
    (cleared,), (unmonitored,) = alarms(events, lethal, "cleared"), alarms(events, "unmonitored")
    assert cleared["superseded_by"]
    assert (unmonitored["t"], unmonitored["evidence"]["lost_during"]) == (cleared["t"], lethal)
    assert_high_from(events, 26)


@pytest.mark.parametrize("loss", [waves, LOSSES["noise"], LOSSES["weak_signal"]])
def test_vt_of_doubted_beats_is_one_alarm_for_as_long_as_it_is_seen(loss):
    doubted_vt = run(240, 180, "V", believed=False)  # until 100 s
    events = judged(SINUS + doubted_vt, loss(20.5, 200), duration_s=115)
    (raised,), (cleared,) = alarms(events, "vt"), alarms(events, "vt", "cleared")
    (unmonitored,) = alarms(events, "unmonitored")
    assert raised["t"] < 23
    assert 100 < cleared["t"] == unmonitored["t"] < 106
    assert rates(events, 25) == {None}


def test_a_faint_heart_says_to_try_another_lead_until_it_is_counted():
    events = judged(step(30) + run(30, 75), LOSSES["weak_signal"](2, 30))
    assert raised_kinds(events) == {"weak_signal"}
    assert "another lead" in alarms(events)[0]["message"]
    assert 30 < alarms(events, "weak_signal", "cleared")[0]["t"] < 35


def test_a_faint_heart_that_stops_is_asystole():
    events = judged([], LOSSES["weak_signal"](2, 30), duration_s=45)
    assert 30 < alarms(events, "asystole")[0]["t"] < 36


def test_a_rate_too_fast_to_count_is_a_technical_alarm():
    events = judged([], during(2, 100, racing=True), duration_s=90)
    assert raised_kinds(events) == {"noise"}
    assert "300 a minute" in alarms(events)[0]["message"]


@pytest.mark.parametrize(
    ("count", "believed", "recovers"), [(3, True, False), (5, True, True), (20, False, False)]
)
def test_only_believed_beats_in_a_row_end_asystole(count, believed, recovers):
    events = judged(
        SINUS + step(20, believed=believed) + run(count - 1, 75, believed=believed), duration_s=60
    )
    assert bool(alarms(events, "asystole", "cleared")) == recovers


@pytest.mark.parametrize(("count", "recovers"), [(3, False), (20, True)])
@pytest.mark.parametrize("lethal", [run(8, 25), run(20, 170, "V"), run(30, 200)], ids=["slow", "vt", "fast"])
def test_the_beats_of_a_lethal_rhythm_are_no_proof_that_it_is_over(lethal, count, recovers):
    ends_s = 20 + sum(rr_s for rr_s, *_ in lethal)
    beats = SINUS + lethal + run(count, 70) + run(12, 25, rr_believed=False)
    events = judged(beats, during(ends_s, 200, quality=0.3, noise_share=0.3))
    cleared = next(
        each for each in of_type(events, "alarm") if each["state"] == "cleared" and each["priority"] == "high"
    )
    assert ("superseded_by" not in cleared) == recovers


def test_a_lethal_rhythm_takes_the_place_of_unmonitored_with_no_calm_between():
    events = judged(SINUS + step(30, "V") + run(40, 170, "V"), LOSSES["lead_off"](30, 50))
    assert alarms(events, "unmonitored", "cleared")[0]["superseded_by"] == "vt"
    assert_high_from(events, 26)


@pytest.mark.parametrize("bpm", [115, 135])
def test_vf_that_turns_into_doubtful_vt_has_no_calm_between(bpm):
    doubtful = step(20) + run(3, bpm, v_probability=0.2, vt_probability=0.3, likeness=0.7)
    events = judged(SINUS + doubtful + run(30, bpm, "V"), during(22, 40, vf=True))
    assert alarms(events, "vf", "cleared")[0]["superseded_by"] == "vt"


@pytest.mark.parametrize("pause_s", [1.0, 1.1, 1.2])
def test_vf_does_not_recover_between_one_salvo_and_the_next(pause_s):
    salvo = run(3, 150, "V")
    beats = SINUS + step(19.6, "V") + salvo + step(pause_s) + step(0.7, "V") + run(30, 180, "V")
    events = judged(beats, during(22, 40, vf=True), during(40, 43, vt_probability=0.7))
    assert alarms(events, "vf", "cleared")[0]["superseded_by"] == "vt"


def test_vf_recovers_at_once_into_fast_beats_of_the_patients_own_shape():
    def recovery_s(**fields):
        events = judged(SINUS + step(20) + run(30, 125, **fields), during(22, 40, vf=True))
        return alarms(events, "vf", "cleared")[0]["t"]

    assert recovery_s(v_probability=0.2) == recovery_s() < recovery_s(v_probability=0.2, likeness=0.7)


@pytest.mark.parametrize(("vf_from_s", "successor"), [(31, "vf"), (60, "noise")])
def test_vt_stays_on_while_the_verdict_on_its_doubted_beats_is_awaited(vf_from_s, successor):
    doubted = run(40, 200, believed=False, countable=False)
    events = judged(
        SINUS + run(15, 180, "V") + doubted, during(25, 60, quality=0.3), during(vf_from_s, 60, vf=True)
    )
    cleared = alarms(events, "vt", "cleared")[0]
    assert cleared["superseded_by"] == successor
    assert cleared["t"] < 33
    assert ("unmonitored" in raised_kinds(events)) == (successor == "noise")
    assert_high_from(events, 24)


def test_vf_recovers_into_bigeminy():
    beats = SINUS + step(20) + (step(0.45, "V") + step(1.1)) * 10
    cleared = alarms(judged(beats, during(22, 40, vf=True)), "vf", "cleared")[0]
    assert cleared["t"] < 46
    assert not cleared.get("superseded_by")


def test_vf_is_given_time_for_its_verdict_before_it_is_called_asystole():
    events = judged(SINUS, during(21, 40, vf_probability=0.7), during(26, 40, vf=True), duration_s=39)
    assert raised_kinds(events, "high") == {"vf"}
    assert rates(events, 21) == {None}


def test_what_may_be_vf_is_never_calm_though_its_waves_pass_for_beats():
    events = judged(run(60, 75), during(20, 40, vf_probability=0.4))
    assert all("medium" in on.values() for vitals, on in seconds(events) if 23 <= vitals["t"] < 40)
    assert rates(events, 20, 40) == {None}


@pytest.mark.parametrize("cause", ["lead_off", "no_data"])
def test_a_blink_is_said_and_keeps_the_rate(cause):
    events = judged(SINUS + step(1.6, rr_believed=False) + run(20, 75), LOSSES[cause](21.2, 21.8))
    assert raised_kinds(events) == {cause}
    assert rates(events, 5) == {75}


def drowned(from_s, to_s):
    return during(from_s, to_s, noisy=True, quality=0.02, noise_share=1.0)


@pytest.mark.parametrize(
    ("looks", "is_heart"), [({}, True), ({"likeness": 0.92}, False), ({"height": 0.6}, False)]
)
def test_in_heavy_noise_only_the_patients_own_beats_bring_back_the_rate(looks, is_heart):
    waves = step(15) + run(70, 60, noise_probability=0.99, **looks)
    events = judged(SINUS + waves, drowned(20.5, 200))
    assert rates(events, 55) == {60 if is_heart else None}
    assert ("unmonitored" in raised_kinds(events)) != is_heart


def test_a_few_jolts_that_look_like_the_patients_beats_bring_back_no_rate():
    waves = step(30) + run(7, 60, noise_probability=0.99)
    events = judged(SINUS + waves, drowned(20.5, 200), duration_s=100)
    assert rates(events, 35) == {None}
    assert alarms(events, "unmonitored")[0]["t"] < 85


def test_a_rate_that_may_be_motion_does_not_put_off_unmonitored():
    waves = run(40, 75, noise_probability=0.99, likeness=0.7)
    events = judged(SINUS + waves, drowned(20.5, 200), duration_s=100)
    assert alarms(events, "unmonitored")[0]["t"] < 85
