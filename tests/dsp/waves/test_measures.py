"""PR, QRS width, QT and ST of drawn beats, whose bounds are known, and of real ones."""

import numpy as np
import pytest

from drivers.source import SourceOptions
from dsp import Analyzer
from monitor.alarms.limits import AlarmLimits
from replay import open_source
from tests.support.signals import WAVES, draw, events_of, new_analysis, of_type, recorded, steady
from tools.waves import ludb_cases, shown

FIELDS = ("pr_ms", "qrs_ms", "qt_ms", "qtc_ms", "st_mv")
P, Q, R, S, T = WAVES["N"]


@pytest.fixture
def shape(monkeypatch):
    """Names a beat of these waves, for `draw`."""

    def named(*waves):
        monkeypatch.setitem(WAVES, name := str(waves), waves)
        return name

    return named


def last_vitals(signal, *arguments, **options):
    return of_type(events_of(signal, *arguments, **options), "vitals")[-1]


def known(vitals):
    return {name for name in FIELDS if vitals[name] is not None}


def test_a_drawn_beat_is_measured_between_its_bounds():
    """A bell is taken to end at 2.5 standard deviations."""
    vitals = last_vitals(draw(steady(0.5, 40, 75), 40))
    assert vitals["pr_ms"] == pytest.approx(180, abs=15)
    assert vitals["qrs_ms"] == pytest.approx(95, abs=12)
    assert vitals["qt_ms"] == pytest.approx(410, abs=25)
    assert vitals["qtc_ms"] == pytest.approx(vitals["qt_ms"] / 0.8 ** (1 / 3), abs=1.5)
    assert vitals["st_mv"] == pytest.approx(0, abs=0.02)


@pytest.mark.parametrize(
    ("field", "change", "error", "waves"),
    [
        ("pr_ms", 80, 10, ((-0.25, *P[1:]), Q, R, S, T)),
        ("qt_ms", 80, 12, (P, Q, R, S, (0.33, *T[1:]))),
        ("qrs_ms", 45, 15, (P, Q, R, (0.05, 0.018, -0.4), T)),
        ("st_mv", 0.2, 0.03, (P, Q, R, S, (0.12, 0.055, 0.2), T)),
    ],
)
def test_a_change_is_followed_within_a_minute(shape, field, change, error, waves):
    vitals = of_type(
        events_of(draw([*steady(0.5, 60, 60), *steady(60.5, 121, 60, shape(*waves))], 121)), "vitals"
    )
    assert vitals[119][field] - vitals[58][field] == pytest.approx(change, abs=error)


@pytest.mark.parametrize("bpm", [45, 60, 100])
def test_the_first_values_come_within_eight_beats(bpm):
    events = events_of(draw(steady(0.6, 20, bpm), 20))
    first = next(each for each in of_type(events, "vitals") if known(each) == set(FIELDS))
    assert len(of_type(events, "beat", 0, first["t"] - 1)) <= 8


def test_most_ten_second_ecgs_are_measured(data_dir):
    records = sorted((data_dir / "ludb").glob("*.hea"))[:30]
    leads = [recorded(header.with_suffix(""), 0, 10, 2) for header in records]
    last = [last_vitals(signal[:, 1], fs_hz) for signal, fs_hz in leads]
    assert sum(each["qrs_ms"] is not None for each in last) >= 27


def test_pvcs_and_wander_do_not_move_the_figures():
    beats = steady(0.5, 60, 60)
    plain = last_vitals(draw(beats, 60))
    beats = [(at_s - 0.4, "V") if index % 4 == 3 else (at_s, "N") for index, (at_s, _) in enumerate(beats)]
    spoilt = last_vitals(draw(beats, 60) + 0.5 * np.sin(2 * np.pi * 0.07 * np.arange(15000) / 250) + 3)
    for name, error in (("pr_ms", 6), ("qrs_ms", 6), ("qt_ms", 10), ("st_mv", 0.03)):
        assert spoilt[name] == pytest.approx(plain[name], abs=error)


def test_there_is_no_pr_without_a_p_wave_and_no_qt_without_a_t_wave(shape):
    assert known(last_vitals(draw(steady(0.5, 40, 70, shape(Q, R, S, T)), 40))) == set(FIELDS) - {"pr_ms"}
    assert known(last_vitals(draw(steady(0.5, 40, 70, shape(P, Q, R, S)), 40))) == {
        "pr_ms",
        "qrs_ms",
        "st_mv",
    }


