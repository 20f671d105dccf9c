import math
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

from replay import read_reference
from tests.support.reading import read_all, refusal, sinus_mv


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("mitdb/100", {}),
        ("svdb/800", {}),
        ("wfdb-formats/041s/041s", {}),
        ("user-files/handheld_6lead.edf", {}),
        ("user-files/arduino_hosttime_colon_a.txt", {}),
        ("user-files/p2_sinus.bin", {"board": "p2", "fs_hz": 125}),
    ],
)
def test_a_span_is_a_slice_of_the_whole(data_dir, name, options):
    whole = read_all(data_dir / name, **options)
    part = read_all(data_dir / name, start_s=3.21, duration_s=7.5, **options)
    fs_hz = whole.info.fs_hz
    first = round(3.21 * fs_hz)
    np.testing.assert_array_equal(part.samples, whole.samples[first : first + round(7.5 * fs_hz)])
    assert (part.info.start_s, part.info.end_s) == pytest.approx((3.21, 10.71), abs=1 / fs_hz)
    assert "--start" in refusal(data_dir / name, start_s=5000, **options)


@pytest.mark.parametrize("suffix", ["", ".hea", ".dat", ".atr"])
def test_a_record_is_named_with_or_without_an_extension(data_dir, suffix):
    info = read_all(data_dir / f"mitdb/208{suffix}", duration_s=1).info
    assert (info.name, info.fs_hz, info.leads) == ("208", 360, ("MLII", "V1"))


def test_a_table_beside_a_record_of_the_same_name_is_read_as_a_table(data_dir, tmp_path):
    shutil.copy(data_dir / "mitdb/100.hea", tmp_path)
    shutil.copy(data_dir / "user-files/rdsamp_verbose.txt", tmp_path / "100.txt")
    assert "text table" in read_all(tmp_path / "100.txt").info.summary


@pytest.mark.parametrize(
    ("options", "flag"),
    [
        ({"fs_hz": 50}, "--fs"),
        ({"fs_hz": math.nan}, "--fs"),
        ({"gain_counts_per_mv": 0}, "--gain"),
        ({"start_s": -1}, "--start"),
        ({"start_s": math.inf}, "--start"),
        ({"duration_s": 0}, "--duration"),
        ({"lead": "V9"}, "0 (II), 1 (V1)"),
    ],
)
def test_impossible_options_are_named(options, flag):
    assert flag in refusal(None, **options)


@pytest.mark.parametrize(("gain", "verdict"), [(200 * 256, "impossibly small"), (0.2, "impossibly large")])
def test_a_gain_that_no_heart_fits_is_named(tmp_path, gain, verdict):
    np.save(tmp_path / "counts.npy", np.round(sinus_mv(250, 14) * 200))
    assert verdict in refusal(tmp_path / "counts.npy", fs_hz=250, gain_counts_per_mv=gain, start_s=13)
    assert read_all(tmp_path / "counts.npy", fs_hz=250, gain_counts_per_mv=200).info.calibrated


def test_a_flat_trace_is_not_blamed_on_the_gain(tmp_path):
    np.save(tmp_path / "counts.npy", np.random.default_rng(1).normal(0, 3, 5000).round())
    assert len(read_all(tmp_path / "counts.npy", fs_hz=250, gain_counts_per_mv=1000).samples) == 5000


def test_a_table_loads_no_other_formats_library(tmp_path):
    np.savetxt(tmp_path / "ecg.csv.gz", sinus_mv(250), header="fs=250")
    script = "import sys, replay; replay.open_source(sys.argv[1]); print(*sys.modules)"
    loaded = subprocess.check_output(
        [sys.executable, "-c", script, tmp_path / "ecg.csv.gz"], text=True
    ).split()
    assert "replay.formats.table.rows" in loaded
    assert not {"bioread", "openpyxl", "scipy.io", "soundfile"}.intersection(loaded)


def test_missing_empty_and_unusual_paths(tmp_path):
    assert "no file" in refusal(tmp_path / "absent.csv")
    assert "no file" in refusal(tmp_path / "two\nlines\x1b[2J")
    assert "no file" in refusal("")
    assert "cannot be read" in refusal(tmp_path / ("long" * 100))
    assert "folder" in refusal(tmp_path)
    for name in ("empty.csv", "empty.edf", "empty.hea"):
        (tmp_path / name).touch()
        assert "empty" in refusal(tmp_path / name).replace(name, "")


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_refused_and_not_waited_for(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    assert "ordinary file" in refusal(tmp_path / "pipe")


def test_reference_annotations(data_dir):
    reference = read_reference(str(data_dir / "cudb/cu01"))
    assert reference.times_s[reference.symbols.index("[")] == pytest.approx(214.2, abs=0.1)
    assert "(N" in read_reference(str(data_dir / "mitdb/100.hea")).notes
    for name in ("wfdb-formats/v102s", "user-files/chest_strap.csv", "absent"):
        assert read_reference(str(data_dir / name)) is None
