"""Each format, read back by its field's own library."""

import csv
from types import SimpleNamespace

import edfio
import numpy as np
import pandas as pd
import pyedflib
import pytest
import wfdb

from drivers.source import Block, Origin, Source, SourceInfo, SourceOptions
from monitor.export import writing
from monitor.settings import Settings
from monitor.sources.opening import open_source
from tests.support.signals import draw, steady

SUFFIXES = (".edf", ".csv", ".hea")


class Given(Source):
    def __init__(self, samples, fs_hz, **info):
        block = Block.of(np.asarray(samples))
        self._blocks = (Block.of(block.samples[first : first + 7001]) for first in range(0, len(block), 7001))
        usual = {"leads": ("II", "V1")[: block.samples.shape[1]], "calibrated": True}
        self.info = SourceInfo(
            name="given", origin=Origin.REPLAY, fs_hz=fs_hz, summary="given", **usual | info
        )

    def read(self):
        return next(self._blocks, None)


@pytest.fixture
def exported(tmp_path, monkeypatch):
    def export(suffix, samples, fs_hz=250, **info):
        monkeypatch.setattr(writing, "open_finite", lambda *_: Given(samples, fs_hz, **info))
        path = tmp_path / f"out{suffix}"
        said = writing.export("given", path, SourceOptions(), Settings())
        return SimpleNamespace(path=path, said=said, **READERS[suffix](path))

    return export


def read_edf(path):
    edfio.read_edf(path)
    with pyedflib.EdfReader(str(path)) as file:
        assert file.filetype == pyedflib.FILETYPE_EDFPLUS
        columns = range(file.signals_in_file)
        missing = [file.readSignal(one, digital=True) == file.getDigitalMinimum(one) for one in columns]
        return {
            "samples": np.where(missing, np.nan, [file.readSignal(one) for one in columns]).T,
            "fs_hz": file.getSampleFrequency(0),
            "titles": [f"{file.getLabel(one)} {file.getPhysicalDimension(one)}" for one in columns],
            "notes": list(zip(*file.readAnnotations(), strict=True)),
        }


def read_csv(path):
    table = pd.read_csv(path, index_col="time_s")
    span_s = table.index[-1] - table.index[0]
    fs_hz = (len(table) - 1) / span_s if span_s else None
    return {"samples": table.to_numpy(), "fs_hz": fs_hz, "titles": list(table), "times_s": table.index}


def read_wfdb(path):
    record, stored = (wfdb.rdrecord(str(path.with_suffix("")), physical=one) for one in (True, False))
    assert np.array_equal(np.mod(stored.calc_checksum(), 2**16), np.mod(stored.checksum, 2**16))
    assert stored.init_value == stored.d_signal[0].tolist()
    titles = [f"{name} {unit}" for name, unit in zip(record.sig_name, record.units, strict=True)]
    return {"samples": record.p_signal, "fs_hz": record.fs, "titles": titles}


READERS = {".edf": read_edf, ".csv": read_csv, ".hea": read_wfdb}


def ecg(duration_s=20, fs_hz=250):
    return draw(steady(0.5, duration_s, 70), duration_s, fs_hz)