def test_a_vague_end_of_the_qrs_does_not_hide_the_qt(data_dir):
    """A paced QRS runs into its T wave."""
    vitals = of_type(events_of(*recorded(data_dir / "mitdb" / "107", 0, 120)), "vitals", 20)
    qts_ms = [each["qt_ms"] for each in vitals if each["qrs_ms"] is None]
    assert len(qts_ms) > 20
    assert qts_ms == pytest.approx([510] * len(qts_ms), abs=30)


@pytest.mark.parametrize("sign", [1, -1])
def test_st_is_not_read_against_a_delta_wave(data_dir, sign):
    """These beats are pre-excited, and their ST is level with the foot of the delta wave."""
    signal, fs_hz = recorded(data_dir / "mitdb" / "230", 290, 355)
    vitals = of_type(events_of(sign * signal, fs_hz), "vitals", 15)
    assert np.median([each["st_mv"] for each in vitals if each["st_mv"] is not None]) == pytest.approx(
        0, abs=0.03
    )


def test_the_tail_of_a_p_wave_is_not_taken_for_a_delta_wave(data_dir):
    """It falls towards a small Q wave."""
    case = next(ludb_cases([data_dir / "ludb" / "120"]))
    assert shown(case)["st_mv"] == pytest.approx(case.truth["st_mv"], abs=0.03)


def test_there_is_no_pr_if_the_p_waves_keep_their_own_time(shape):
    beats = [*steady(0.5, 60, 45, shape(Q, R, S, T)), *steady(0.3, 60, 83, "P")]
    assert known(last_vitals(draw(beats, 60))) == set(FIELDS) - {"pr_ms"}


def test_there_is_no_pr_in_af(data_dir):
    in_af = [
        each
        for each in of_type(events_of(*recorded(data_dir / "mitdb" / "201", 0, 120)), "vitals")
        if each["rhythm"] == "af"
    ]
    assert len(in_af) > 60
    assert {name for each in in_af for name in known(each)} >= {"qrs_ms", "qt_ms"}
    assert {each["pr_ms"] for each in in_af} == {None}


def test_there_is_no_qt_at_a_very_fast_rate(shape):
    vitals = last_vitals(draw(steady(0.5, 40, 170, shape(Q, R, S, (0.17, 0.03, 0.3))), 40))
    assert (vitals["qrs_ms"] is None, vitals["qt_ms"], vitals["qtc_ms"]) == (False, None, None)


@pytest.mark.parametrize("options", [{"calibrated": False}, {"limits": AlarmLimits(measure_st=False)}])
def test_st_needs_millivolts_and_can_be_turned_off(options):
    assert known(last_vitals(draw(steady(0.5, 30, 70), 30), **options)) == set(FIELDS) - {"st_mv"}


def test_the_figures_go_with_the_rate():
    vitals = of_type(events_of(draw(steady(0.5, 30, 70), 45)), "vitals", 20)
    assert {(bool(each["hr_bpm"]), len(known(each))) for each in vitals} == {(True, 5), (False, 0)}


def test_the_classic_detector_measures_none():
    assert not known(last_vitals(draw(steady(0.5, 30, 70), 30), detector="classic"))


def test_the_first_beat_is_kept_until_a_relearn(shape):
    raised = shape(P, Q, R, S, (0.12, 0.055, 0.3), T)
    signal, analyzer = draw([*steady(0.5, 40, 60), *steady(40.5, 130, 60, raised)], 130), Analyzer(250)
    analyzer.process(signal[: 90 * 250])
    assert [beat.st_level for beat in analyzer.usual_beats()] == pytest.approx([0, 0.3], abs=0.04)
    analyzer.relearn()
    analyzer.process(signal[90 * 250 :])
    assert [beat.st_level for beat in analyzer.usual_beats()] == pytest.approx([0.3, 0.3], abs=0.04)


def test_the_demo_patient_has_them_all():
    with open_source(None, SourceOptions(duration_s=20)) as source:
        analysis = new_analysis(source.info.fs_hz, len(source.info.leads))
        events = [event for block in iter(source.read, None) for event in analysis.feed(block)]
    assert known(of_type(events, "vitals")[-1]) == set(FIELDS)
