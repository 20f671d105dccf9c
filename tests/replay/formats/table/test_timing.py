"""Stamps as real loggers write them must leave every beat at its true time."""

import numpy as np
import pytest

from drivers.source import SampleState
from tests.support.reading import ecg_mv, r_peaks_s, read_all

DURATION_S = 14  # of sinus rhythm
TRUE_PEAKS_S = r_peaks_s(ecg_mv(np.arange(0, DURATION_S, 0.001)), 1000)


def instants(fs_hz):
    return np.arange(round(DURATION_S * fs_hz)) / fs_hz


def counts(instants_s):
    return np.round(ecg_mv(instants_s) * 200 + 512).astype(int)


def read_lines(tmp_path, lines, **options):
    (tmp_path / "log.txt").write_text("\n".join(map(str, lines)))
    return read_all(tmp_path / "log.txt", **options)


def stamped(stamps_s, instants_s):
    return [f"{stamp:.4f},{count}" for stamp, count in zip(stamps_s, counts(instants_s), strict=True)]


def assert_beats_on_time(reading, expected_s=TRUE_PEAKS_S, tolerance_s=0.012):
    assert r_peaks_s(reading.first_lead, reading.info.fs_hz) == pytest.approx(expected_s, abs=tolerance_s)


@pytest.mark.parametrize("fs_hz", [100, 128, 360, 513.625, 1000, 2000])
@pytest.mark.parametrize("unit_s", [1, 1e-3, 1e-6, 1e-9])
def test_stamps_rounded_to_a_millisecond_change_no_sample(tmp_path, fs_hz, unit_s):
    instants_s = instants(fs_hz)
    rows = zip(np.round(instants_s + 1000, 3) / unit_s, counts(instants_s), strict=True)
    reading = read_lines(tmp_path, ["time,ecg", *(f"{stamp:.3f},{count}" for stamp, count in rows)])
    assert reading.info.fs_hz == pytest.approx(fs_hz, rel=1e-4)
    np.testing.assert_array_equal(reading.first_lead, counts(instants_s))


@pytest.mark.parametrize(("fs_hz", "unit_s"), [(3000, 1e-3), (8000, 1), (20_000, 1e-6)])
def test_fast_stamps_without_a_unit(tmp_path, fs_hz, unit_s):
    instants_s = instants(fs_hz)[: 4 * fs_hz]
    rows = zip(np.round(instants_s + 1000, 6) / unit_s, counts(instants_s), strict=True)
    reading = read_lines(tmp_path, (f"{stamp:.6f},{count}" for stamp, count in rows))
    assert reading.info.fs_hz == fs_hz
    np.testing.assert_array_equal(reading.first_lead, counts(instants_s))


@pytest.mark.parametrize("burst_s", [0.016, 0.1, 0.56, 1])
def test_repeated_stamps_change_no_sample(tmp_path, burst_s):
    instants_s = instants(250)
    reading = read_lines(tmp_path, stamped(np.ceil((instants_s + 0.301) / burst_s) * burst_s, instants_s))
    assert reading.info.fs_hz == pytest.approx(250, rel=0.002)
    np.testing.assert_array_equal(reading.first_lead, counts(instants_s))


def test_a_stamp_on_each_packets_first_row_only(tmp_path):
    instants_s = instants(130)
    lines = [
        line if row % 73 == 0 else f",{line.split(',')[1]}"
        for row, line in enumerate(stamped(instants_s, instants_s))
    ]
    reading = read_lines(tmp_path, ["time,ecg", *lines])
    assert reading.info.fs_hz == 130
    np.testing.assert_array_equal(reading.first_lead, counts(instants_s))


@pytest.mark.parametrize("kind", ["jitter", "change of rate", "dropped rows"])
def test_uneven_sampling_is_resampled(tmp_path, kind):
    rng = np.random.default_rng(1)
    steps_s = {
        "jitter": rng.uniform(0.002, 0.006, 5000),
        "change of rate": np.repeat([0.005, 0.003], [1400, 3000]),
        "dropped rows": rng.choice([0.004, 0.008], 5000, p=[0.9, 0.1]),
    }[kind]
    instants_s = np.cumsum([0, *steps_s])
    instants_s = instants_s[instants_s < DURATION_S]
    reading = read_lines(tmp_path, stamped(instants_s, instants_s))
    assert_beats_on_time(reading)
    assert "resampled" in reading.info.summary
    assert not reading.states.any()


@pytest.mark.parametrize("burst_s", [1e-4, 0.016])
def test_a_stall_that_is_caught_up_is_no_gap(tmp_path, burst_s):
    instants_s = instants(500)
    arrivals_s = np.where((instants_s > 5) & (instants_s < 8), 7.9 + (instants_s - 5) / 30, instants_s)
    reading = read_lines(tmp_path, stamped(np.ceil(arrivals_s / burst_s) * burst_s, instants_s))
    np.testing.assert_array_equal(reading.first_lead, counts(instants_s))


