"""Tables inside archives and workbooks."""

import datetime
import gzip
import zipfile

import numpy as np
import openpyxl
import pytest

from replay import open_source
from replay.formats.text import archives, workbook
from tests.support.reading import read_all, refusal, sinus_mv

MV = sinus_mv(250, 3)
TABLE = "time,ECG (mV)\n" + "".join(f"{n / 250:.3f},{mv}\n" for n, mv in enumerate(MV))
UPSIDE_DOWN = "time,ECG (mV)\n" + "".join(f"{n / 250:.3f},{-mv}\n" for n, mv in enumerate(MV))


def write_zip(tmp_path, members):
    with zipfile.ZipFile(tmp_path / "export.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return tmp_path / "export.zip"


def assert_is_the_ecg(path, expected=MV):
    reading = read_all(path)
    assert (reading.info.fs_hz, reading.info.calibrated) == (250, True)
    assert "Jane" not in repr(reading.info)
    np.testing.assert_allclose(reading.first_lead, expected, atol=1e-6)


def test_gzip_in_any_encoding(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(TABLE.replace("\n", "\r\n").encode("utf-16")))
    assert_is_the_ecg(tmp_path / "a.gz")


@pytest.mark.parametrize(
    "members",
    [
        {"a/": "", "a/data.txt": TABLE, "__MACOSX/a/._data.txt": TABLE, "README": "Jane", "ecg.pdf": "%PDF"},
        {"acc.csv": UPSIDE_DOWN, "raw/ECG_1.csv": TABLE, "ecg_notes.txt": "Jane"},
    ],
)
def test_the_one_likely_table_of_a_zip_is_read(tmp_path, members):
    assert_is_the_ecg(write_zip(tmp_path, members))


def test_the_user_chooses_among_several_tables(tmp_path):
    path = write_zip(tmp_path, {"d/ecg_1.csv": TABLE, "d/ecg_2.csv": UPSIDE_DOWN})
    assert "export.zip/d/ecg_1.csv, export.zip/d/ecg_2.csv" in refusal(path)
    assert_is_the_ecg(path / "d/ecg_1.csv")
    assert_is_the_ecg(path / "ecg_2.csv", -MV)
    assert "no one file" in refusal(path / "ecg_3.csv")


def test_archives_that_cannot_be_read(tmp_path):
    assert "no text table" in refusal(write_zip(tmp_path, {}))
    assert "unpack it first" in refusal(write_zip(tmp_path, {"a.edf": np.random.default_rng(1).bytes(9000)}))
    data = bytearray(write_zip(tmp_path, {"a.csv": TABLE}).read_bytes())
    data[data.index(b"PK\x01\x02") + 8] |= 1
    (tmp_path / "locked.zip").write_bytes(data)
    assert "password" in refusal(tmp_path / "locked.zip")
    for size in (3, 1000, -2):
        (tmp_path / "cut.gz").write_bytes(gzip.compress(TABLE.encode())[:size])
        assert "truncated" in refusal(tmp_path / "cut.gz")


def test_oversized_archives_are_refused_on_opening(tmp_path, monkeypatch):
    zeros = b"0\n" * 20_000_000
    (tmp_path / "a.gz").write_bytes(gzip.compress(zeros[:2_000_000]) * 3000)
    assert "limit of 200 times" in refusal(tmp_path / "a.gz", fs_hz=250, duration_s=1)
    assert "limit of 200 times" in refusal(write_zip(tmp_path, {"a.csv": zeros}), fs_hz=250, duration_s=1)
    monkeypatch.setattr(archives, "MAX_STREAMED_BYTES", 2_000_000)
    (tmp_path / "a.gz").write_bytes(gzip.compress(TABLE.encode() * 400, 1))
    for path in (tmp_path / "a.gz", write_zip(tmp_path, {"a.csv": TABLE * 400})):
        assert "limit of 2 MB" in refusal(path, duration_s=1)


def test_a_long_archive_opens_before_it_is_unpacked(tmp_path):
    counts = np.random.default_rng(1).integers(500, 520, 1_000_000)
    text = "fs=250\n" + "\n".join(map(str, counts.tolist()))
    (tmp_path / "a.gz").write_bytes(gzip.compress(text.encode(), 1))
    with open_source(str(tmp_path / "a.gz")) as source:
        assert ", about " in source.info.summary
        assert source.info.end_s == pytest.approx(4000, rel=0.01)


def write_workbook(tmp_path, sheets):
    book = openpyxl.Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "book.xlsx")
    return tmp_path / "book.xlsx"


START = datetime.datetime(2024, 1, 1, 8)
TIMED = [["Time (s)", "ECG (mV)"], *([n / 250, mv] for n, mv in enumerate(MV))]
SHEETS = {
    "plain": TIMED,
    "set in, under notes": [["Patient", "Jane\nDoe"], [], *([None, *row] for row in TIMED)],
    "dates": [["when", "II (mV)"], *([START + datetime.timedelta(seconds=s), mv] for s, mv in TIMED[1:])],
    "a stated rate": [["Sample rate", 250], ["ECG (mV)"], *([mv] for mv in MV)],
    "lines of CSV in one column": [[line] for line in TABLE.splitlines()],
    "in rows": [list(row) for row in zip(*TIMED, strict=True)],
}


@pytest.mark.parametrize("name", SHEETS)
def test_a_sheet_is_read_as_a_table(tmp_path, name):
    assert_is_the_ecg(write_workbook(tmp_path, {"Notes": [["Jane", 1970]], "Jane": SHEETS[name]}))


def test_the_user_chooses_among_several_sheets(tmp_path, monkeypatch):
    path = write_workbook(tmp_path, {"Jane": TIMED, "John": [TIMED[0], *([s, -mv] for s, mv in TIMED[1:])]})
    assert refusal(path).endswith("several sheets (1, 2); name one as the source, as in book.xlsx/1.")
    assert_is_the_ecg(path / "jane")
    assert_is_the_ecg(path / "2", -MV)
    assert "no sheet '3'" in refusal(path / "3")
    monkeypatch.setattr(workbook, "MAX_WORKBOOK_TEXT_BYTES", 1000)
    assert "more than the limit" in refusal(path)


def test_a_damaged_workbook(tmp_path):
    assert "damaged workbook" in refusal(write_zip(tmp_path, {"xl/workbook.xml": "<"}))
