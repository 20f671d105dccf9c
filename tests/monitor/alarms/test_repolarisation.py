"""`qtc_high` and `st_shift`: the rules on written-out findings, and then on altered records."""

import math

import numpy as np
import pytest

from drivers.source import Block
from monitor.alarms.limits import AlarmLimits
from monitor.analysis.actions import Action
from tests.support.findings import during, judged, run
from tests.support.poor_contact import electrode_noise, flicker
from tests.support.repolarisation import FS_HZ, first_lead, with_longer_qt, with_st_step
from tests.support.running import alarms
from tests.support.signals import events_of, new_analysis, of_type, raised_kinds
from tools.training.corpus import folds_of

KINDS = {"qtc_high", "st_shift"}
TEN_MINUTES = run(750, 75)


def qtc(from_s, to_s, qtc_ms):
    return during(from_s, to_s, qtc_ms=qtc_ms, qt_ms=0.93 * qtc_ms, qrs_ms=90.0)


def vague_qtc(from_s, to_s, qtc_ms):
    return during(from_s, to_s, likely_qtc_ms=qtc_ms, likely_qt_ms=0.93 * qtc_ms)


def st(from_s, to_s, shift_mv):
    return during(from_s, to_s, st_shift_mv=shift_mv, st_mv=0.05 + shift_mv)


def course(*spans, **limits):
    events = judged(TEN_MINUTES, *spans, **limits)
    return [(each["kind"], each["state"], each["t"]) for each in events if each["type"] == "alarm"]


def test_a_long_qtc_must_last_five_minutes():
    assert course(qtc(0, 600, 420), qtc(20, 315, 540)) == []
    assert course(qtc(0, 600, 500)) == []
    assert course(qtc(0, 600, 420), qtc(20, 400, 510)) == [
        ("qtc_high", "raised", 320),
        ("qtc_high", "cleared", 419),
    ]
    assert course(qtc(20, 600, 480), qtc_high_ms=470) == [("qtc_high", "raised", 320)]


def test_a_qt_too_vague_to_show_raises_the_alarm_and_says_so():
    (alarm,) = alarms(judged(TEN_MINUTES, vague_qtc(20, 600, 600)))
    assert (alarm["t"], alarm["message"]) == (320, "QTc high: about 600 ms")
    assert alarm["evidence"] == pytest.approx(
        {"qtc_ms": 600, "qt_ms": 558, "qrs_ms": None, "limit_ms": 500, "t_end": "vague"}
    )
    assert course(vague_qtc(20, 600, 490)) == []


def test_a_vague_qt_under_the_limit_is_no_recovery():
    assert course(qtc(20, 350, 540), vague_qtc(350, 395, 420), qtc(395, 600, 540)) == [
        ("qtc_high", "raised", 320)
    ]


@pytest.mark.parametrize("shift_mv", [0.25, -0.25])
def test_an_st_shift_must_last_a_minute(shift_mv):
    assert course(st(0, 600, 0), st(100, 155, shift_mv)) == []
    assert course(st(100, 600, shift_mv), st_shift_mv=0.3) == []
    (alarm,) = alarms(judged(TEN_MINUTES, st(100, 600, shift_mv)))
    assert (alarm["kind"], alarm["priority"], alarm["onset"], alarm["t"]) == ("st_shift", "medium", 100, 160)
    assert alarm["evidence"] == pytest.approx({"st_mv": 0.05 + shift_mv, "own_st_mv": 0.05, "limit_mv": 0.2})


def test_a_measure_at_its_limit_does_not_make_the_alarm_flap():
    wavering = during(200, 600, st_shift_mv=lambda t_s: 0.2 + 0.03 * math.sin(t_s / 20))
    assert course(st(100, 200, 0.3), wavering) == [("st_shift", "raised", 160)]


def test_seconds_with_no_measure_neither_count_nor_end_the_count():
    assert course(st(100, 130, 0.3), st(150, 600, 0.3)) == [("st_shift", "raised", 180)]
    assert course(st(100, 130, 0.3), st(250, 600, 0.3)) == [("st_shift", "raised", 310)]


def test_a_short_dip_only_puts_the_alarm_off():
    assert course(qtc(20, 600, 540), qtc(200, 225, 480)) == [("qtc_high", "raised", 345)]
    assert course(qtc(20, 600, 540), qtc(200, 240, 480)) == [("qtc_high", "raised", 540)]