@pytest.mark.parametrize("burst_s", [1e-4, 0.016])
@pytest.mark.parametrize(("gap_s", "state"), [(0.4, SampleState.LOST), (5, SampleState.NO_DATA)])
def test_a_gap_keeps_its_length_and_is_marked(tmp_path, burst_s, gap_s, state):
    instants_s = instants(250)
    instants_s = instants_s[(instants_s < 4.65) | (instants_s >= 4.65 + gap_s)]
    reading = read_lines(tmp_path, stamped(np.ceil(instants_s / burst_s) * burst_s, instants_s))
    assert_beats_on_time(reading, TRUE_PEAKS_S[(TRUE_PEAKS_S < 4.65) | (4.65 + gap_s < TRUE_PEAKS_S)])
    assert np.count_nonzero(reading.states == state) == pytest.approx(gap_s * 250, abs=2)
    np.testing.assert_array_equal(np.isnan(reading.first_lead), reading.states != SampleState.OK)
    assert "gaps: 1" in reading.info.summary


def test_the_ports_backlog_is_dropped_and_does_not_raise_the_rate(tmp_path):
    instants_s = instants(1000)
    stale = [f"{row / 20_000:.3f},530" for row in range(5000)]
    reading = read_lines(tmp_path, stale + stamped(0.25 + np.ceil(instants_s / 0.016) * 0.016, instants_s))
    assert reading.info.fs_hz == pytest.approx(1000, rel=0.002)
    assert_beats_on_time(reading, TRUE_PEAKS_S + 0.25, tolerance_s=0.02)


@pytest.mark.parametrize("jump_s", [-5, 1.6e9])
def test_a_clock_that_restarts_or_is_set_loses_nothing(tmp_path, jump_s):
    instants_s = instants(250)
    reading = read_lines(tmp_path, stamped(instants_s + jump_s * (instants_s >= 5), instants_s))
    np.testing.assert_array_equal(reading.first_lead, counts(instants_s))
    assert "passed over: 1" in reading.info.summary


def test_cut_and_merged_lines_make_no_spike_and_no_gap(tmp_path):
    instants_s = instants(250)
    lines = stamped(instants_s + 5000, instants_s)
    lines[0] = lines[0][3:]
    lines[400] = lines[400][:-1]
    lines[600] += "596"
    lines[800] = lines[800][2:]
    lines[1000] = "99" + lines[1000]
    lines[1200] = lines[1200][:-3]
    reading = read_lines(tmp_path, lines)
    assert_beats_on_time(reading)
    assert np.ptp(reading.first_lead) == pytest.approx(np.ptp(counts(instants_s)), rel=0.1)
    assert "mended: 2" in reading.info.summary


def test_a_cut_first_count_and_a_merged_one_on_an_r_wave_are_mended(tmp_path):
    true = counts(instants(125))
    lines = [str(count) for count in true]
    lines[0] = lines[0][1:]
    lines[true.argmax() + 1] += "596"
    np.testing.assert_allclose(read_lines(tmp_path, lines, fs_hz=125).first_lead, true, rtol=0.1)


def test_lead_off_and_missing_values_keep_their_place(tmp_path):
    lines = list(counts(instants(250)))
    lines[:100], lines[1000:1500], lines[2000:2003] = ["!"] * 100, ["!"] * 500, ["NaN", "-", "#N/A"]
    reading = read_lines(tmp_path, lines, fs_hz=250)
    expected = np.zeros(len(lines))
    expected[:100] = expected[1000:1500] = SampleState.LEAD_OFF
    expected[2000:2003] = SampleState.LOST
    np.testing.assert_array_equal(reading.states, expected)
    np.testing.assert_array_equal(np.isnan(reading.first_lead), expected != SampleState.OK)


def test_unstamped_lead_off_lasts_as_long_as_the_stamps_say(tmp_path):
    instants_s = instants(250)
    lines = stamped(instants_s, instants_s)
    lines[1000:1500] = ["!"] * 830  # they are shorter than samples, so more of them fit
    reading = read_lines(tmp_path, lines)
    assert reading.info.fs_hz == pytest.approx(250, rel=0.001)
    assert np.count_nonzero(reading.states == SampleState.LEAD_OFF) == pytest.approx(500, abs=2)


def test_a_wrapping_counter_shows_lost_rows(tmp_path):
    lines = [f"{row % 256},{count}" for row, count in enumerate(counts(instants(250)))]
    del lines[1000:1040]
    reading = read_lines(tmp_path, lines, fs_hz=250)
    assert np.flatnonzero(reading.states).tolist() == list(range(1000, 1040))
    assert_beats_on_time(reading)


def test_fs_overrules_the_stamps_and_says_so(tmp_path):
    instants_s = instants(250)
    reading = read_lines(tmp_path, stamped(instants_s, instants_s), fs_hz=500)
    assert (reading.info.fs_hz, len(reading.samples)) == (500, len(instants_s))
    assert "would give 250 Hz" in reading.info.summary
