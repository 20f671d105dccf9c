"""JSON lines, and tables with a list of samples in a cell."""

import gzip
import json

import numpy as np
import pytest

from drivers.source import SampleState
from tests.support.reading import breathing, read_all, refusal, sinus_mv

COUNTS = np.round(sinus_mv(250, 6) * 400 + 2048).astype(int).tolist()
BREATHS = np.round(breathing(250, 6) * 900).astype(int).tolist()
OFF = range(600, 900)


def write(tmp_path, lines, name="log.jsonl"):
    (tmp_path / name).write_text(
        "\n".join(each if isinstance(each, str) else json.dumps(each) for each in lines)
    )
    return tmp_path / name


def packets(size, values=COUNTS):
    return [(first, values[first : first + size]) for first in range(0, len(values), size)]


OBJECTS = {
    "flag": lambda n, c: {"t": 5000 + 4 * n, "ecg": c, "lo": int(n in OFF)},
    "other keys and order": lambda n, c: {"leadsOff": n in OFF, "value": c, "micros": 4000 * n},
    "flag the other way": lambda n, c: {"ts": 1.7e9 + n / 250, "adc": c, "connected": n not in OFF},
    "nested, with a rate": lambda n, c: {"fs": 250, "data": {"ecg": c, "lo_plus": 0, "lo_minus": n in OFF}},
    "no value while off": lambda n, c: (
        {"millis": 4 * n} | ({"status": "leads off"} if n in OFF else {"ecg": c})
    ),
    "words while off": lambda n, c: "Leads off!" if n in OFF else {"millis": 4 * n, "ecg": c},
    "unknown keys": lambda n, c: {"q": BREATHS[n], "w": c, "m": 70 + 4 * n, "lo": n in OFF},
    "dates": lambda n, c: {"time": f"2024-01-01T08:00:{n / 250:06.3f}Z", "ecg": c, "lo": n in OFF},
    "after the monitor's clock": lambda n, c: (
        f"12:00:{n / 250:06.3f} -> " + json.dumps({"v": c, "lo": n in OFF})
    ),
    "a list of channels": lambda n, c: {"t": 4 * n, "data": [BREATHS[n], c, 7], "lo": n in OFF},
    "after a topic": lambda n, c: "ward/1 " + json.dumps({"t": 4 * n, "ecg": c, "lo": n in OFF}),
    "printed by Python": lambda n, c: str({"t": 4 * n, "ecg": c, "lo": n in OFF}),
}


@pytest.mark.parametrize("name", OBJECTS)
def test_an_object_for_each_sample(tmp_path, name):
    lines = ["rst:0x1 (POWERON_RESET)", *(OBJECTS[name](n, count) for n, count in enumerate(COUNTS))]
    lines.insert(300, {"battery": 3.7, "owner": "Jane"})
    reading = read_all(write(tmp_path, [*lines, '{"t": 99']))
    is_off = np.isin(range(len(COUNTS)), OFF)
    assert reading.info.fs_hz == 250
    np.testing.assert_array_equal(reading.first_lead, np.where(is_off, np.nan, COUNTS))
    np.testing.assert_array_equal(reading.states, is_off * SampleState.LEAD_OFF)


