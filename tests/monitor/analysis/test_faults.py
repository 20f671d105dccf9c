"""Faults that users report of other detectors, on a clean record."""

import numpy as np
import pytest
from scipy.signal import resample_poly

from drivers.source import SampleState
from tests.support.running import alarms
from tests.support.signals import beat_times, events_of, of_type, raised_kinds, recorded

FS_HZ = 360
TIMES_S = np.arange(120 * FS_HZ) / FS_HZ


@pytest.fixture(params=["101", "115", "122"])
def clean(request, data_dir):
    signal, _ = recorded(data_dir / "mitdb" / request.param, 600, 720)
    return signal.copy(), beat_times(events_of(signal, FS_HZ))


def assert_same_beats(events, expected_s, start_s=3.0, stop_s=117.0):
    # The edges move to between two beats, lest a beat fall on either side of one.
    between_s = (expected_s[1:] + expected_s[:-1]) / 2
    start_s, stop_s = between_s[between_s < start_s][-1], between_s[between_s < stop_s][-1]
    wanted_s = expected_s[(expected_s > start_s) & (expected_s < stop_s)]
    assert beat_times(events, start_s, stop_s) == pytest.approx(wanted_s, abs=0.03)


def tall_t_waves(signal, beats_s):
    height_mv = np.median(signal[(beats_s * FS_HZ).round().astype(int)]) - np.median(signal)
    return signal + sum(
        height_mv * np.exp(-0.5 * ((TIMES_S - at - 0.28) / 0.04).clip(-9, 9) ** 2) for at in beats_s
    )


CHANGES = {
    "inverted": lambda signal, _: -signal,
    "a quarter the size": lambda signal, _: signal / 4,
    "four times the size": lambda signal, _: signal * 4,
    "offset by 40 mV": lambda signal, _: signal + 40,
    "50 Hz hum": lambda signal, _: signal + np.sin(2 * np.pi * 50 * TIMES_S),
    "60 Hz hum": lambda signal, _: signal + np.sin(2 * np.pi * 60 * TIMES_S),
    "wander": lambda signal, _: signal + 2 * np.sin(2 * np.pi * 0.3 * TIMES_S),
    "T waves as tall as R": tall_t_waves,
}


@pytest.mark.parametrize("change", CHANGES)
def test_the_beats_stay_the_same(clean, change):
    events = events_of(CHANGES[change](*clean), FS_HZ)
    assert_same_beats(events, clean[1])
    assert not raised_kinds(events, "high")


@pytest.mark.parametrize("fs_hz", [125, 1000])
def test_the_beats_stay_the_same_at_another_rate(clean, fs_hz):
    events = events_of(resample_poly(clean[0], fs_hz, FS_HZ, padtype="line"), fs_hz)
    assert_same_beats(events, clean[1])
    assert not raised_kinds(events, "high")


@pytest.mark.parametrize("counts_per_mv", [100, 1400, 2.7e6])
def test_the_beats_stay_the_same_in_counts(clean, counts_per_mv):
    events = events_of(np.round(clean[0] * counts_per_mv + 512), FS_HZ, calibrated=False)
    assert_same_beats(events, clean[1])
    assert not raised_kinds(events, "high")


# Each ends at 60 s.
MISHAPS = {
    "a 30 mV pulse": lambda signal: signal + 30 * (abs(TIMES_S - 59.9) < 0.1),
    "a 30 mV step": lambda signal: signal + 30 * (TIMES_S > 60),
    "a fivefold drop": lambda signal: np.where(TIMES_S > 60, signal / 5, signal),
    "a run of NaN": lambda signal: np.where(abs(TIMES_S - 55) < 5, np.nan, signal),
    "a long flat stretch": lambda signal: np.where(abs(TIMES_S - 40) < 20, np.median(signal), signal),
}


@pytest.mark.parametrize("mishap", MISHAPS)
def test_detection_is_back_within_4_s(clean, mishap):
    events = events_of(MISHAPS[mishap](clean[0]), FS_HZ)
    assert_same_beats(events, clean[1], start_s=64)
    assert raised_kinds(events, "high") == ({"asystole"} if "flat" in mishap else set())
    assert len(alarms(events, "asystole", "cleared")) == len(alarms(events, "asystole", "raised"))


def test_a_gap_is_no_pause_and_no_interval(clean):
    states = np.where(abs(TIMES_S - 55) < 5, SampleState.NO_DATA, 0)
    events = events_of(clean[0], FS_HZ, states)
    assert not raised_kinds(events) & {"pause", "asystole", "hr_low", "extreme_brady"}
    assert 50 < alarms(events, kind="no_data")[0]["t"] < 51.5
    assert of_type(events, "beat", 50)[0]["rr_ms"] is None
    assert {(v["hr_bpm"], v["rhythm"]) for v in of_type(events, "vitals", 52, 61)} == {(None, "unreadable")}


def test_a_second_lead_carries_on_when_the_first_is_lost(data_dir):
    signal = recorded(data_dir / "mitdb" / "115", 600, 720, 2)[0].copy()
    expected_s = beat_times(events_of(signal, FS_HZ))
    signal[40 * FS_HZ :, 0] = np.nan
    events = events_of(signal, FS_HZ)
    assert len(beat_times(events, 44)) == (expected_s > 44).sum()
    assert not raised_kinds(events, "high")


def pure_noise(kind, data_dir):
    if kind == "white":
        return np.random.default_rng(5).normal(0, 0.5, 3600 * FS_HZ)
    if kind == "brown":
        return np.cumsum(np.random.default_rng(5).normal(0, 0.1, 3600 * FS_HZ))
    return np.tile(recorded(data_dir / "nstdb" / kind, 0, 1800)[0], 2)


@pytest.mark.parametrize("kind", ["white", "brown", "em"])
def test_an_hour_of_pure_noise_is_no_rhythm(kind, data_dir):
    events = events_of(pure_noise(kind, data_dir), FS_HZ)
    vitals = of_type(events, "vitals", 10)
    assert len(vitals) == 3591
    assert np.mean([v["rhythm"] == "unreadable" and v["hr_bpm"] is None for v in vitals]) > 0.99
    assert not raised_kinds(events) & {"vf", "vt", "extreme_tachy", "af", "svt"}
