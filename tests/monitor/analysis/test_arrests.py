"""What goes on after a heart has stopped never passes for its beat."""

import numpy as np
import pytest

from tests.support.poor_contact import (
    assert_high_from,
    assert_never_calm,
    electrode_noise,
    seconds,
    sinus_until,
)
from tests.support.signals import events_of
from tests.support.strangers import FS_HZ, pulses, rhythmic, vf_of

ONSET_S, END_S = 20, 100
# Where each patient is in VF. That of the last two is slow and coarse.
VF_FROM_S = {"cu01": 220, "cu05": 365, "cu25": 425, "cu30": 30}
PULSE_FORMS = ["plain", "two chambers", "with a tail", "through 40 Hz"]


def arrest(data_dir=None, name=None):
    signal = sinus_until(ONSET_S, END_S)
    if name:
        signal[ONSET_S * FS_HZ :] = vf_of(data_dir, name, VF_FROM_S[name], END_S - ONSET_S)
    return signal


@pytest.mark.parametrize("height_mv", [0.8, -3])
@pytest.mark.parametrize("form", PULSE_FORMS)
def test_pacing_without_capture_keeps_a_high_alarm(form, height_mv):
    events = events_of(arrest() + pulses(END_S, ONSET_S + 0.3, height_mv, form))
    assert_high_from(events, ONSET_S + 10)


@pytest.mark.parametrize("form", PULSE_FORMS)
@pytest.mark.parametrize("name", ["cu01", "cu05"])
def test_vf_with_pulses_marching_through_it_keeps_a_high_alarm(data_dir, name, form):
    """The pacemaker was firing before, 40 ms ahead of each QRS, so its pulse is part of the usual beat."""
    signal = arrest(data_dir, name)
    signal[: ONSET_S * FS_HZ] = sinus_until(ONSET_S, ONSET_S, bpm=70)
    assert_high_from(events_of(signal + pulses(END_S, 0.46, 2.5, form)), ONSET_S + 10)


@pytest.mark.parametrize(("rate_hz", "height_mv"), [(1.6, 0.8), (1.85, 3), (2.05, 1.5)])
@pytest.mark.parametrize("name", [None, "cu01", "cu05"])
def test_chest_compressions_keep_a_high_alarm(data_dir, name, rate_hz, height_mv):
    events = events_of(arrest(data_dir, name) + rhythmic(END_S, ONSET_S + 12, rate_hz, height_mv))
    assert_high_from(events, ONSET_S + 10)
    assert_never_calm(events, ONSET_S)


@pytest.mark.parametrize("rms_mv", [0.1, 0.25, 0.5])
@pytest.mark.parametrize("noise", ["em", "ma"])
@pytest.mark.parametrize("name", ["cu25", "cu30"])
def test_slow_coarse_vf_in_noise_never_looks_calm(data_dir, name, noise, rms_mv):
    added = electrode_noise(data_dir, noise, rms_mv, END_S * FS_HZ, 400 * rms_mv)
    events = events_of(arrest(data_dir, name) + added * (np.arange(END_S * FS_HZ) > (ONSET_S - 5) * FS_HZ))
    for vitals, on in seconds(events):
        if vitals["t"] >= ONSET_S + 10:
            assert {"medium", "high"} & set(on.values()), vitals
            assert vitals["rhythm"] not in ("regular", "irregular") or not 50 <= vitals["hr_bpm"] <= 120, (
                vitals
            )
    assert_high_from(events, ONSET_S + 70)
