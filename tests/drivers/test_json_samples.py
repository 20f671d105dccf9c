import numpy as np
import pytest

from drivers.json_samples import read_json_samples


@pytest.mark.parametrize(
    ("text", "values", "lead_off", "stamps"),
    [
        ("512", [512], [False], []),
        ("[512, 514]", [512, 514], [False] * 2, []),
        ('{"t": 8, "ecg": 512, "lo": 0}', [512], [False], [8]),
        ('{"leadsOff": true, "bpm": 70, "value": "512", "millis": 8},', [512], [True], [8]),
        ('{"resp": 3, "x": 512, "connected": false}', [512], [True], []),
        ('{"ecg": null, "status": "leads off"}', [np.nan], [True], []),
        ('{"error": "Check electrodes"}', [], [True], []),
        ('{"battery": 80, "ip": "10.0.0.2"}', [], [False], []),
        ('{"timeStamp": 5e17, "hr": 70, "samples": [1, -2]}', [1, -2], [False] * 2, [5e17]),
        ('{"acc": [7, 8, 9], "data": {"ecg": {"values": [1, 2]}}}', [1, 2], [False] * 2, []),
        ('[{"ts": 0, "v": 1, "lo": 0}, {"ts": 4, "v": 2, "lo": 1}]', [1, 2], [False, True], [0, 4]),
        ('{"data": [[0, 5], [4, 3], [8, 4]]}', [5, 3, 4], [False] * 3, [0, 4, 8]),
        ('{"ecg": "1,2", "time": "1970-01-01T00:00:02Z"}', [1, 2], [False] * 2, [2]),
    ],
)
def test_the_ecg_its_flag_and_its_time_are_found_under_any_keys(text, values, lead_off, stamps):
    line = read_json_samples(text)
    np.testing.assert_array_equal(line.values, values)
    assert (line.lead_off, line.stamps) == (lead_off, stamps)


def test_a_packet_may_state_its_rate_unit_and_number():
    line = read_json_samples('{"sampleRate": 130, "unit": "uV", "seq": 7, "ppg": [3, 4], "ecg_uv": [1, 2]}')
    assert (line.fs_hz, line.unit, line.counter, list(line.channels)) == (130, "uV", 7, ["ecg_uv", "ppg"])


@pytest.mark.parametrize("text", ['{"ecg": 51', "", "Leads off", b"\xff\xfe\x00", "[" * 100_000])
def test_what_is_not_json_is_none(text):
    assert read_json_samples(text) is None
