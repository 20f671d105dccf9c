import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
import scipy.io

from drivers.source import SampleState, SourceError, SourceOptions
from replay import open_source
from tests.support.reading import breathing, read_all, refusal, sinus_mv

UV = np.round(sinus_mv(250) * 1000)
BREATHS = breathing(250) * 3000
TIMES_S = np.arange(len(UV)) / 250

ARRAYS = {
    "vector": (UV, 250),
    "big-endian integers": (UV.astype(">i2"), 250),
    "row": (UV[np.newaxis, np.newaxis], 250),
    "signals in rows": (np.stack((BREATHS, UV)), 250),
    "with times": (np.column_stack((UV, TIMES_S)), None),
    "with times, by columns": (np.asfortranarray(np.column_stack((TIMES_S * 1000, BREATHS, UV))), None),
    "fields": (
        np.rec.fromarrays([UV, BREATHS, (4 * np.arange(len(UV))).astype("M8[ms]")], names="ecg,resp,at"),
        None,
    ),
}


@pytest.mark.parametrize("name", ARRAYS)
def test_npy(tmp_path, name):
    array, fs_hz = ARRAYS[name]
    np.save(tmp_path / "a.npy", array)
    reading = read_all(tmp_path / "a.npy", fs_hz=fs_hz)
    assert reading.info.fs_hz == 250
    np.testing.assert_array_equal(reading.first_lead, UV)


WORKSPACES = {
    "plain": {"x": UV, "Fs": 250},
    "among others": {
        "ecg": UV,
        "acc": np.tile(BREATHS, 2),
        "fs_acc": 500,
        "fs_ecg": 250,
        "peaks": np.arange(12),
        "heart_rate": 70,
    },
    "with times": {"t": TIMES_S, "y": UV[:, np.newaxis]},
    "interval": {"sig": UV, "Ts": 0.004},
    "structure": {"Jane": {"ecg": {"data": UV, "t": TIMES_S}, "born": 1970}},
    "structure with a rate": {"rec": {"signal": UV, "samplingRate": 250, "name": "Jane"}},
    "cells": {"data": np.array([BREATHS, UV[:, np.newaxis], "x"], object), "freq": 250},
    "AcqKnowledge": {
        "data": np.column_stack((-UV, UV)),
        "labels": ["Pulse", "ECG"],
        "units": ["V", "uV"],
        "isi": 4,
        "isi_units": "ms",
    },
    "LabChart": {
        "data": np.concatenate((BREATHS[::2], UV)),
        "datastart": [1, 1001],
        "dataend": [1000, 3000],
        "titles": ["Resp", "ECG"],
        "samplerate": [125, 250],
    },
}


@pytest.mark.parametrize("name", WORKSPACES)
def test_mat(tmp_path, name):
    scipy.io.savemat(tmp_path / "a.mat", WORKSPACES[name], do_compression=True)
    reading = read_all(tmp_path / "a.mat")
    assert (reading.info.fs_hz, reading.info.calibrated) == (250, name == "AcqKnowledge")
    assert "Jane" not in repr(reading.info)
    np.testing.assert_allclose(reading.first_lead * (1000 if reading.info.calibrated else 1), UV, atol=1e-3)


@pytest.mark.parametrize("version", ["4", "5"])
def test_mat_without_a_rate_asks_for_one(tmp_path, version):
    scipy.io.savemat(tmp_path / "a.mat", {"val": UV.astype("i2")}, format=version)
    assert "--fs" in refusal(tmp_path / "a.mat")
    np.testing.assert_array_equal(read_all(tmp_path / "a.mat", fs_hz=250).first_lead, UV)


def test_npz_and_a_variable_chosen_by_name(tmp_path):
    np.savez_compressed(tmp_path / "a.npz", ecg=UV, clean=UV[:1500], fs=250, notes=np.array([{}], object))
    np.testing.assert_array_equal(read_all(tmp_path / "a.npz").first_lead, UV)
    np.testing.assert_array_equal(read_all(tmp_path / "a.npz", lead="clean").first_lead, UV[:1500])


def test_values_that_are_no_numbers_are_lost_samples(tmp_path):
    np.save(tmp_path / "a.npy", np.concatenate((UV, [np.nan, np.inf, 1e300], UV)))
    states = read_all(tmp_path / "a.npy", fs_hz=250).states
    assert np.flatnonzero(states == SampleState.LOST).tolist() == [2000, 2001, 2002]


def test_nothing_is_unpickled(tmp_path):
    class Touches:
        def __reduce__(self):
            return Path.touch, (tmp_path / "unpickled",)

    np.save(tmp_path / "a.npy", np.array([Touches()] * 20))
    np.savez(tmp_path / "a.npz", ecg=np.array([Touches()] * 20))
    assert "Python objects" in refusal(tmp_path / "a.npy")
    assert "no vector" in refusal(tmp_path / "a.npz")
    assert not (tmp_path / "unpickled").exists()


@pytest.mark.parametrize("array", [np.zeros(3), np.zeros((20, 20, 20)), UV.astype(complex), UV.astype(str)])
def test_an_array_that_is_no_signal(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    assert "no vector or matrix" in refusal(tmp_path / "a.npy", fs_hz=250)


def test_sizes_are_refused_from_the_headers(tmp_path):
    with (tmp_path / "a.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(
            file, {"descr": "<f8", "fortran_order": False, "shape": (10**12,)}
        )
    assert "limit of 2,000 MB" in refusal(tmp_path / "a.npy")
    packed = zlib.compress(struct.pack("<II", 14, 600_000_000) + bytes(1000))
    header = b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM"
    (tmp_path / "a.mat").write_bytes(header + struct.pack("<II", 15, len(packed)) + packed)
    assert "limit of 500 MB" in refusal(tmp_path / "a.mat")


def test_mat_7_3_is_refused_with_the_cure(tmp_path):
    (tmp_path / "a.mat").write_bytes(b"MATLAB 7.3 MAT-file".ljust(512) + b"\x89HDF\r\n\x1a\n")
    assert "'-v7'" in refusal(tmp_path / "a.mat")


@pytest.mark.parametrize("size", [30, 150, 3000])
@pytest.mark.parametrize("name", ["a.npy", "a.npz", "a.mat"])
def test_truncation(tmp_path, name, size):
    {"a.npy": np.save, "a.npz": np.savez, "a.mat": lambda path, x: scipy.io.savemat(path, {"x": x})}[name](
        tmp_path / name, UV
    )
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:size])
    assert "damaged" in refusal(tmp_path / name, fs_hz=250)


def test_a_long_array_is_read_as_it_is_needed(tmp_path):
    np.save(tmp_path / "a.npy", np.tile(UV.astype("i2"), 500))
    with open_source(str(tmp_path / "a.npy"), SourceOptions(fs_hz=250)) as source:
        assert source.info.end_s == 4000
        assert "about" not in source.info.summary
        (tmp_path / "a.npy").write_bytes(b"")
        with pytest.raises(SourceError, match="truncated"):
            list(iter(source.read, None))
