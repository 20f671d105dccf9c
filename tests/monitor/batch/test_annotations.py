import pytest
import wfdb

from monitor.batch.annotations import HELD_BACK_S, AnnotationWriter


def beat(at_s, label="N"):
    return {"type": "beat", "t": at_s + 0.5, "at": at_s, "label": label}


def raised(kind, onset_s, t_s):
    return {"type": "alarm", "state": "raised", "kind": kind, "onset": onset_s, "t": t_s}


def cleared(kind, end_s, t_s):
    return {"type": "alarm", "state": "cleared", "kind": kind, "end": end_s, "t": t_s}


@pytest.fixture
def written(tmp_path):
    def written(events, fs_hz=100):
        with (tmp_path / "x.mon").open("wb") as file:
            writer = AnnotationWriter(file, fs_hz)
            for event in sorted(events, key=lambda event: event["t"]):
                writer.add([event])
            writer.close()
        found = wfdb.rdann(str(tmp_path / "x"), "mon")
        assert found.fs == fs_hz
        return [
            (n, note or symbol)
            for n, symbol, note in zip(found.sample, found.symbol, found.aux_note, strict=True)
        ]

    return written


def test_beats_of_every_label_and_distance_reach_wfdb(written):
    events = [beat(at_s, label) for at_s, label in zip((0, 1, 9, 86400, 4e6), "QNSVF", strict=True)]
    expected = [(0, "(N"), (0, "Q"), (998, "N"), (8978, "S"), (86_184_000, "V"), (3_990_000_000, "F")]
    assert written(events, 997.5) == expected


def test_no_events_make_a_readable_file(written):
    assert written([]) == []


def test_an_episode_runs_from_its_onset_to_its_end_not_between_its_announcements(written):
    events = [beat(1), beat(15), beat(45), raised("af", 10, 30), cleared("af", 40, 60)]
    assert written(events) == [
        (100, "(N"),
        (100, "N"),
        (1000, "(AFIB"),
        (1500, "N"),
        (4000, "(N"),
        (4500, "N"),
    ]


def test_overlapping_episodes_are_named_by_the_graver(written):
    events = [raised("af", 10, 20), raised("bigeminy", 25, 30), raised("vt", 31, 33), cleared("vt", 35, 36)]
    events += [cleared("af", 40, 50), cleared("bigeminy", 55, 60)]
    assert written(events) == [(1000, "(AFIB"), (3100, "(VT"), (3500, "(AFIB"), (4000, "(B"), (5500, "(N")]


def test_vf_is_bracketed_and_left_open_if_it_lasts(written):
    events = [raised("vf", 1, 5), cleared("vf", 20, 24), raised("vf", 30, 35)]
    assert written(events) == [(100, "["), (2000, "]"), (2000, "(N"), (3000, "[")]


def test_a_long_stream_stays_in_order_whatever_is_dated_back(written):
    end_s = 5 * HELD_BACK_S
    events = [beat(at_s) for at_s in range(1, end_s, 10)] + [raised("flutter", 5, end_s)]
    for start_s in range(100, end_s // 2, 400):
        events += [raised("svt", start_s, start_s + 90), cleared("svt", start_s + 200, start_s + 290)]
    marks = written(events)
    assert [sample for sample, _ in marks] == sorted(sample for sample, _ in marks)
    assert [sample for sample, mark in marks if mark == "N"] == list(range(100, end_s * 100, 1000))
    assert [sample for sample, mark in marks if mark == "(SVTA"] == list(range(10_000, end_s * 50, 40_000))
    assert "(AFL" in dict(marks).values()
