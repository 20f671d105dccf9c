import pytest

from monitor.alarms.announcing_settings import AnnouncingSettings
from monitor.alarms.annunciator import Annunciator
from monitor.alarms.kinds import KINDS


class Bedside(Annunciator):
    def __init__(self, **settings):
        self.now_s = 0.0
        super().__init__(AnnouncingSettings(**settings), lambda: self.now_s)

    def change(self, state, *kinds):
        for kind in kinds:
            self.observe({"kind": kind, "state": state, "priority": KINDS[kind].priority.value})

    def kinds(self, flag=None):
        return [alarm["kind"] for alarm in self.alarms if flag is None or alarm[flag]]


@pytest.fixture
def bed():
    return Bedside()


def test_only_the_top_of_each_chain_is_announced_and_the_gravest_sounds(bed):
    bed.change("raised", "pvc", "af", "bigeminy", "hr_high", "broker_lost")
    assert bed.kinds() == ["hr_high", "bigeminy", "pvc", "af", "broker_lost"]
    assert bed.kinds("announced") == ["hr_high", "bigeminy", "broker_lost"]
    assert bed.sounding == "medium"


def test_a_lethal_alarm_tops_every_chain_but_hides_no_technical_alarm(bed):
    bed.change("raised", "hr_high", "pvc", "noise", "extreme_tachy", "vt")
    assert bed.kinds("announced") == ["vt", "noise"]


@pytest.mark.parametrize("kind", ["asystole", "vf", "vt"])
def test_a_lethal_alarm_latches_until_it_is_acknowledged(bed, kind):
    bed.change("raised", kind)
    bed.change("cleared", kind)
    bed.now_s += 1e6
    assert not bed.release_latches()
    assert (bed.kinds("latched"), bed.sounding, bed.conditions) == ([kind], "high", [])
    assert [alarm["kind"] for alarm in bed.acknowledge()] == [kind]
    assert (bed.alarms, bed.sounding) == ([], None)


def test_a_timed_latch_runs_from_the_end_of_the_last_episode():
    bed = Bedside(latch_s=30)
    for _ in range(2):
        bed.change("raised", "vt")
        bed.now_s += 100
        assert not bed.release_latches()
        bed.change("cleared", "vt")
        bed.now_s += 29
        assert (bed.release_latches(), bed.kinds("latched"), bed.sounding) == (False, ["vt"], "high")
    bed.now_s += 1
    assert (bed.release_latches(), bed.alarms, bed.sounding) == (True, [], None)


def test_a_latch_of_no_time_is_none():
    bed = Bedside(latch_s=0)
    for state in ("raised", "cleared"):
        bed.change(state, "vf")
    assert bed.alarms == []


def test_unmonitored_sounds_though_what_it_replaces_was_acknowledged_and_the_audio_paused(bed):
    bed.change("raised", "asystole")
    bed.acknowledge()
    bed.toggle_audio_pause()
    bed.change("cleared", "asystole")
    bed.change("raised", "lead_off", "unmonitored")
    assert (bed.kinds("announced"), bed.sounding) == (["unmonitored", "lead_off"], "high")


def test_lesser_alarms_do_not_latch(bed):
    for state in ("raised", "cleared"):
        bed.change(state, "pause", "lead_off", "extreme_brady")
    assert bed.alarms == []


def test_a_latched_alarm_hides_no_present_one(bed):
    bed.change("raised", "asystole")
    bed.change("cleared", "asystole")
    bed.change("raised", "vf")
    assert bed.kinds("announced") == ["vf", "asystole"]


def test_acknowledging_silences_only_the_alarms_of_that_moment(bed):
    bed.change("raised", "vt")
    bed.acknowledge()
    assert (bed.kinds("acknowledged"), bed.sounding, bed.acknowledge()) == (["vt"], None, [])
    bed.change("raised", "lead_off")
    assert bed.sounding == "medium"
    bed.change("cleared", "vt")
    assert bed.kinds() == ["lead_off"]
    bed.change("raised", "vt")
    assert bed.sounding == "high"


def test_an_audio_pause_counts_down_and_then_the_sound_returns(bed):
    bed.change("raised", "vf")
    bed.toggle_audio_pause()
    bed.now_s += 119
    bed.change("raised", "lead_off")
    assert (bed.sounding, bed.audio_pause_left_s, bed.kinds("announced")) == (None, 1, ["vf", "lead_off"])
    bed.now_s += 1
    assert bed.sounding == "high"


@pytest.mark.parametrize("end", [Bedside.toggle_audio_pause, lambda bed: bed.change("raised", "vf")])
def test_a_second_press_or_a_new_high_alarm_ends_an_audio_pause(bed, end):
    bed.change("raised", "vt")
    bed.toggle_audio_pause()
    end(bed)
    assert (bed.sounding, bed.audio_pause_left_s) == ("high", 0)


@pytest.mark.parametrize(("kind", "hold_off_s"), [("pause", 180), ("couplet", 600)])
def test_a_lesser_alarm_shows_but_does_not_sound_again_within_its_hold_off(bed, kind, hold_off_s):
    for _ in range(3):  # silent repeats do not prolong it
        bed.change("raised", kind)
        bed.change("cleared", kind)
        bed.now_s += 10
    bed.now_s = hold_off_s - 1
    bed.change("raised", kind)
    assert (bed.kinds("announced"), bed.sounding) == ([kind], None)
    bed.now_s += 1
    assert bed.sounding == KINDS[kind].priority


@pytest.mark.parametrize("kind", ["extreme_brady", "lead_off"])
def test_high_and_technical_alarms_are_never_held_off(bed, kind):
    for state in ("raised", "cleared", "raised"):
        bed.change(state, kind)
    assert bed.sounding == KINDS[kind].priority


def test_an_alarm_that_nobody_heard_starts_no_hold_off(bed):
    bed.toggle_audio_pause()
    bed.change("raised", "pause")
    bed.change("cleared", "pause")
    bed.toggle_audio_pause()
    bed.change("raised", "pause")
    assert bed.sounding == "medium"
