import shutil
import tracemalloc

import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

from drivers.source import SampleState, SourceError
from replay import open_source
from tests.support.reading import read_all, refusal

CORNER_CASES = """03700181 100_3chan 3000003_0003 310derive 311derive a103l a103l-no-len binformats
    flacformats mixedsignals test01_00s test01_00s_frame test01_00s_skew test01_00s_skewframe v102s
    041s/041s fixed1/v102s""".split()  # noqa: SIM905
RECORDS = [f"wfdb-formats/{name}" for name in CORNER_CASES] + ["mitdb/208", "cudb/cu02", "ptbdb/s0015lre"]


def write_record(folder, name, header, counts):
    (folder / f"{name}.hea").write_text(header, encoding="utf-8")
    np.asarray(counts, "<i2").tofile(folder / f"{name}.dat")
    return folder / name


@pytest.mark.parametrize("name", RECORDS)
def test_every_voltage_equals_the_wfdb_package(data_dir, name):
    expected = wfdb.rdrecord(str(data_dir / name), smooth_frames=False)
    voltages = [index for index, unit in enumerate(expected.units) if unit == "mV"]
    assert voltages
    for index in voltages:
        fs_hz = expected.fs * expected.samps_per_frame[index]
        reading = read_all(data_dir / name, lead=str(index))
        assert reading.info.fs_hz == pytest.approx(fs_hz)
        np.testing.assert_allclose(reading.first_lead, expected.e_p_signal[index], rtol=1e-6, atol=1e-6)
        # An odd position falls inside a packed group, and inside a frame.
        later = read_all(data_dir / name, lead=str(index), start_s=101 / fs_hz, duration_s=1)
        np.testing.assert_array_equal(later.samples, reading.samples[101 : 101 + len(later.samples)])


def test_second_lead_is_read_with_its_own_skew(data_dir):
    name = data_dir / "wfdb-formats/test01_00s_skew"
    np.testing.assert_allclose(read_all(name).samples, wfdb.rdrecord(str(name)).p_signal[:, :2], atol=1e-6)


def test_variable_layout_keeps_time_across_gaps_and_changes_of_gain(tmp_path):
    (tmp_path / "m.hea").write_text("m/5 2 250 400\nm_layout 0\na 100\n~ 100\nb 100\nc 100\n")
    (tmp_path / "m_layout.hea").write_text("m_layout 2 250 0\n~ 0 1/mV 8 0 0 0 0 V\n~ 0 1/mV 8 0 0 0 0 II\n")
    write_record(tmp_path, "a", "a 1 250 100\na.dat 16 100/mV 16 0 0 0 0 II\n", [100] * 100)
    both = "b 2 250 100\nb.dat 16 50/mV 16 0 0 0 0 II\nb.dat 16 1/uV 16 0 0 0 0 V\n"
    write_record(tmp_path, "b", both, [100, 3000] * 100)
    write_record(tmp_path, "c", "c 1 250 100\nc.dat 16 100/mV 16 0 0 0 0 V\n", [400] * 100)
    reading = read_all(tmp_path / "m")
    expected = [[1, np.nan], [np.nan, np.nan], [2, 3], [np.nan, 4]]
    np.testing.assert_allclose(reading.samples, np.repeat(expected, 100, axis=0), rtol=1e-6)
    np.testing.assert_array_equal(reading.states, np.repeat([SampleState.OK, SampleState.NO_DATA] * 2, 100))


def test_no_gain_means_uncalibrated_until_gain_is_given(tmp_path):
    name = write_record(tmp_path, "r", "r 1\nr.dat 16\n", [400] * 500)
    counts, scaled = read_all(name), read_all(name, gain_counts_per_mv=200, fs_hz=500)
    assert (counts.info.calibrated, counts.info.fs_hz, counts.first_lead[0]) == (False, 250, 400)
    assert (scaled.info.calibrated, scaled.info.fs_hz, scaled.first_lead[0]) == (True, 500, 2)
    assert "the file says 250" in scaled.info.summary


