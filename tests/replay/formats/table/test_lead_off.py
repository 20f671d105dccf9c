"""A loose lead, in a sketch's own words or as a flag, must reach the monitor and keep its time."""

import numpy as np
import pytest

from drivers.source import SampleState
from tests.support.reading import read_all, sinus_mv

COUNTS = np.round(sinus_mv(250, 10) * 400 + 2048).astype(int)
ROWS = np.arange(len(COUNTS))


def read_log(tmp_path, row, report, off, every=1, head="", **options):
    lines = (
        (report if n in off else row).format(ms=9000 + 4 * n, s=n / 250, c=count)
        for n, count in enumerate(COUNTS)
        if n not in off or n % every == 0
    )
    (tmp_path / "log.txt").write_text(head + "\n".join(lines))
    return read_all(tmp_path / "log.txt", **options)


def assert_off_during(reading, off):
    is_off = np.isin(ROWS, off)
    np.testing.assert_array_equal(reading.states, is_off * SampleState.LEAD_OFF)
    np.testing.assert_array_equal(reading.first_lead, np.where(is_off, np.nan, COUNTS))


@pytest.mark.parametrize("off", [range(750), range(1000, 1750), range(1750, 2500)])
@pytest.mark.parametrize("words", ["Leads off!", "ERR: check electrodes, then wait", "Lead 2 off"])
def test_words_in_place_of_each_sample(tmp_path, words, off):
    assert_off_during(read_log(tmp_path, "{c}", words, off, fs_hz=250), off)


@pytest.mark.parametrize("words", ["电极脱落", "Sprawdź podłączenie", "Error 3", "???"])
def test_unknown_words_that_keep_coming_are_a_report_too(tmp_path, words):
    assert_off_during(read_log(tmp_path, "{c}", words, range(1000, 1750), fs_hz=250), range(1000, 1750))


@pytest.mark.parametrize(
    ("head", "row", "report"),
    [
        ("", "{ms},{c}", "{ms},Leads off"),
        ("", "{ms} {c}", "{ms} ECG lead 1 error"),
        ("", "12:00:{s:06.3f} -> {c}", "12:00:{s:06.3f} -> ! Check electrodes"),
        ("", "{ms},{c}", "{ms},Sprawdź podłączenie"),
        ("", "{ms},{c},OK", "{ms},{c},LEADS_OFF"),
        ("", "{ms},{c}", "{ms},{c},electrode loose"),
        ("lead_off,ecg,ms\n", "0,{c},{ms}", "1,{c},{ms}"),
        ("millis,LO+,LO-,value\n", "{ms},0,0,{c}", "{ms},0,1,4095"),
        ("time;ecg;leadsOn\n", "{ms};{c};True", "{ms};0;False"),
        ("", "t:{ms},LeadOff:0,ECG:{c}", "t:{ms},LeadOff:1,ECG:{c}"),
    ],
)
def test_stamped_words_and_flags(tmp_path, head, row, report):
    assert_off_during(read_log(tmp_path, row, report, range(1000, 1750), head=head), range(1000, 1750))


@pytest.mark.parametrize("every", [5, 25, 125])
@pytest.mark.parametrize("report", ["No contact", "{ms},No contact"])
def test_stamps_time_the_words_that_come_now_and_then(tmp_path, report, every):
    reading = read_log(tmp_path, "{ms},{c}", report, range(1000, 1750), every)
    off_s = np.flatnonzero(reading.states == SampleState.LEAD_OFF) / reading.info.fs_hz
    assert (off_s[0], off_s[-1], len(off_s) / reading.info.fs_hz) == pytest.approx((4, 7, 3), abs=0.02)
    assert reading.info.end_s == pytest.approx(10, abs=0.02)


@pytest.mark.parametrize("every", [25, 1000])
def test_untimed_words_last_long_enough_to_be_noticed(tmp_path, every):
    reading = read_log(tmp_path, "{c}", "Leads off", range(1000, 1750), every, fs_hz=250)
    assert np.flatnonzero(reading.states == SampleState.LEAD_OFF).tolist() == list(range(1000, 1500))
    assert "unknown length" in reading.info.summary


@pytest.mark.parametrize("counter", [lambda n: n, lambda n: n % 256, lambda n: n - 750 * (n > 1000)])
def test_reports_among_numbered_rows_whatever_the_counter_does_meanwhile(tmp_path, counter):
    lines = ("Leads off" if 1000 <= n < 1750 else f"{counter(n)},{count}" for n, count in enumerate(COUNTS))
    (tmp_path / "log.txt").write_text("\n".join(lines))
    assert_off_during(read_all(tmp_path / "log.txt", fs_hz=250), range(1000, 1750))


def test_a_flag_on_a_line_of_its_own(tmp_path):
    reading = read_log(tmp_path, "ecg:{c}\nlo:0", "ecg:{c}\nlo:1", range(1000, 1750), fs_hz=250)
    assert_off_during(reading, range(1000, 1750))


def test_a_sketch_that_reports_every_sample_is_believed_about_brief_spells(tmp_path):
    off = [*range(100, 600), *range(2000, 2010)]
    assert_off_during(read_log(tmp_path, "{c}", "Leads off", set(off), fs_hz=250), off)


@pytest.mark.parametrize("row", ["{ms},{c},off", "{ms},{c},Leads on", "{ms},{c},no lead off"])
def test_other_words_beside_the_samples_are_no_report(tmp_path, row):
    assert_off_during(read_log(tmp_path, row, "", []), [])
