"""One signal, laid out as many devices and programs write it, must come back the same."""

import json

import numpy as np
import pytest

from tests.support.reading import ecg_mv, read_all

TIMES_S = np.arange(1500) / 250
MV, V1_MV = ecg_mv(TIMES_S), ecg_mv(TIMES_S, lead=1)
UV = np.round(MV * 1000).astype(int)
COUNTS = UV + 800
SINE = np.round(500 + 300 * np.sin(7 * TIMES_S)).astype(int)
PERSON = 'Name,Jane Doe\nDate of Birth,"1 Jan 1970"\n'


def fields(n):
    s = TIMES_S[n]
    times = {
        "s": s,
        "ms": 4 * n,
        "minutes": s / 60,
        "epoch": 1577880000 + s,
        "ns": 15 * 10**17 + 4_000_000 * n,
    }
    clocks = {"clock": f"{s:06.3f}", "night": f"23:59:{57 + s:06.3f}" if s < 3 else f"00:00:{s - 3:06.3f}"}
    counters = {"n": n, "seq": n % 16, "byte": n % 256}
    values = {"mv": MV[n], "uv": UV[n], "v": MV[n] / 1000, "c": COUNTS[n], "v1": V1_MV[n], "sine": SINE[n]}
    return times | clocks | counters | values


def table(head, row, tail=""):
    """Fill in the template `row` for each sample."""
    return head + "".join(row.format(**each) + "\n" for each in ROWS) + tail


def commas(text):
    return text.replace(".", ",")


def opensignals(sensors):
    device = {
        "sensor": sensors,
        "column": ["nSeq", "I1", "A1", "A2"],
        "label": ["A1", "A2"],
        "sampling rate": 250,
        "comments": "Jane Doe",
    }
    head = f"# OpenSignals Text File Format. Version 1\n# {json.dumps({'00:01': device})}\n# EndOfHeader\n"
    return table(head, "{seq}\t0\t{sine}\t{c}\t")


ROWS = [fields(n) for n in range(len(TIMES_S))]