def assert_holds(back, samples, within):
    wanted = np.reshape(samples, (len(samples), -1))
    assert 0 <= len(back.samples) - len(wanted) < (2 * back.fs_hz if back.path.suffix == ".edf" else 1)
    np.testing.assert_allclose(back.samples[: len(wanted)], wanted, rtol=1e-7, atol=within)


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("fs_hz", [360, 128.5, 249.8731, 1000 / 3, 2000])
def test_two_leads_keep_their_values_gaps_and_rate(exported, suffix, fs_hz):
    samples = np.column_stack([ecg(20.3, fs_hz), 150 - 3 * ecg(20.3, fs_hz)])
    samples[700:1500] = samples[1800] = samples[:100, 1] = np.nan
    back = exported(suffix, samples, fs_hz)
    assert_holds(back, samples, within=0.0006)
    assert back.fs_hz == pytest.approx(fs_hz, rel=1e-7 if suffix == ".csv" else 1e-8)
    assert [("II" in title, "V1" in title, "mV" in title) for title in back.titles] == [(1, 0, 1), (0, 1, 1)]


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("gain", [200, 400, 1000])
def test_a_signal_of_whole_steps_comes_back_unchanged(exported, suffix, gain):
    samples = np.round(gain * ecg()) / gain
    assert_holds(exported(suffix, samples), samples, within=1e-7)


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("level", [512, 40_000, -8_000_000])
def test_counts_stay_counts(exported, suffix, level):
    counts = np.round(level + 300 * ecg())
    back = exported(suffix, counts, calibrated=False)
    assert_holds(back, counts, within=1e-6)
    assert "mV" not in back.titles[0]
    with open_source(str(back.path), SourceOptions()) as source:
        assert not source.info.calibrated
        assert np.array_equal(np.diff(source.read().samples[:1000, 0]), np.diff(counts[:1000]))


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("samples", [np.zeros(600), np.full(600, np.nan), np.array([0.5, 0.25])])
def test_a_signal_with_nothing_in_it_is_still_a_file(exported, suffix, samples):
    assert_holds(exported(suffix, samples), samples, within=1e-9)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_one_wild_sample_does_not_cost_the_rest_their_detail(exported, suffix):
    samples = ecg()
    samples[1000] = 50_000
    back = exported(suffix, samples)
    if suffix == ".edf":
        samples[1000] = np.nan
        assert "left as gaps: 1;" in back.said
    assert_holds(back, samples, within=0.0001)


def test_a_range_too_wide_for_16_bits_is_said_in_edf_and_kept_in_wfdb(exported):
    counts = np.round(5000 * ecg() + np.linspace(0, 3e6, 5000))
    assert_holds(exported(".hea", counts, calibrated=False), counts, within=0)
    back = exported(".edf", counts, calibrated=False)
    assert "rounded to steps of 50 counts" in back.said
    assert_holds(back, counts, within=25.001)


@pytest.mark.parametrize("suffix", [".edf", ".hea"])
def test_a_long_signal_is_whole_across_the_pieces_in_which_it_is_written(exported, suffix):
    samples = np.tile(np.round(200 * ecg(60)) / 200, 20)
    samples[131_000:131_200], samples[-1] = np.nan, 9.995
    back = exported(suffix, samples)
    assert_holds(back, samples, within=1e-6)
    if suffix == ".edf":
        assert [note[:2] for note in back.notes if note[2] == "BAD_ACQ_SKIP"] == [(524, 0.8)]


def test_edf_annotates_alarms_and_gaps_on_its_own_clock(exported):
    lead = draw(steady(0.5, 20, 60) + steady(30, 50, 60), 50.5)
    samples = np.column_stack([lead, lead])
    samples[40 * 250 : 43 * 250] = samples[250:500, 1] = np.nan
    notes = exported(".edf", samples, start_s=1000).notes
    ((onset_s, duration_s, _),) = [note for note in notes if note[2] == "asystole: Asystole"]
    assert (onset_s, onset_s + duration_s) == pytest.approx((19.5, 30), abs=2)
    assert any(text.startswith("no_data") for _, _, text in notes)
    assert {(1, 1, "No signal in V1"), (40, 3, "BAD_ACQ_SKIP"), (50.5, 0.5, "BAD_ACQ_SKIP")} <= set(notes)


def test_edf_holds_more_annotations_than_records(exported):
    samples = ecg(10)
    samples[1250::50] = np.nan
    onsets_s = [onset_s for onset_s, _, text in exported(".edf", samples).notes if text == "BAD_ACQ_SKIP"]
    assert onsets_s == pytest.approx(np.arange(5, 10, 0.2))


def test_csv_keeps_the_signal_time(exported):
    assert list(exported(".csv", ecg(), start_s=100).times_s[:2]) == [100, 100.004]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_lead_name_stays_text(exported, suffix):
    leads = ('=cmd|"x",#1;=2', "Dérivation 心電 with a long name")
    samples = np.column_stack([ecg(), ecg()])
    back = exported(suffix, samples, leads=leads)
    assert_holds(back, samples, within=0.0001)
    if suffix == ".csv":
        titles = next(csv.reader(back.path.open(encoding="utf-8-sig")))
        assert titles[1:] == ['ECG =cmd|"x",#1 =2 (mV)', f"{leads[1]} (mV)"]
