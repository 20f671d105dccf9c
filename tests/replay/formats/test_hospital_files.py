"""The files of hospitals and laboratories. tests/replay/test_user_files.py opens a real one of each kind."""

import base64
import json
import struct
import sys
import tracemalloc
from datetime import datetime

import numpy as np
import pytest

from drivers.source import SourceOptions
from replay import open_source
from tests.support.reading import read_all, refusal, sinus_mv
from tests.support.running import ecgmon

COUNTS = np.round(sinus_mv(250, 12) * 200).astype("<i2")  # of 5 µV
NOISE = np.random.default_rng(0).integers(-99, 99, len(COUNTS)).astype("<i2")
NAME, PATIENT_ID = "Wolpertinger", "77120345"
REAL = ["handheld.atc", "hl7_aecg.xml", "holter.ecg", "muse.xml", "philips.xml", "resting.dcm", "strap.xdf"]


def ishne(path, repeats=1):
    header = bytearray(522)
    header[:8], header[28:40], header[108:116] = b"ISHNE1.0", NAME.encode(), PATIENT_ID.encode()
    struct.pack_into("<4I", header, 10, 0, repeats * len(COUNTS), 522, 522)
    struct.pack_into("<15h", header, 132, 2, 3, 1951, 24, 12, 2020, 0, 0, 0, 22, 30, 0, 2, 5, 6)
    struct.pack_into("<2h", header, 206, 1000, 5000)
    struct.pack_into("<H", header, 272, 250)
    path.write_bytes(header + np.column_stack([NOISE, COUNTS]).tobytes() * repeats)
    return path


def muse(path, prologue="", encoding="utf-8"):
    lead = f"""<LeadData><LeadID>II</LeadID><LeadAmplitudeUnitsPerBit>5</LeadAmplitudeUnitsPerBit>
        <LeadAmplitudeUnits>MICROVOLTS</LeadAmplitudeUnits>
        <WaveFormData>{base64.encodebytes(COUNTS.tobytes()).decode()}</WaveFormData></LeadData>"""
    path.write_text(
        f"""<?xml version="1.0" encoding="ISO-8859-1"?>{prologue}<RestingECG><PatientDemographics>
        <PatientID>{PATIENT_ID}</PatientID><PatientLastName>{NAME}</PatientLastName></PatientDemographics>
        <Waveform><WaveformType>Rhythm</WaveformType><SampleBase>250</SampleBase>{lead}</Waveform>
        </RestingECG>""",
        encoding,
    )
    return path


def nested_json(path):
    lead = {"units": "uV", "samples": (5 * COUNTS).tolist()}
    document = {"patient": {"name": NAME, "id": PATIENT_ID}, "data": {"frequency": 250, "ecg": [lead]}}
    path.write_text(json.dumps({"export": document}))
    return path


def assert_is_the_ecg(path):
    reading = read_all(path)
    assert (reading.info.fs_hz, reading.info.calibrated) == (250, True)
    np.testing.assert_allclose(reading.first_lead, COUNTS / 200, atol=1e-5)
    return reading.info


@pytest.mark.parametrize("write", [ishne, muse, nested_json])
def test_a_file_opens_by_its_content_and_its_patient_is_named_nowhere(tmp_path, write):
    assert_is_the_ecg(path := write(tmp_path / "file.ecg"))
    done = [
        ecgmon("analyze", path, "--out", tmp_path, "--csv"),
        ecgmon("report", path, "--out", tmp_path / "out.html"),
        ecgmon("export", path, "--out", tmp_path / "out.edf"),
    ]
    assert [each.returncode for each in done] == [0, 0, 0], [each.stderr for each in done]
    written = [each.read_text("latin-1") for each in tmp_path.iterdir() if each != path]
    for text in written + [each.stdout + each.stderr for each in done]:
        assert NAME not in text
        assert PATIENT_ID not in text


