import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.source import SampleState, SourceError
from tests.support.wire import decode, p2_frame, values_of, wave

VALUES = wave(300)


def read(lines, end="\r\n", lead=None):
    return decode("text", "".join(f"{line}{end}" for line in lines).encode(), lead=lead)


@pytest.mark.parametrize(
    "form",
    [
        "{v}",
        " {v} ",
        "{v}.00",
        "{v},",
        "ECG:{v}",
        ">ecg:{v}",
        "Label 1:{v}",
        "Resp:{i},ECG: {v}",
        "Min:0 Max:1023 Signal:{v}",
        "0\t1023\t{v}",
        "{v} 7",
        "{ms},{v}",
        "{ms};{v};3",
        "time={ms} value={v}",
        "{host:.3f}:{v}",
        "BPM:72\nECG:{v}",
        "ch1:{i}\nch2:{i}\nLabel 3:{i}\nLabel 4:{i}\nLabel 5:{i}\nECG:{v}",
        "Lo:300 Hi:700 ECG:{v}",
        "LO:0,Signal:{v}",
        '{{"t": {ms}, "ecg": {v}, "lo": 0}}',
        '{{"bpm": {i}, "leadsOn": true, "value": {v}}}',
        "[{ms}, {v}]",
        "[{v}, {i}, 9000]",
    ],
)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_each_form_of_line_gives_the_ecg(form, end):
    lines = [form.format(v=v, i=i % 7, ms=1000 + i * 25 // 9, host=i // 8 / 50) for i, v in enumerate(VALUES)]
    assert values_of(read(lines, end)) == VALUES


@pytest.mark.parametrize("form", ["{:.3f}", "{:+.4e}", "{!r}"])
def test_signed_decimals_are_kept(form):
    millivolts = [(value - 500) / 200 for value in VALUES]
    np.testing.assert_allclose(read(map(form.format, millivolts)).samples[:, 0], millivolts, atol=1e-6)


def test_boot_messages_are_skipped_and_a_title_line_names_the_columns():
    boot = ["ets Jun  8 2016 00:22:57", "rst:0x1 (POWERON_RESET),boot:0x13", "Rate: 250", "Resp:,ECG:"]
    assert values_of(read(boot + [f"{i % 5},{v}" for i, v in enumerate(VALUES)])) == VALUES


def test_messages_among_the_samples_take_no_time():
    assert values_of(read([*VALUES[:50], "BPM: 72", "", "battery is low", *VALUES[50:]])) == VALUES


@pytest.mark.parametrize("lead", ["b", "B", "1"])
def test_a_lead_is_chosen_by_label_or_index(lead):
    assert values_of(read([f"a:{i % 5} b:{v}" for i, v in enumerate(VALUES)], lead=lead)) == VALUES


def test_an_unknown_lead_lists_the_labels():
    with pytest.raises(SourceError, match="one of a, b"):
        read([f"a:1 b:{value}" for value in VALUES], lead="V5")


@pytest.mark.parametrize(
    "mark", ["!", "1234,!", "Leads off!", "! Check electrodes", "LO:1", "Électrode débranchée"]
)
@pytest.mark.parametrize("before", [0, 5, 100])
def test_lead_off_lines_are_never_values(mark, before):
    block = read([*VALUES[:before], *[mark] * 50, *VALUES])
    assert block.states[before : before + 50].tolist() == [SampleState.LEAD_OFF] * 50
    assert values_of(block)[before + 50 :] == VALUES


@pytest.mark.parametrize(
    ("damaged", "samples"),
    [("57", 1), ("2", 1), ("572596", 2), ("57596", 2), ("5?2", 1), ("nan", 1), ("1e999", 1), ("9" * 900, 1)],
)
def test_cut_and_run_together_numbers_are_lost_not_spikes(damaged, samples):
    block = read([*VALUES, 570, 571, damaged, 590, 591])
    assert values_of(block)[300:] == [570, 571, *[None] * samples, 590, 591]


def test_a_first_line_cut_by_opening_the_port_is_no_spike():
    assert values_of(read([12, *VALUES])) == [VALUES[0], *VALUES]


@pytest.mark.parametrize(
    "values",
    [
        [0] * 40 + [0, 900, 30] + [2, -3] * 20 + [-40, 950, -60, 1],  # R waves one sample wide
        [512] * 40 + [0] * 9 + [4095] * 9 + [512] * 9,  # rails
        [340] * 40 + [250, 60, 8, 90, 300] + [340] * 9,  # a deep S wave
        [340] * 40 + [250, 45, 240] + [340] * 9,  # an inverted R wave at a low rate
    ],
)
def test_steep_real_signals_are_not_taken_for_damage(values):
    assert values_of(read(values)) == values


def test_board_time_counts_lost_lines():
    lines = [f"{i * 25 // 9},{value}" for i, value in enumerate(VALUES) if not 200 <= i < 210]
    assert values_of(read(lines)) == [*VALUES[:200], *[None] * 10, *VALUES[210:]]


def test_a_cut_time_stamp_invents_no_gap():
    lines = [f"{4 * i if i != 200 else 80},{value}" for i, value in enumerate(VALUES)]
    assert values_of(read(lines)) == VALUES


def test_p2_frames_printed_in_hex_are_not_samples():
    assert not len(read(f"{byte:X}" for index in range(100) for byte in p2_frame(index, 0x0212)))


@given(st.lists(st.text("0123456789.,:;-+eE! \tab", max_size=12), max_size=200), st.sampled_from(["", "9,"]))
def test_any_lines_give_finite_values_or_none(lines, prefix):
    block = read([*(f"{prefix}{value}" for value in VALUES), *lines])
    assert np.isfinite(block.samples[block.states == SampleState.OK]).all()


def test_a_real_log_with_host_times_and_damage_stays_in_range(data_dir):
    log = (data_dir / "user-files" / "arduino_hosttime_colon_a.txt").read_bytes()
    block = decode("text", log)
    assert np.mean(block.states == SampleState.OK) > 0.99
    assert len(block) == pytest.approx(log.count(b"\n"), rel=0.01)
    assert np.nanmax(block.samples) <= 1023


@given(
    counts=st.lists(st.sampled_from([5, 57, 99, 300, 512, 570, 1023, 1140, 2600, 5200, 572596]), max_size=60),
    lines_at_once=st.integers(1, 6),
)
def test_calm_chunks_leave_the_same_values_suspect_as_single_lines_do(counts, lines_at_once):
    lines = [b"%d\r\n" % count for count in [512] * 30 + counts]
    chunks = (b"".join(lines[first : first + lines_at_once]) for first in range(0, len(lines), lines_at_once))
    np.testing.assert_array_equal(decode("text", *chunks).samples, decode("text", b"".join(lines)).samples)