def test_comments_stay_out_of_the_description(tmp_path):
    header = "\ufeff# Jane Doe, born 1970-01-01\r\nr 1 360 10\r\nr.dat 16 200 12 0 0 0 0 II\r\n# Jane Doe\r\n"
    described = repr(read_all(write_record(tmp_path, "r", header, range(10))).info)
    assert "Jane" not in described
    assert "1970" not in described


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("r 1 360 1000\nr.dat 16 200\n", "truncated"),
        ("r 2 360 10\nr.dat 16 200\n", "announces 2 signals"),
        ("r 1 360 10\nother.dat 16 200\n", "other.dat, which is missing"),
        ("r/2 1 360 20\nr1 10\nr2 10\n", "r1.hea, which is missing"),
        ("r/1 1 360 20\nr 10\n", "segments itself"),
        ("r 0 250 0\n", "no signals"),
        ("r 1 50 10\nr.dat 16 200\n", "50 Hz"),
        ("r 1 0 10\nr.dat 16 200\n", "0 Hz"),
        ("r 1 nan 10\nr.dat 16 200\n", "nan Hz"),
        ("r 1 360 10\nr.dat 99 200\n", "format 99"),
        ("r 1 360 10\nr.dat 516 200\n", "damaged"),
        ("r 1 360 999999999999999\nr.dat 16 200\n", "limit of 100"),
        ("r 1000000 360 10\nr.dat 16 200\n", "limit of 512"),
        ("r 1 360 10\nr.dat 16x99999999 200\n", "limit of 10,000"),
        pytest.param("r 1 360 10\n" + "#" * 2_000_000, "limit of 1,000,000", id="huge"),
        ("Dear reader,\nthis is no header.\n", "Line 1"),
    ],
)
def test_faulty_headers_are_refused_with_their_cause(tmp_path, header, cause):
    assert cause in refusal(write_record(tmp_path, "r", header, range(10)))


def test_truncated_flac_is_refused_on_opening(data_dir, tmp_path):
    shutil.copy(data_dir / "svdb/800.hea", tmp_path)
    (tmp_path / "800.dat").write_bytes((data_dir / "svdb/800.dat").read_bytes()[:100_000])
    with pytest.raises(SourceError, match="truncated"):
        open_source(str(tmp_path / "800"))


def test_data_without_its_header_asks_for_it(data_dir, tmp_path):
    shutil.copy(data_dir / "mitdb/100.dat", tmp_path)
    assert "100.hea" in refusal(tmp_path / "100.dat")


@given(
    st.integers(0, 21), st.sampled_from(["", "0", "-1", "1e999", "9" * 25, "x", "~", "8x0:9+9", "1(9/", "\0"])
)
def test_any_damaged_field_is_read_or_refused(tmp_path_factory, place, junk):
    fields = "r 2 360 10 r.dat 212 200 11 1024 0 0 0 II r.dat 212 200 11 1024 0 0 0 V1".split()  # noqa: SIM905
    fields[place] = junk
    header = "\n".join(" ".join(line) for line in (fields[:4], fields[4:13], fields[13:]))
    name = write_record(tmp_path_factory.mktemp("record"), "r", header, range(30))
    try:
        assert len(read_all(name).samples) > 0
    except SourceError as error:
        assert str(error).isprintable()  # noqa: PT017  (either outcome is right)


def test_memory_does_not_grow_with_length(tmp_path):
    (tmp_path / "day.hea").write_text(
        "day 2 360\nday.dat 212 200 11 0 0 0 0 II\nday.dat 212 200 11 0 0 0 0 V1"
    )
    with (tmp_path / "day.dat").open("wb") as file:
        file.truncate(3 * 360 * 86_400)
    tracemalloc.start()
    with open_source(str(tmp_path / "day")) as source:
        sample_count = sum(len(block) for block in iter(source.read, None))
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert sample_count == 360 * 86_400
    assert peak_bytes < 5e6