IN_MV = {
    "watch": table(PERSON + "Sample Rate,250 hertz\n\n\nLead,Lead I\nUnit,µV\n\n", "{uv}.0"),
    "watch in French": commas(
        table("Nom;Jane Doe\nFréquence d’échantillonnage;250.0 hertz\nUnité;µV\n", "{uv}.0")
    ),
    "watch in Swedish": table("Namn,Jane Doe\nSamplingsfrekvens,250 hertz\nEnhet,µV\n", '"{uv},0"'),
    "watch in Japanese": table("名前,Jane Doe\nサンプルレート,250ヘルツ\n単位,µV\n\n", "{uv}"),
    "watch cut by a spreadsheet": table("Messrate;250;000 Hertz\nEinheit;mV\n;\n", "{mv:.3f}").replace(
        ".", ";"
    ),
    "filter before the rate": table("Low-pass filter: 150 Hz\nRecorded at 250 Hz\nUnits: mV\n", "{mv}"),
    "rates of two sensors": table("ACC sample rate: 200\nECG sample rate: 250\nECG (mV)\n", "{mv}"),
    "strap logger": table(
        "Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV]\n",
        "2020-01-01T12:00:{clock};{ns};{ms}.0;{uv}",
    ),
    "strap with another sensor's rows": table("time,ecg_mV,hr\n", "{s:.3f},{mv},\n{s:.3f},,70"),
    "wearable with four title rows": table(
        '"sep=\t"\nUnit_Timestamp\tUnit_ECG_EMG_Status1\tUnit_ECG_LL-RA_24BIT\nCAL\tCAL\tCAL\nms\tno_units\tmV\n',
        "{ms}\t128\t{mv}\t",
    ),
    "laboratory recorder": table("Interval=\t0.004 s\nChannelTitle=\tECG\nUnitName=\tmV\n", "{s:.3f}\t{mv}"),
    "interval for each sample": table("Jane Doe.acq\n4 msec/sample\n1 channels\nECG (mV)\n", "{mv}"),
    "PhysioNet by sample": table("'Sample interval','V1','MLII'\n'0.004 sec','mV','mV'\n", "{n},{v1},{mv}"),
    "PhysioNet by date": table(
        "'Time and date','II'\n'hh:mm:ss.mmm dd/mm/yyyy','mV'\n", "'[12:00:{clock} 01/01/2020]',{mv}"
    ),
    "padded with spaces": table(
        "   Elapsed time    MLII      V1\n      (seconds)    (mV)    (mV)\n", "{s:15.3f}{mv:8.3f}{v1:8.3f}"
    ),
    "titles with spaces": table("Time (s) ECG (mV)\n", "{s:.3f} {mv}"),
    "volts": table("t [s],ECG [V]\n", "{s:.3f},{v:.3e}"),
    "minutes": table("Time (min),ECG (mV)\n", "{minutes:.8f},{mv}"),
    "German spreadsheet": commas(table("Patient;Jane Doe\n;\nZeit (s);EKG (mV)\n", "{s:.3f};{mv}", ";\n;\n")),
    "quoted decimal commas": commas(table("time,ecg (mV)\n", '"{s:.3f}","{mv}"')),
    "decimal commas and spaces": commas(table("t/s U/mV\n", "{s:.3f} {mv}")),
    "lines in quotes": table('"time,ECG (mV)"\n', '"{s:.3f},{mv}"'),
    "units in the cells": table("", "{ms} ms,{mv} mV"),
    "pandas": table(",time,ecg_mv\n", "{n},2020-01-01 12:00:{clock}+00:00,{mv}"),
    "pandas time spans": table("time,ECG (mV)\n", "0 days 00:00:{clock},{mv}"),
    "R": table('"time" "ecg_mV"\n', '"{n}" {s:.3f} {mv}'),
    "numpy": table("# time_s ecg_mv\n", "{s:.18e} {mv:.18e}"),
    "across midnight": table("time,ECG (mV)\n", "{night},{mv}"),
    "time last, with a name in every row": table(
        "subject,Jane Doe ECG (mV),time\n", "Jane Doe,{mv},{epoch:.3f}"
    ),
    "markdown": table("| ms | ECG (mV) |\n|---|---|\n", "| {ms} | {mv} |"),
    "footer and empty rows": table("time,ECG (mV)\n\n", "{s:.3f},{mv}\n", "End of Jane Doe's record\n"),
    "older OpenBCI": table(
        "%OpenBCI Raw EEG Data\n%Number of channels = 2\n%Sample Rate = 250.0 Hz\n",
        "{byte}, {uv}.00, 0.00, 0.040, 12:00:{clock}",
    ),
    "signals in rows": "time,"
    + ",".join(f"{s:.3f}" for s in TIMES_S)
    + "\nII (mV),"
    + ",".join(map(str, MV)),
}

IN_COUNTS = {
    "board time": table("", "{ms},{c}"),
    "board time in µs": table("ets Jun  8 2016 00:22:57\nrst:0x1 (POWERON_RESET)\n", "{ms}000\t{c}"),
    "host time": table("0.000:\n", "{s:.3f}:{c}"),
    "serial monitor": table("", "12:00:{clock} -> {c}"),
    "serial monitor with labels": table("", "12:00:{clock} -> Pulse:{sine},ECG:{c}"),
    "labels with spaces": table("", "Time: {ms} ECG: {c}"),
    "titled as a heart rate": table("millis,HeartRate\n", "{ms},{c}"),
    "lead-off pins": table("millis,LO+,LO-,value\n", "{ms},0,0,{c}"),
    "untitled, beside a sine": table("", "{ms},{sine},{c}"),
    "printed tuples": table("", "({epoch:.3f}, {c})"),
    "thousands": table("ms;adc\n", "{ms:,};{c:,}"),
    "thousands with points": table("ms;adc\n", "{ms:,};{c:,}").replace(",", "."),
    "OpenSignals": opensignals(["RESP", "ECG"]),
    "OpenSignals without sensors": opensignals(["RAW", "RAW"]),
}

