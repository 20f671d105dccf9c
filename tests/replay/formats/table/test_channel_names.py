"""Names that stand above a table. The ECG here is flat, so that only its name can find it."""

import numpy as np
import pytest

from tests.support.reading import breathing, pulse_wave, read_all, sinus_mv

RATE = "Sample rate: 250 Hz\n"
ACQ = "Jane Doe ecg.acq\n4 msec/sample\n3 channels\nRSP100C\nVolts\nPPG100C\nVolts\nECG100C\nmV\n"
HEADS = {
    "AcqKnowledge": (ACQ + "CH1\tCH2\tCH3\t\n750\t750\t750\t\n", "{a}\t{b}\t{ecg}\t"),
    "AcqKnowledge with times": (
        ACQ + "min\tCH1\tCH5\tCH9\t\n\t750\t750\t750\t\n",
        "{min}\t{a}\t{b}\t{ecg}\t",
    ),
    "AcqKnowledge through a spreadsheet": (
        ACQ.replace("\n", ";;\n") + "CH1;CH2;CH3\n750;750;750\n",
        "{a};{b};{ecg}",
    ),
    "AcqKnowledge with commas": (
        ACQ + "milliSec,CH1,CH2,CH3,\n,750 samples,750 samples,750 samples,\n",
        "{ms},{a},{b},{ecg},",
    ),
    "AcqKnowledge with own names": (
        "x.acq\n4 msec/sample\n2 channels\nChest\nVolts\nECG (.05 - 150 Hz)\nmV\nCH1\tCH2\n94\t750\n",
        "{a}\t{ecg}",
    ),
    "AcqKnowledge with one channel": (
        "x.acq\n4 msec/sample\n1 channels\nECG100C\nmV\nCH1\t\n750\t\n",
        "{ecg}\t",
    ),
    "LabChart": (
        "Interval=\t0.004 s\nChannelTitle=\tPulse\tECG\nRange=\t10.000 V\t2.000 mV\nUnitName=\tV\tmV\n"
        "TopValue=\t*\t*\nBottomValue=\t*\t*\n",
        "{s}\t{b}\t{ecg}",
    ),
    "LabChart without times": (
        "Interval=\t0.004 s\nChannelTitle=\tECG\tChest\nUnitName=\tmV\tV\n",
        "{ecg}\t{a}",
    ),
    "numbered": (RATE + "# Channel 1: Belt (V)\n# Channel 2: ECG (mV)\n# Jane Doe\n", "{a},{ecg}"),
    "numbered out of order": (RATE + "CH7 = EKG [mV]\nCH2 = Atmung\nCH7;CH2\n", "{ecg};{a}"),
    "numbered on one line": (RATE + "A0: pulse, A1: ECG (mV)\n", "{b} {ecg}"),
    "numbered with units": (
        RATE + "Channel 1 name: Resp\nChannel 1 unit: V\nChannel 2 name: ECG\nChannel 2 unit: mV\n",
        "{a},{ecg}",
    ),
    "numbered with the time": ("Column 1: time\nColumn 2: pulse\nColumn 3: Lead II (mV)\n", "{s},{b},{ecg}"),
    "listed": ("# Signals: Chest, ECG\n# Units: V, mV\n" + RATE, "{a}\t{ecg}"),
    "listed far above": ("time,pleth,ecg (mV)\n" + "a remark\n" * 9 + RATE, "{s},{b},{ecg}"),
    "a line each": (RATE + "Respiration\nV\nPulse\nV\nECG\nmV\n\n", "{a}\t{b}\t{ecg}"),
    "a line each without units": (RATE + "Pleth\nECG (mV)\nch1,ch2\n", "{b},{ecg}"),
}
STANDSTILL_MV = np.round(np.random.default_rng(1).normal(0, 0.004, 750), 4)


def write(tmp_path, head, row, ecg):
    values = enumerate(zip(breathing(250, 3), pulse_wave(250, 3), ecg, strict=True))
    lines = (row.format(s=n / 250, ms=4 * n, min=n / 15_000, a=a, b=b, ecg=e) for n, (a, b, e) in values)
    (tmp_path / "export.txt").write_text(head + "\n".join(lines))
    return tmp_path / "export.txt"


@pytest.mark.parametrize("name", HEADS)
def test_the_named_channel_is_read_with_its_unit(tmp_path, name):
    reading = read_all(write(tmp_path, *HEADS[name], STANDSTILL_MV))
    assert (reading.info.fs_hz, reading.info.calibrated) == (250, True)
    assert "unnamed" not in reading.info.summary
    assert "Jane" not in repr(reading.info)
    np.testing.assert_allclose(reading.first_lead, STANDSTILL_MV, atol=1e-6)


@pytest.mark.parametrize(
    "heading",
    [
        "2 channels\nECG\nmV\nResp\nV\nCH2,CH1\n7.5e2,750.0\n",
        "ECG study\n",
        "ECG recording, Jane\nat rest\n",
        "ecg_rest.acq\nResp\n",
    ],
)
def test_a_mere_mention_or_a_stale_order_names_no_column(tmp_path, heading):
    reading = read_all(write(tmp_path, RATE + heading, "{a},{ecg}", sinus_mv(250, 3)))
    np.testing.assert_allclose(reading.first_lead, sinus_mv(250, 3) * 1000, atol=1e-3)