def test_packets_deep_in_json_keep_their_stamps_and_so_their_gaps(tmp_path):
    firsts = [first for first in range(0, len(COUNTS), 20) if not 1000 <= first < 1500]
    packets = [{"ecg": {"Timestamp": 4 * at, "Samples": COUNTS[at : at + 20].tolist()}} for at in firsts]
    (tmp_path / "a.json").write_text(json.dumps({"data": packets}))
    reading = read_all(tmp_path / "a.json")
    assert reading.info.fs_hz == pytest.approx(250)
    assert np.isnan(reading.first_lead).sum() == pytest.approx(500, abs=2)


def test_a_days_holter_is_streamed_and_has_its_clock(tmp_path):
    path = ishne(tmp_path / "day.ecg", repeats=7200)
    read_all(ishne(tmp_path / "warm.ecg"))
    tracemalloc.start()
    with open_source(str(path), SourceOptions()) as source:
        assert sum(map(len, iter(source.read, None))) == 86_400 * 250
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < path.stat().st_size / 4
    assert source.info.clock.at(0) == datetime(2020, 12, 24, 22, 30)


@pytest.mark.parametrize("orientation", ["MULTIPLEXED", "VECTORIZED"])
@pytest.mark.parametrize(("kind", "dtype"), [("INT_16", "<i2"), ("IEEE_FLOAT_32", "<f4")])
def test_brainvision_opens_from_either_file_after_both_were_renamed(tmp_path, orientation, kind, dtype):
    (tmp_path / "new.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=old.eeg\n"
        f"DataOrientation={orientation}\nNumberOfChannels=2\nSamplingInterval=4000\nBinaryFormat={kind}\n"
        "[Channel Infos]\nCh1=Fp1,,0.1,µV\nCh2=ECG,,5,µV\n[Coordinates]\nCh1=1,-90,-72\nCh2=0,0,0\n",
        "cp1252",
        newline="\r\n",
    )
    table = np.array([NOISE, COUNTS], dtype)
    (tmp_path / "new.eeg").write_bytes((table.T if orientation == "MULTIPLEXED" else table).tobytes())
    assert_is_the_ecg(tmp_path / "new.vhdr")
    assert_is_the_ecg(tmp_path / "new.eeg")


def test_xml_may_be_utf_16_and_name_a_dtd_which_is_not_fetched(tmp_path):
    assert_is_the_ecg(muse(tmp_path / "a.xml", '<!DOCTYPE RestingECG SYSTEM "restecg.dtd">', "utf-16"))


@pytest.mark.parametrize("entity", ['"ha"', 'SYSTEM "other.txt"'])
def test_xml_with_entities_is_refused(tmp_path, entity):
    assert "entities" in refusal(muse(tmp_path / "a.xml", f"<!DOCTYPE RestingECG [<!ENTITY a {entity}>]>"))


def test_oversized_xml_is_refused_unread(tmp_path):
    with (path := muse(tmp_path / "a.xml")).open("ab") as file:
        file.truncate(200_000_000)
    assert "limit" in refusal(path)


@pytest.mark.parametrize("name", REAL)
@pytest.mark.parametrize("share", [0.03, 0.6])
def test_a_cut_off_file_is_refused(data_dir, tmp_path, name, share):
    content = (data_dir / "user-reports" / name).read_bytes()
    (tmp_path / name).write_bytes(content[: int(share * len(content))])
    message = refusal(tmp_path / name)
    assert "truncated" in message or "cut short" in message


def test_a_library_that_cannot_load_harms_no_other_format(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyxdf", None)
    monkeypatch.delitem(sys.modules, "replay.formats.channels.xdf", raising=False)
    (tmp_path / "a.xdf").write_bytes(b"XDF:")
    assert "XDF files cannot be loaded" in refusal(tmp_path / "a.xdf")
    assert_is_the_ecg(ishne(tmp_path / "a.ecg"))
