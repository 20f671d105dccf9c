"""A network's faults never make a dying patient look well. Time is made up, so nothing waits."""

import numpy as np
import pytest
from scipy.signal import resample_poly

from monitor.alarms.kinds import KINDS, Chain
from tests.support.links import Message, jittered, monitored, sent, stalled
from tests.support.poor_contact import real_vf, seconds
from tests.support.running import alarms
from tests.support.signals import draw, raised_kinds, steady

ONSET_S, END_S = 45, 100
LETHAL = {"brady": "extreme_brady", "vf": "vf", "asystole": "asystole"}


def patient(rhythm, data_dir=None, before_s=0):
    """At 72 a minute, from before_s ahead of the start until the onset."""
    onset_s, end_s = before_s + ONSET_S, before_s + END_S + 5
    after = {"brady": steady(onset_s + 1, end_s, 30), "well": steady(onset_s + 0.5, end_s, 72)}
    signal = draw(steady(onset_s % (60 / 72) + 0.5, onset_s, 72) + after.get(rhythm, []), end_s)
    if rhythm == "vf":
        signal[onset_s * 250 :] = real_vf(data_dir, end_s - onset_s)
    return signal


def is_technical(kind):
    return KINDS[kind].chain is Chain.TECHNICAL


def assert_honest(events, rhythm, on_time_s):
    """on_time_s is when the lethal alarm comes from a well-behaved sender."""
    kind = LETHAL.get(rhythm)
    for vitals, on in seconds(events):
        wall_s, hr_bpm = vitals["wall"], vitals["hr_bpm"]
        assert abs(vitals["t"] - wall_s) < 9, vitals
        if wall_s < ONSET_S or not kind:
            assert hr_bpm is None or abs(hr_bpm - 72) <= 7 or on, vitals
            assert not on.keys() & {"asystole", "vf", "vt", "extreme_brady", "extreme_tachy"}, vitals
        elif wall_s > on_time_s + 3:
            is_named = kind in on or (kind == "vf" and "vt" in on)  # VF's first waves may raise `vt`
            assert is_named or (hr_bpm is None and any(map(is_technical, on))), (vitals, on)


def well_behaved_s(rhythm, data_dir):
    raised = alarms(monitored(sent(patient(rhythm, data_dir)), END_S), LETHAL.get(rhythm, "none"))
    return raised[0]["wall"] if raised else None


def changing(signal, from_hz, to_hz, keys):
    first, second = (resample_poly(signal, hz, 250) for hz in (from_hz, to_hz))
    before = sent(first[: 40 * from_hz], from_hz, keys=keys)
    return before + sent(second[40 * to_hz :], to_hz, from_s=40, first=len(before), keys=keys)


SENDERS = {
    "200 s at once": lambda signal: stalled(sent(signal(200), from_s=-200), -200, 0.2),
    "200 s at once, later": lambda signal: stalled(sent(signal(160), from_s=-160), -160, 40),
    "10 s off, then its queue": lambda signal: stalled(sent(signal(0)), 33, 43),
    "10 s off, then its queue at twice the pace": lambda signal: stalled(sent(signal(0)), 33, 43, 2),
    "a buffer of 15 s at four times the pace": lambda signal: stalled(
        sent(signal(15), from_s=-15), -15, 0, 4
    ),
    "a buffer of 60 s at four times the pace": lambda signal: stalled(
        sent(signal(60), from_s=-60), -60, 0, 4
    ),
    "each packet twice": lambda signal: [each for each in sent(signal(0)) for _ in range(2)],
    "500 to 250 Hz": lambda signal: changing(signal(0), 500, 250, ("seq",)),
    "250 to 500 Hz": lambda signal: changing(signal(0), 250, 500, ("seq",)),
    "a new fs": lambda signal: changing(signal(0), 500, 250, ("seq", "fs")),
}


