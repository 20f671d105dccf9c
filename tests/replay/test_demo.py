import numpy as np
import pytest

from drivers.source import Origin, SourceOptions
from monitor.alarms.limits import AlarmLimits
from monitor.batch import analyse
from replay import demo, open_source
from tests.support.reading import read_all
from tests.support.running import alarms


def test_demo_is_marked_calibrated_and_endless():
    info = open_source(None).info
    assert (info.origin, info.leads, info.calibrated, info.end_s) == (Origin.DEMO, ("II", "V1"), True, None)
    assert "DEMO" in info.summary


def test_cycles_repeat_without_a_seam():
    samples = read_all(None, duration_s=2 * demo.CYCLE_S).samples
    first, second = np.split(samples, 2)
    np.testing.assert_array_equal(first, second)
    assert np.abs(second[0] - first[-1]).max() < 0.05
    times_s = [at_s for at_s, _ in demo.scripted_beats()]
    assert times_s[0] + demo.CYCLE_S - times_s[-1] == pytest.approx(demo.SINUS_RR_S, rel=0.1)


def test_every_pvc_is_early_and_fully_compensated():
    beats = list(demo.scripted_beats())
    pvcs = [index for index, (_, shape) in enumerate(beats) if shape is demo.PVC]
    assert 15 < beats[pvcs[0]][0] < 17
    for index in pvcs:
        before_s, at_s, after_s = (time_s for time_s, _ in beats[index - 1 : index + 2])
        assert at_s - before_s < 0.7 * demo.SINUS_RR_S
        assert after_s - before_s == pytest.approx(2 * demo.SINUS_RR_S, rel=0.06)


def test_the_real_detectors_find_the_script_in_every_cycle():
    source = open_source(None, SourceOptions(duration_s=2 * demo.CYCLE_S))
    events = [event for _, found in analyse(source, AlarmLimits(), "bed-1") for event in found]
    spans_s = {"pvc": (15, 20), "bigeminy": demo.BIGEMINY_S, "vt": demo.VT_S, "vf": demo.VF_S}
    for cycle_s in (0, demo.CYCLE_S):
        for kind, (first_s, last_s) in spans_s.items():
            assert any(first_s < alarm["t"] - cycle_s < last_s for alarm in alarms(events, kind)), kind
    high = [alarm for alarm in alarms(events) if alarm["priority"] == "high"]
    assert all(demo.VT_S[0] < alarm["t"] % demo.CYCLE_S < demo.VF_S[1] for alarm in high)
    last = [event for event in events if event["type"] == "vitals"][-1]
    assert last["rhythm"] == "regular"
    assert last["hr_bpm"] == pytest.approx(60 / demo.SINUS_RR_S, rel=0.08)


def test_lead_can_be_chosen():
    usual, swapped = read_all(None, duration_s=5), read_all(None, duration_s=5, lead="v1")
    assert swapped.info.leads == ("V1", "II")
    np.testing.assert_array_equal(swapped.samples, usual.samples[:, ::-1])
