import bz2
import contextlib
import pickle
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drivers.source import SourceError
from replay import open_source
from tests.support.reading import ecg_mv, read_all, refusal

MV = ecg_mv(np.arange(600) / 250)


def rows(template):
    values = (
        {"n": n, "s": n / 250, "mv": mv, "a": np.sin(n / 9), "b": np.cos(n / 7)} for n, mv in enumerate(MV)
    )
    return "".join(template.format(**each) + "\n" for each in values)


def cut(template, digits):
    """Rows of the two halves of numbers, with so many decimals or as few as they need."""
    numbers = (f"{mv:.{digits}f}" if digits else str(round(1373.1 * mv, 3)) for mv in MV.tolist())
    return "".join(template.format(*number.split(".")) + "\n" for number in numbers)


RATE = "Sample rate: 250 Hz\n"
REFUSED = {
    "no rate": (rows("{mv}"), "--fs"),
    "a number for each row but no rate": (rows("{n},{mv}"), "--fs"),
    "a time that may be a count": ("time,ecg\n" + rows("{n},{mv}"), "--fs"),
    "two rates": ("Sample rate: 250\nSampling frequency: 500\n" + rows("{mv}"), "several rates"),
    "rate against stamps": ("Sample rate: 500 Hz\ntime,ecg\n" + rows("{s},{mv}"), "which is right with --fs"),
    "stated rate too low": ("Sample rate: 10 Hz\n" + rows("{mv}"), "10 Hz"),
    "stated rate of zero": ("Sample rate: 0 Hz\n" + rows("{n},{mv}"), "0 Hz"),
    "stamps too slow": ("time (s),ecg\n" + rows("{n},{mv}"), "1 Hz"),
    "stamps too fast": ("time (µs),ecg\n" + rows("{n}0,{mv}"), "100000 Hz"),
    "slow stamps that would pass for fast ones": (rows("{n}00,{mv}"), "of 10 Hz"),
    "stamps rounded away": ("time,ecg\n" + rows("1.57788E+18,{mv}"), "--fs"),
    "newest first": ("time,ecg\n" + rows("-{s},{mv}"), "rising order"),
    "no ECG among several": (rows("{s},{a},{b}"), "--lead from 0 (column 2), 1 (column 3)"),
    "a name for a title": ("time,Jane Doe,Jane 1970\n" + rows("{s},{a},{b}"), "--lead"),
    "another signal": ("time,ppg\n" + rows("{s},{a}"), "marked as an ECG"),
    "a true heart rate": ("time,heart rate\n" + rows("{s},70"), "marked as an ECG"),
    "only times": ("time\n" + rows("{s}"), "no column of samples"),
    "commas in both roles": ("time,ecg\n" + rows("{s:.3f},{mv:.3f}").replace(".", ","), "semicolons"),
    "cut decimals and a remark": (RATE + cut("{0};{1};checked", 3), "decimal comma"),
    "cut decimals, reversed": (RATE + cut("{1};{0}", 3), "decimal comma"),
    "cut decimals under titles": (RATE + "ecg;unit\n" + cut("{1};{0}", 3), "decimal comma"),
    "short cut decimals, reversed": (RATE + "ecg,lead\n" + cut("{1},{0}", None), "decimal comma"),
    "cut decimals beside no number": (RATE + cut("({0}),{1}", None), "decimal comma"),
    "largely unreadable": ("time,ecg\n" + rows("{s},{mv}") + rows("{s},Jane {n}"), "first at line 602"),
    "only titles": ("Name,Jane Doe\nDate of Birth,1970-01-01\ntime,ecg\n", "no table"),
    "prose": ("Jane Doe was born in 1970 and has 2 cats.\n" * 50, "no table"),
    "blank": ("\n \n\n", "no table"),
    "XML": ("<?xml version='1.0'?>\n" + rows("{mv}"), "XML"),
    "JSON": ('{"name": "Jane", "ecg": [\n' + rows("{mv},"), "JSON"),
    "broken archive": (b"PK\x03\x04" + bytes(100), "damaged archive"),
    "old spreadsheet": (b"\xd0\xcf\x11\xe0" + bytes(100), "save the sheet as .xlsx or CSV"),
    "compressed": (bz2.compress(rows("{mv}").encode()), "unpack"),
    "pickle": (pickle.dumps(MV), "pickle"),
    "PDF": (b"%PDF-1.4\n" + rows("{mv}").encode(), "PDF"),
    "binary": (np.random.default_rng(1).bytes(5000), "no known kind"),
    "long first line": ("x" * 70_000 + "\n" + rows("{s},{mv}"), "Line 1 of"),
    "long later line": (rows("{s},{mv}") * 10 + "1" * 400_000, "Line 6001 of"),
    "long row": ("512," * 4_100_000, "16,000,000 characters"),
    "long preamble": ("remark\n" * 1001 + rows("{s},{mv}"), "1,000 lines"),
    "many columns": (("1," * 600 + "\n") * 100, "limit of 512"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_refusal_names_the_cause_and_no_person(tmp_path, name):
    content, cause = REFUSED[name]
    path = tmp_path / "export.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    message = refusal(path)
    assert cause in message
    assert "Jane" not in message
    assert "1970" not in message


@pytest.mark.parametrize(
    ("titles", "template", "lead"),
    [("", "{:04d}", None), ("off|ecg\n", "0|{:04d}", None), ("", "0|{:04d}", "1")],
)
def test_counts_padded_with_zeros_are_not_taken_for_cut_decimals(tmp_path, titles, template, lead):
    counts = np.round(MV * 200 + 512).astype(int)
    (tmp_path / "log.csv").write_text(titles + "\n".join(map(template.format, counts)))
    np.testing.assert_array_equal(read_all(tmp_path / "log.csv", fs_hz=250, lead=lead).first_lead, counts)


@pytest.mark.parametrize("negative", ["({})", "{}-"])
def test_negatives_as_accountants_write_them_are_not_skipped(tmp_path, negative):
    cells = (negative.format(-mv) if mv < 0 else str(mv) for mv in MV.tolist())
    (tmp_path / "sheet.csv").write_text("ecg (mV)\n" + "\n".join(cells))
    np.testing.assert_allclose(read_all(tmp_path / "sheet.csv", fs_hz=250).first_lead, MV, atol=1e-6)


JUNK = ["", "\n", ",", ";", '"', "\t", " ", ":", "!", "\0", "nan", "1e999", "-", "9" * 40, "0:00", "é", "\r"]


@settings(max_examples=100)
@given(
    template=st.sampled_from(["{s},{mv}", "{mv}", "{n};{mv};{a}", "0:{s:06.3f} {mv}", "ecg:{mv}"]),
    length=st.integers(1, 1500),
    damage=st.lists(st.tuples(st.integers(0, 1500), st.integers(0, 30), st.sampled_from(JUNK)), max_size=12),
    fs_hz=st.sampled_from([None, 250]),
)
def test_damaged_text_is_read_or_refused(tmp_path_factory, template, length, damage, fs_hz):
    text = rows(template)[:length]
    for place, removed, junk in damage:
        text = text[:place] + junk + text[place + removed :]
    path = tmp_path_factory.mktemp("table") / "damaged.csv"
    path.write_bytes(text.encode())
    with contextlib.suppress(SourceError):
        reading = read_all(path, fs_hz=fs_hz, duration_s=100)
        assert not np.isinf(reading.samples).any()


def test_memory_does_not_grow_with_length(tmp_path):
    peaks_bytes = []
    for row_count in (300_000, 900_000):
        path = tmp_path / f"{row_count}.csv"
        path.write_text("".join(f"{4 * row},{500 + row % 7}\n" for row in range(row_count)))
        tracemalloc.start()
        with open_source(str(path)) as source:
            assert sum(len(block) for block in iter(source.read, None)) == row_count
        peaks_bytes.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks_bytes[1] < peaks_bytes[0] + 1e6
