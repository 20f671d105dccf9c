"""A long table is parsed a part at a time. Here the parts are made small."""

import numpy as np
import pytest

from drivers.source import SampleState, SourceError
from replay import open_source
from replay.formats.table import lines, recording
from tests.support.reading import ecg_mv, r_peaks_s, read_all, refusal

INSTANTS_S = np.arange(240 * 250) / 250
PART_ROWS = 2500


@pytest.fixture(autouse=True)
def small_parts(monkeypatch):
    monkeypatch.setattr(recording, "FIRST_PART_ROWS", 2 * PART_ROWS)
    monkeypatch.setattr(recording, "LATER_PART_ROWS", PART_ROWS)
    monkeypatch.setattr(recording, "_LOOK_AHEAD_ROWS", PART_ROWS)
    monkeypatch.setattr(lines, "_BATCH_CHARACTERS", 4000)


def counts(instants_s):
    return np.round(ecg_mv(instants_s % 14) * 200 + 512).astype(int)


@pytest.fixture
def write(tmp_path):
    def write(stamps_s, instants_s, ending=""):
        rows = (f"{stamp:.4f},{count}\n" for stamp, count in zip(stamps_s, counts(instants_s), strict=True))
        (tmp_path / "log.csv").write_text("".join(rows) + ending)
        return tmp_path / "log.csv"

    return write


@pytest.mark.parametrize("burst_s", [1e-4, 0.016, 0.56])
def test_the_joins_change_no_sample(write, burst_s):
    reading = read_all(write(np.ceil(INSTANTS_S / burst_s) * burst_s, INSTANTS_S))
    np.testing.assert_array_equal(reading.first_lead, counts(INSTANTS_S))


def test_rows_without_stamps_are_all_read(tmp_path):
    (tmp_path / "log.txt").write_text("\n".join(map(str, counts(INSTANTS_S))))
    np.testing.assert_array_equal(read_all(tmp_path / "log.txt", fs_hz=250).first_lead, counts(INSTANTS_S))


@pytest.mark.parametrize("rows_from_join", [-2, -1, 0, 1, 2, 700])
def test_a_later_gap_keeps_its_length_and_is_counted_in_the_end(write, rows_from_join):
    gap = np.arange(50 * 250) + 8 * PART_ROWS + rows_from_join
    instants_s = np.delete(INSTANTS_S, gap)
    reading = read_all(write(instants_s, instants_s))
    np.testing.assert_array_equal(np.flatnonzero(reading.states == SampleState.NO_DATA), gap)
    np.testing.assert_array_equal(np.delete(reading.first_lead, gap), counts(instants_s))
    assert reading.info.summary.endswith(" 240.0 s; gaps: 1")


def test_a_stall_across_a_join_is_no_gap(write):
    stalled = (INSTANTS_S > 79.9) & (INSTANTS_S < 83)
    reading = read_all(write(np.where(stalled, 82.9 + (INSTANTS_S - 80) / 30, INSTANTS_S), INSTANTS_S))
    np.testing.assert_array_equal(reading.first_lead, counts(INSTANTS_S))


@pytest.mark.parametrize("slowing", [1.0003, 1.2])
def test_a_rate_that_changes_later_leaves_beats_on_time(write, slowing):
    instants_s = np.where(INSTANTS_S < 40, INSTANTS_S, 40 + (INSTANTS_S - 40) * slowing)
    reading = read_all(write(instants_s, instants_s))
    expected_s = r_peaks_s(counts(np.arange(0, instants_s[-1], 0.001)), 1000)
    assert r_peaks_s(reading.first_lead, reading.info.fs_hz) == pytest.approx(expected_s, abs=0.012)


def test_opening_reads_only_the_first_part_and_estimates_the_length(write):
    with open_source(str(write(INSTANTS_S, INSTANTS_S, ending="240,1.2.3\n" * 8000))) as source:
        assert ", about " in source.info.summary
        with pytest.raises(SourceError, match="first at line 60001"):
            list(iter(source.read, None))
    with open_source(str(write(INSTANTS_S, INSTANTS_S))) as source:
        assert source.info.end_s == pytest.approx(240, rel=0.02)


def test_start_goes_by_the_true_length_and_not_the_estimate(write):
    path = write(INSTANTS_S + 100 * (INSTANTS_S >= 200), INSTANTS_S)
    reading = read_all(path, start_s=320, duration_s=10)
    np.testing.assert_array_equal(reading.first_lead, counts(INSTANTS_S[220 * 250 : 230 * 250]))
    assert "ends at 340.0 s" in refusal(path, start_s=341)