PACKETS = {
    "stamp of the last sample": lambda n, v: {
        "timeStamp": 6 * 10**17 + 4_000_000 * (n + len(v)),
        "samples": v,
    },
    "stamp of the first sample": lambda n, v: {"data": v, "hr": 70, "t_ms": 4 * n},
    "stamp under an unknown key": lambda n, v: {"when": 4 * n, "ecg": v},
    "among another sensor's": lambda n, v: "\n".join(
        json.dumps({"type": kind, "t": 4 * n, "samples": each})
        for kind, each in (("ecg", v), ("acc", [9] * 30))
    ),
    "rate and counter": lambda n, v: {"seq": n // 73, "sampleRate": 250, "ecg": v},
    "beside another signal": lambda n, v: {"ts": n / 250, "a": BREATHS[n : n + len(v)], "b": v},
    "objects in a packet": lambda n, v: {"samples": [{"t": 4 * (n + k), "v": c} for k, c in enumerate(v)]},
}


@pytest.mark.parametrize("name", PACKETS)
def test_a_lost_packet_is_a_gap_of_its_length(tmp_path, name):
    reading = read_all(write(tmp_path, (PACKETS[name](n, values) for n, values in packets(73) if n != 730)))
    assert reading.info.fs_hz == 250
    np.testing.assert_array_equal(reading.first_lead, [*COUNTS[:730], *[np.nan] * 73, *COUNTS[803:]])


def test_packets_stamped_on_arrival_change_no_sample(tmp_path):
    counts = np.round(sinus_mv(130, 14) * 400).tolist()
    delays_s = np.random.default_rng(1).exponential(0.03, len(counts))
    lines = ({"time": (n + len(v)) / 130 + delays_s[n], "ecg": v} for n, v in packets(73, counts))
    reading = read_all(write(tmp_path, lines))
    assert reading.info.fs_hz == pytest.approx(130, rel=0.005)
    np.testing.assert_array_equal(reading.first_lead, counts)


@pytest.mark.parametrize(
    "lines",
    [
        [values for _, values in packets(25)],
        [{"name": "Jane", "signal": COUNTS}],
        json.dumps([{"ecg": count} for count in COUNTS], indent=1).splitlines(),
        ["[", *(f'{{"ecg": {count}}},' for count in COUNTS), "]"],
        ["device,samples", *(f'x,"{values}"' for _, values in packets(25))],
    ],
    ids=["bare packets", "one object", "one array", "an array in lines", "packets in cells"],
)
def test_other_shapes_need_only_a_rate(tmp_path, lines):
    assert "--fs" in refusal(write(tmp_path, lines))
    np.testing.assert_array_equal(read_all(write(tmp_path, lines), fs_hz=250).first_lead, COUNTS)


def test_packed_lines_with_a_unit_and_two_leads(tmp_path):
    lines = ({"V1": [-c for c in v], "II": v, "unit": "uV", "fs": 250} for _, v in packets(50))
    (tmp_path / "log.gz").write_bytes(gzip.compress(write(tmp_path, lines).read_bytes()))
    reading = read_all(tmp_path / "log.gz")
    assert (reading.info.leads, reading.info.calibrated) == (("II", "V1"), True)
    np.testing.assert_allclose(reading.samples, np.outer(COUNTS, [0.001, -0.001]), atol=1e-6)


def test_json_without_samples_or_with_many_broken_lines_is_refused(tmp_path):
    assert "no samples" in refusal(write(tmp_path, [{"name": "Jane", "hr": 70}] * 50))
    lines = [{"t": 4 * n, "ecg": count} for n, count in enumerate(COUNTS)]
    assert "first at line 1501" in refusal(write(tmp_path, [*lines, *['{"t": 1, "ec'] * 400]))


def listed(values, mark=","):
    return mark.join(map(str, values))


@pytest.mark.parametrize(
    ("titles", "row"),
    [
        (
            "date,type,frequency,duration,signal,doctor_name",
            f'"1970-01-01 08:00",1,250,6,"{listed(COUNTS)}",Jane',
        ),
        ("signal,wearposition,Sampling frequency (Hz)", f'"{COUNTS}",1,250'),
        ("date;Abtastrate;EKG", f"1.1.1970;250 Hz;{listed(COUNTS)}"),
        ("sampleRate\tdata", f"250.0\t{listed(COUNTS, ' ')}"),
        ("fs,ecg,note", f"250,{COUNTS},poor contact"),
        ("frequency,250", f'signal,"{listed(COUNTS)}"'),
        ("date,frequency,signal\n1.1.1970,250,", f'2.1.1970,250,"{listed(COUNTS)}"'),
        ("note,fs,ecg", f'"two\nlines",250,"{COUNTS}"'),
    ],
    ids=range(8),
)
def test_a_signal_in_one_cell(tmp_path, titles, row):
    reading = read_all(write(tmp_path, [titles, row], "signal.csv"))
    assert reading.info.fs_hz == 250
    assert not reading.states.any()
    np.testing.assert_array_equal(reading.first_lead, COUNTS)


def test_the_user_chooses_among_several_recordings(tmp_path):
    signals = {fs_hz: np.round(sinus_mv(fs_hz, 14) * 1000).astype(int) for fs_hz in (300, 2000)}
    rows = (f'Jane,{fs_hz},"{listed(values)}"' for fs_hz, values in signals.items())
    path = write(tmp_path, ["name,frequency,signal", *rows], "signal.csv")
    for lead in (None, "2", "II"):
        assert "2 recordings, one in each row; choose one with --lead" in refusal(path, lead=lead)
    for row, (fs_hz, values) in enumerate(signals.items()):
        reading = read_all(path, lead=str(row))
        assert reading.info.fs_hz == fs_hz
        assert f"recording {row} of 0 to 1" in reading.info.summary
        np.testing.assert_array_equal(reading.first_lead, values)
