from monitor.tables.episodes import Episode
from monitor.tables.rhythms import dated_rhythms, time_in_each


def episode(kind, onset_s, end_s):
    return Episode(kind, "high", onset_s, onset_s + 4, "", end_s=end_s)


def test_a_rhythm_lasts_as_long_as_its_episodes_however_late_the_monitor_let_go():
    episodes = [episode("vf", 110, 129.4), episode("af", 170, 180)]
    shown = {0: "regular", 14: "vf", 57: "regular", 78: "af", 90: "irregular"}
    rhythms = dated_rhythms(shown, episodes, 100, 200)
    assert rhythms[[9, 10, 28, 29, 57, 70, 80]].tolist() == [
        *("regular", "vf", "vf", "unreadable", "regular", "af", "irregular")
    ]
    assert time_in_each(rhythms, episodes, 200) == {
        "unreadable": 28, "regular": 23, "irregular": 20, "vf": 19.4, "af": 10
    }  # fmt: skip
