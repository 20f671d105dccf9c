import numpy as np
import pytest

from monitor.alarms.kinds import Priority
from monitor.display.sound.alarm_sound import AlarmSound
from monitor.display.sound.tones import AUDIO_FS_HZ, alarm_burst
from tools.rig.qt import ListeningSpeaker

HIGH, MEDIUM, LOW = Priority


@pytest.fixture
def sound():
    return AlarmSound(ListeningSpeaker())


@pytest.mark.parametrize(
    ("priority", "shortest_s", "longest_s"), [(HIGH, 2.5, 15), (MEDIUM, 2.5, 30), (LOW, 15, 99)]
)
def test_silence_between_bursts(sound, priority, shortest_s, longest_s):
    starts_s = []
    for now_s in np.arange(0, 200, 1 / 30):
        sound.update(priority, {"cause"}, now_s)
        if len(sound.speaker.sounds) > len(starts_s):
            starts_s.append(now_s)
    rests_s = np.diff(starts_s) - len(alarm_burst(priority)) / AUDIO_FS_HZ
    assert starts_s[0] == 0
    assert shortest_s < rests_s.min() <= rests_s.max() < longest_s


def test_graver_alarm_cuts_in_and_lesser_one_waits(sound):
    sound.update(MEDIUM, {"pause"}, 0.0)
    sound.update(HIGH, {"vf"}, 0.1)
    sound.update(LOW, {"pvc"}, 0.2)
    assert sound.speaker.bursts == [MEDIUM, HIGH]
    sound.update(LOW, {"pvc"}, 5.0)
    assert sound.speaker.bursts == [MEDIUM, HIGH, LOW]


def test_brief_alarm_finishes_its_burst(sound):
    sound.update(MEDIUM, {"pause"}, 0.0)
    sound.update(None, set(), 0.1)
    assert (sound.speaker.bursts, sound.speaker.stops) == ([MEDIUM], 0)


def test_new_cause_sounds_at_once_but_one_that_was_only_hidden_does_not(sound):
    sound.update(LOW, {"pvc"}, 0)
    sound.update(None, set(), 3)
    sound.update(LOW, {"pvc"}, 5)
    assert sound.speaker.bursts == [LOW]
    sound.update(LOW, {"pvc", "af"}, 7)
    assert sound.speaker.bursts == [LOW, LOW]


def test_beat_tone_never_interrupts_an_alarm(sound):
    sound.update(HIGH, {"vt"}, 0)
    sound.beat(1)
    assert len(sound.speaker.sounds) == 1
    sound.beat(4)
    assert len(sound.speaker.sounds) == 2