def test_an_alarm_that_can_no_longer_be_measured_says_so_as_it_ends():
    (cleared,) = alarms(judged(TEN_MINUTES, st(100, 200, 0.3)), state="cleared")
    assert (cleared["t"], cleared["superseded_by"]) == (260, "not_measurable")


@pytest.mark.parametrize("step_mv", [0.3, -0.3])
@pytest.mark.parametrize("name", ["mitdb/101", "mitdb/115", "mitdb/119", "mitdb/209", "svdb/800"])
def test_an_st_step_in_a_real_record_is_raised(data_dir, name, step_mv):
    signal, peaks = first_lead(data_dir / name, 240)
    (alarm,) = alarms(events_of(with_st_step(signal, peaks, 100, step_mv)), "st_shift")
    assert 160 < alarm["t"] < 200
    assert np.sign(alarm["evidence"]["st_mv"] - alarm["evidence"]["own_st_mv"]) == np.sign(step_mv)


def plain_and_stretched(record, qtc_s):
    """The events of eight minutes, as they are and with this QTc after the first."""
    signal, peaks = first_lead(record, 480)
    plain = events_of(signal)
    qts_ms = [each["qt_ms"] for each in of_type(plain, "vitals") if each["qt_ms"]]
    if not qts_ms:
        return plain, []
    qt_s, rr_s, longer_s = np.median(qts_ms) / 1000, np.median(np.diff(peaks)) / FS_HZ, 0.0
    for _ in range(5):  # the stretch slows the heart too
        longer_s = qtc_s * np.cbrt(rr_s + longer_s) - qt_s
    return plain, events_of(with_longer_qt(signal, peaks, 60, qt_s - 0.04, max(longer_s, 0)))


def test_floor_of_training_records_in_which_a_stretched_qt_is_raised(data_dir):
    """Or a marker could meet its floors of error by withholding long QTs."""
    records = [data_dir / each / name for each in ("mitdb", "svdb") for name in folds_of(data_dir, each)]
    raised = ["qtc_high" in raised_kinds(plain_and_stretched(record, 0.56)[1]) for record in records]
    print(f"qtc_high in {sum(raised)} of {len(raised)} records")
    assert sum(raised) >= 55


@pytest.mark.parametrize("name", ["mitdb/101", "mitdb/115", "mitdb/116", "mitdb/205", "mitdb/230"])
def test_a_qt_stretched_in_a_real_record_is_raised(data_dir, name):
    plain, stretched = plain_and_stretched(data_dir / name, 0.54)
    (alarm,) = alarms(stretched, "qtc_high")
    assert 360 <= alarm["t"] < 420
    assert alarm["evidence"]["qtc_ms"] == pytest.approx(540, abs=30)
    assert not raised_kinds(plain) & KINDS


@pytest.mark.parametrize("fault", ["flicker", "hum", "ma", "em"])
@pytest.mark.parametrize("name", ["800", "803", "807"])
def test_mild_faults_raise_neither(data_dir, name, fault):
    signal, states = first_lead(data_dir / "svdb" / name, 480)[0], None
    begun = np.arange(len(signal)) > 55 * FS_HZ
    if fault == "flicker":
        states = flicker(len(signal), 55, 3, 0.4)
    elif fault == "hum":
        signal += begun * 0.2 * np.sin(2 * np.pi * 50.1 * np.arange(len(signal)) / FS_HZ)
    else:
        signal += begun * electrode_noise(data_dir, fault, 0.1, len(signal))
    assert not raised_kinds(events_of(signal, states=states)) & KINDS


@pytest.mark.parametrize(
    ("action", "cause"),
    [(Action("relearn"), "relearn"), (Action("limits", AlarmLimits(measure_st=False)), "switched_off")],
)
def test_a_person_can_end_an_st_shift_for_good(data_dir, action, cause):
    signal, analysis = (
        with_st_step(*first_lead(data_dir / "mitdb" / "115", 360), 60, 0.3),
        new_analysis(FS_HZ),
    )
    assert alarms(analysis.feed(Block.of(signal[: 180 * FS_HZ])), "st_shift")
    later = analysis.take(action) + analysis.feed(Block.of(signal[180 * FS_HZ :]))
    assert [each["superseded_by"] for each in alarms(later, "st_shift", "cleared")] == [cause]
    assert not alarms(later, "st_shift")
