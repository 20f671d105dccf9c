"""Where no name tells which signal is the ECG, its samples do, in every kind of file."""

import edfio
import numpy as np
import pytest
import scipy.io
import soundfile
import wfdb

from replay.formats.content import Shows, judge_content
from tests.support.reading import breathing, pulse_wave, read_all, refusal, sinus_mv


def write_table(path, columns, fs_hz):
    np.savetxt(path / "a.txt", columns, "%.5f", header=f"Sample rate: {fs_hz} Hz")
    return path / "a.txt"


def write_timed_table(path, columns, fs_hz):
    np.savetxt(path / "a.csv", np.column_stack((np.arange(len(columns)) / fs_hz, columns)), "%.5f", ",")
    return path / "a.csv"


def write_edf(path, columns, fs_hz):
    signals = [
        edfio.EdfSignal(each, fs_hz, label=f"In {n}", physical_dimension="mV")
        for n, each in enumerate(columns.T.copy())
    ]
    edfio.Edf(signals).write(path / "a.edf")
    return path / "a.edf"


def write_wfdb(path, columns, fs_hz):
    count = columns.shape[1]
    names = [f"sig {n}" for n in range(count)]
    wfdb.wrsamp("a", fs_hz, ["mV"] * count, names, columns, fmt=["16"] * count, write_dir=str(path))
    return path / "a"


def write_mat(path, columns, fs_hz):
    scipy.io.savemat(path / "a.mat", {"val": columns.T, "Fs": fs_hz})
    return path / "a.mat"


def write_wav(path, columns, fs_hz):
    soundfile.write(path / "a.wav", columns / 4, fs_hz)
    return path / "a.wav"


WRITERS = [write_table, write_timed_table, write_edf, write_wfdb, write_mat, write_wav]


@pytest.mark.parametrize("fs_hz", [128, 4000])
@pytest.mark.parametrize("write", WRITERS)
def test_the_ecg_is_found_behind_breathing_and_a_pulse(tmp_path, write, fs_hz):
    breaths, ecg = breathing(fs_hz, 6), sinus_mv(fs_hz, 6)
    breaths[fs_hz] = 3  # one stray value must not make it an ECG
    reading = read_all(write(tmp_path, np.column_stack((breaths, pulse_wave(fs_hz, 6), ecg)), fs_hz))
    assert np.corrcoef(reading.first_lead, ecg)[0, 1] > 0.999
    assert "--lead chooses another" in reading.info.summary


@pytest.mark.parametrize("write", WRITERS)
def test_fibrillation_is_preferred_to_breathing_and_breathing_alone_is_refused(tmp_path, write):
    times_s = np.arange(2000) / 250
    fibrillation = np.sin(30 * times_s) * (1 + 0.4 * np.sin(2 * times_s))
    reading = read_all(write(tmp_path, np.column_stack((breathing(250), fibrillation)), 250))
    assert np.corrcoef(reading.first_lead, fibrillation)[0, 1] > 0.999
    assert "--lead" in refusal(write(tmp_path, np.column_stack((breathing(250), -breathing(250))), 250))


def test_recorded_signals_are_told_apart(data_dir):
    record = wfdb.rdrecord(str(data_dir / "wfdb-formats/041s/041s"))
    shown = {
        name: judge_content(each, record.fs).shows
        for name, each in zip(record.sig_name, record.p_signal.T, strict=True)
    }
    assert [name for name in shown if shown[name] is Shows.HEARTBEATS] == ["III", "I", "V"]
    assert shown["RESP"] is Shows.OTHER


def test_a_lone_unnamed_breath_is_remarked_on(tmp_path):
    assert "check that it is an ECG" in read_all(write_table(tmp_path, breathing(250), 250)).info.summary
    assert "check" not in read_all(write_table(tmp_path, sinus_mv(250), 250)).info.summary