@pytest.mark.parametrize("rhythm", ["well", "brady", "vf"])
@pytest.mark.parametrize("sender", SENDERS)
def test_a_lethal_rhythm_alarms_on_time_or_the_monitor_says_that_it_cannot_see(data_dir, sender, rhythm):
    events = monitored(SENDERS[sender](lambda before_s: patient(rhythm, data_dir, before_s)), END_S)
    offset_s = events[-1]["wall"] - events[-1]["t"]
    assert_honest(
        [event | {"t": event["t"] + offset_s} for event in events], rhythm, well_behaved_s(rhythm, data_dir)
    )
    last, on = list(seconds(events))[-1]
    assert (
        last["hr_bpm"]
        == {"well": pytest.approx(72, abs=2), "brady": pytest.approx(30, abs=1), "vf": None}[rhythm]
    )
    assert not any(map(is_technical, on))
    assert rhythm == "well" or LETHAL[rhythm] in on
    assert ("rate_mismatch" in raised_kinds(events)) == ("Hz" in sender or "fs" in sender)


@pytest.mark.parametrize("given_hz", [None, 250.0])
def test_a_stall_and_its_backlog_are_one_no_data_and_one_span(given_hz):
    events = monitored(stalled(sent(patient("well")), 30, 36), END_S, fs_hz=given_hz)
    assert len(alarms(events, "no_data")) == 1
    assert raised_kinds(events) <= {"no_data", "data_loss"}
    assert events[-1]["t"] == pytest.approx(events[-1]["wall"], abs=1)


def test_a_second_board_on_the_topic_is_named_and_hides_no_vf(data_dir):
    keys = "device", "seq"
    second = sent(patient("well")[2500:], from_s=10.03, first=4000, keys=keys, device="b")
    events = monitored(sent(patient("vf", data_dir), keys=keys) + second, END_S)
    assert '"b" is ignored' in alarms(events, "second_sender")[0]["message"]
    assert alarms(events, "vf")[0]["wall"] == pytest.approx(well_behaved_s("vf", data_dir), abs=0.5)


def test_a_wrong_fs_blanks_the_rate():
    events = monitored(sent(resample_poly(patient("well"), 360, 250), 360), 40, fs_hz=500.0)
    assert alarms(events, "rate_mismatch")[0]["wall"] < 12
    assert {vitals["hr_bpm"] for vitals, on in seconds(events) if "rate_mismatch" in on} == {None}


def test_data_loss_ends_10_s_after_the_samples_come_back():
    messages = [each for each in sent(patient("well")) if not 20 < each.at_s < 45]
    assert alarms(monitored(messages, END_S), "data_loss", "cleared")[-1]["wall"] < 57


def mix_of_faults(seed):
    rng = np.random.default_rng(seed)

    def one_of(*choices):
        return choices[rng.integers(len(choices))]

    stalls = [(rng.uniform(5, 80), rng.uniform(0.3, 15), one_of(0, 1.5, 4, 1000)) for _ in range(seed % 4)]
    sender = one_of(10, 25, 50), one_of(("seq",), ("seq", "fs"), ("ms",)), one_of(None, 250.0)
    link = one_of(0, 0.1, 1), one_of(0, 0.05), one_of(0, 0.1, 0.4)
    return one_of("well", "brady", "vf", "asystole"), *sender, stalls, *link, seed


STALL_WHILE_THE_RATE_IS_MEASURED = "vf", 10, ("seq",), None, [(5.3986, 1.5, 4)], 1, 0, 0.4, 29


@pytest.mark.parametrize(
    ("rhythm", "size", "keys", "given_hz", "stalls", "repeated", "overtaken", "jitter_s", "seed"),
    [*map(mix_of_faults, range(40)), STALL_WHILE_THE_RATE_IS_MEASURED],
)
def test_no_mix_of_faults_shows_a_wrong_rate_or_hides_an_arrest(
    data_dir, rhythm, size, keys, given_hz, stalls, repeated, overtaken, jitter_s, seed
):
    rng, messages = np.random.default_rng(seed), sent(patient(rhythm, data_dir), size=size, keys=keys)
    for from_s, for_s, pace in stalls:  # at no pace at all, what was queued is lost
        kept = [each for each in messages if pace or not from_s <= each.at_s < from_s + for_s]
        messages = stalled(kept, from_s, from_s + for_s, pace) if pace else kept
    messages = [
        Message(each.at_s + 0.25 * (rng.random() < overtaken), each.text)
        for each in jittered(messages, jitter_s, seed)
    ]
    messages += [
        each._replace(at_s=each.at_s + rng.uniform(0, 0.3)) for each in messages if rng.random() < repeated
    ]
    assert_honest(monitored(messages, END_S, fs_hz=given_hz), rhythm, well_behaved_s(rhythm, data_dir))
