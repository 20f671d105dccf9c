"""Sound files and BIOPAC's."""

import struct

import bioread
import numpy as np
import pytest
import soundfile

from tests.support.reading import breathing, read_all, refusal, sinus_mv


def test_a_wav_is_read_in_its_own_counts(tmp_path):
    counts = np.round(sinus_mv(8000) * 9000).astype("i2")
    soundfile.write(tmp_path / "a.wav", counts, 8000)
    reading = read_all(tmp_path / "a.wav")
    assert (reading.info.fs_hz, reading.info.calibrated) == (8000, False)
    np.testing.assert_array_equal(reading.first_lead, counts)


@pytest.mark.parametrize(
    ("fs_hz", "subtype", "full_scale"),
    [(22_050, "PCM_16", 2**15), (44_100, "FLOAT", 1000), (192_000, "PCM_24", 2**23)],
)
def test_a_fast_wav_is_brought_down_without_aliases_or_delay(tmp_path, fs_hz, subtype, full_scale):
    whistle = 0.2 * np.sin(2 * np.pi * (2000 + 10) * np.arange(7 * fs_hz) / fs_hz)
    soundfile.write(tmp_path / "a.wav", 0.4 * sinus_mv(fs_hz, 7) + whistle, fs_hz, subtype)
    reading = read_all(tmp_path / "a.wav")
    assert 2000 <= reading.info.fs_hz < 2100
    assert f"brought down from {fs_hz}" in reading.info.summary
    expected = 0.4 * sinus_mv(reading.info.fs_hz, 7)
    np.testing.assert_allclose(reading.first_lead[20:-20] / full_scale, expected[20:-20], atol=0.004)


def test_sound_that_cannot_be_used(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.zeros(1000), 384_000)
    assert "limit of 192,000" in refusal(tmp_path / "a.wav")
    for size in (20, 44):
        (tmp_path / "cut.wav").write_bytes((tmp_path / "a.wav").read_bytes()[:size])
        assert "damaged" in refusal(tmp_path / "cut.wav", fs_hz=1000)


def acq_bytes(fs_hz, channels):
    """An uncompressed file of revision 30, whose channels of 16-bit counts share one rate."""
    parts = [struct.pack("<hIihhhd", 0, 30, 2000, len(channels), 0, 0, 1000 / fs_hz).ljust(2000, b"\0")]
    for number, (name, unit, counts) in enumerate(channels):
        fields = (256, number, name.encode(), unit.encode(), len(counts), 0.001, 0.5)
        parts.append(struct.pack("<ih40s22x20sidd", *fields).ljust(256, b"\0"))
    parts += [struct.pack("<hh", 4, 0), struct.pack("<hh", 2, 2) * len(channels)]
    return (
        b"".join(parts) + np.column_stack([each[2] for each in channels]).astype("<i2").tobytes() + bytes(30)
    )


def test_an_uncompressed_acq_is_scaled_and_hides_names(tmp_path):
    counts = np.tile(np.round(sinus_mv(1000) * 1000), 10)
    breaths = np.tile(breathing(1000) * 1000, 10)
    data = acq_bytes(1000, [("Analog input", "Volts", breaths), ("Jane", "mV", counts)])
    (tmp_path / "a.acq").write_bytes(data)
    reading = read_all(tmp_path / "a.acq")
    assert (reading.info.fs_hz, reading.info.leads, reading.info.calibrated) == (1000, ("channel 2",), True)
    np.testing.assert_allclose(reading.first_lead, counts / 1000 + 0.5, atol=1e-6)
    for size in (10, 2100, 9000):
        (tmp_path / "a.acq").write_bytes(data[:size])
        assert "damaged" in refusal(tmp_path / "a.acq")


def test_a_compressed_acq_equals_bioread(data_dir, tmp_path, capfd):
    path = data_dir / "user-layouts/biopac.acq"
    np.testing.assert_allclose(read_all(path).first_lead, bioread.read(path).channels[1].data, atol=1e-6)
    assert "3.90625 Hz" in refusal(path, lead="2")
    (tmp_path / "cut.acq").write_bytes(path.read_bytes()[:100_000])
    assert "damaged" in refusal(tmp_path / "cut.acq")
    assert not capfd.readouterr().err
