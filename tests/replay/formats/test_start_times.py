"""When a file says that it began, and that no time is made up for one that does not."""

from datetime import UTC, datetime, time, timedelta

import edfio
import numpy as np
import pytest

from drivers.clock import Clock
from replay import open_source
from tests.support.known_series import synthetic_ecg

ECG = synthetic_ecg(np.arange(0.5, 12, 0.8), 12, 250)
EVENING = datetime(2026, 12, 24, 22, 30, 5)


def start_of(path):
    with open_source(str(path)) as source:
        return source.info.clock and source.info.clock.moment(0)


@pytest.mark.parametrize(
    ("stated", "start"),
    [
        ("22:30:05 24/12/2026", EVENING),
        ("22:30:05.250 3/4/2026", datetime(2026, 4, 3, 22, 30, 5, 250_000)),
        ("22:30:05", time(22, 30, 5)),
        ("22:30:05 00/00/0000", time(22, 30, 5)),
        ("0:0:0 01/02/2026", datetime(2026, 2, 1)),
        ("0:0:0 0/0/0", None),
        ("25:00:00 24/12/2026", None),
        ("", None),
    ],
)
def test_wfdb(tmp_path, stated, start):
    (200 * ECG).astype("<i2").tofile(tmp_path / "a.dat")
    (tmp_path / "a.hea").write_text(f"a 1 250 {len(ECG)} {stated}\na.dat 16 200 16 0 0 0 0 II\n")
    assert start_of(tmp_path / "a.hea") == start


@pytest.mark.parametrize(
    ("recording", "stated", "start"),
    [
        ("Startdate 24-DEC-2026 X X X", "24.12.2622.30.05", EVENING),
        ("Night 3", "24.12.9822.30.05", EVENING.replace(year=1998)),
        ("Startdate X X X X", "01.01.8522.30.05", time(22, 30, 5)),
        ("Startdate X X X X", "01.01.8500.00.00", None),
        ("", "01.01.8500.00.00", None),
        ("", " " * 16, None),
    ],
)
def test_edf(tmp_path, recording, stated, start):
    data = edfio.Edf([edfio.EdfSignal(ECG, 250, label="ECG II", physical_dimension="mV")]).to_bytes()
    (tmp_path / "a.edf").write_bytes(data[:88] + f"{recording:80}{stated}".encode() + data[184:])
    assert start_of(tmp_path / "a.edf") == start


@pytest.mark.parametrize(
    ("stamp", "start"),
    [
        (lambda at: f"{at:%Y-%m-%d %H:%M:%S.%f}", EVENING),
        (lambda at: f"{at:%Y-%m-%dT%H:%M:%S.%f}+01:00", EVENING.replace(hour=21, tzinfo=UTC)),
        (lambda at: f"{at:%d.%m.%Y %H:%M:%S.%f}", EVENING),
        (lambda at: f"{at:%m/%d/%Y %I:%M:%S.%f} PM", EVENING),
        (lambda at: f"{at:03/04/%Y %H:%M:%S.%f}", EVENING.time()),
        (lambda at: f"{1000 * at.replace(tzinfo=UTC).timestamp():.0f}", EVENING.replace(tzinfo=UTC)),
        (lambda at: f"{at - EVENING + timedelta(hours=2, microseconds=1)}", None),
        (lambda at: f"{1000 * (at - EVENING).total_seconds() + 5e6:.0f}", None),
    ],
)
def test_a_tables_stamps(tmp_path, stamp, start):
    rows = (f"{stamp(EVENING + timedelta(seconds=row / 250))},{value:.3f}" for row, value in enumerate(ECG))
    (tmp_path / "a.csv").write_text("\n".join(["time,ECG (mV)", *rows]))
    assert start_of(tmp_path / "a.csv") == start


@pytest.mark.parametrize(("key", "start"), [("Recorded Date", EVENING), ("Date of Birth", None)])
def test_a_line_above_a_table(tmp_path, key, start):
    above = [f"{key},2026-12-24 22:30:05", "Sample Rate,250 hertz", "Unit,mV", ""]
    (tmp_path / "a.csv").write_text("\n".join([*above, *(f"{value:.3f}" for value in ECG)]))
    assert start_of(tmp_path / "a.csv") == start


def test_a_night_keeps_its_length_when_summer_time_begins(in_berlin):
    clock = Clock.starting(datetime(2026, 3, 29, 0, 30, tzinfo=UTC))
    assert [clock.text(at_s) for at_s in (0, 3600)] == ["2026-03-29 01:30:00", "2026-03-29 03:30:00"]
    assert [clock.zone(at_s) for at_s in (0, 3600)] == ["CET, UTC+01:00", "CEST, UTC+02:00"]
    assert clock.iso_texts(np.array([3600.25])) == ["2026-03-29T03:30:00.250+0200"]