NEEDING_FS = {
    "bare": table("", "{c}"),
    "under a name": table("Jane Doe\n", "{c}"),
    "under a heading": table("Time series\n", "{c}"),
    "terminated": table("", "{c};"),
    "numbered": table("point,value\n", "{n},{c}"),
    "numbered without titles": table("", "{n},{c}"),
    "plotter": table("", "Label 1:{c}"),
    "labels on lines of their own": table("", ">bpm:70\n>ecg:{c}"),
    "printed bytes": table("", "b'{c}\\r\\n'"),
    "row": ",".join(map(str, COUNTS)),
    "row with spaces": " ".join(map(str, COUNTS)) + "\n",
    "row of decimal commas": ";".join(f"{count},0" for count in COUNTS) + ";",
    "printed list": str(COUNTS.tolist()),
}


def read_text(tmp_path, text, encoding="utf-8", **options):
    path = tmp_path / "export.csv"
    path.write_bytes(text.encode(encoding))
    reading = read_all(path, **options)
    described = repr(reading.info).lower()
    assert "jane" not in described
    assert "1970" not in described
    assert reading.info.fs_hz == 250
    return reading


@pytest.mark.parametrize("name", IN_MV)
def test_files_with_a_unit(tmp_path, name):
    reading = read_text(tmp_path, IN_MV[name])
    assert reading.info.calibrated
    np.testing.assert_allclose(reading.first_lead, MV, atol=1e-6)


@pytest.mark.parametrize("name", [*IN_COUNTS, *NEEDING_FS])
def test_files_in_counts(tmp_path, name):
    reading = read_text(tmp_path, (IN_COUNTS | NEEDING_FS)[name], fs_hz=250 if name in NEEDING_FS else None)
    assert not reading.info.calibrated
    np.testing.assert_array_equal(reading.first_lead, COUNTS)


@pytest.mark.parametrize("line_end", ["\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252", "cp850", "mac-roman"])
def test_windows_and_mac_savings(tmp_path, encoding, line_end):
    text = commas(table("Gerät;Uhr\nZEIT [S];EKG [µV]\n", "{s:.3f};{uv}.0")).replace("\n", line_end)
    np.testing.assert_allclose(read_text(tmp_path, text, encoding).first_lead, MV, atol=1e-6)


def test_second_lead_and_choice_of_lead(tmp_path):
    text = table("time,Resp,V1 (mV),Lead II (uV)\n", "{s:.3f},{sine},{v1},{uv}")
    reading = read_text(tmp_path, text)
    assert reading.info.leads == ("II", "V1")
    np.testing.assert_allclose(reading.samples, np.column_stack((MV, V1_MV)), atol=1e-6)
    for wanted in ("v1", "V1 (mV)", "1"):
        assert read_text(tmp_path, text, lead=wanted).info.leads == ("V1", "II")


def test_gain_calibrates_counts(tmp_path):
    reading = read_text(tmp_path, IN_COUNTS["board time"], gain_counts_per_mv=200)
    assert reading.info.calibrated
    np.testing.assert_allclose(reading.first_lead, COUNTS / 200, rtol=1e-6)


def test_no_unit_is_never_guessed_but_fractions_become_whole_counts(tmp_path):
    reading = read_text(tmp_path, table("time,ecg\n", "{s:.3f},{mv}"))
    assert not reading.info.calibrated
    np.testing.assert_allclose(reading.first_lead, UV, atol=1e-3)


def test_an_amplifiers_volts_are_not_taken_for_the_skins(tmp_path):
    reading = read_text(tmp_path, table("Time (s),Voltage (V)\n", "{s:.3f},{mv}"))
    assert not reading.info.calibrated
    assert "too large" in reading.info.summary
