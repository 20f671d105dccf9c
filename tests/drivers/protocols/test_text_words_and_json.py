"""Words in place of samples, JSON packets and a Wi-Fi board's messages."""

import json
from itertools import groupby, pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.blocks import join
from drivers.protocols.text.decoder import TextDecoder
from drivers.protocols.text.messages import message_as_lines
from drivers.source import SampleState
from tests.support.wire import decode, values_of, wave

VALUES = wave(1000)


def as_bytes(lines):
    return "".join(f"{line}\r\n" for line in lines).encode()


def captured(*pieces):
    decoder = TextDecoder()
    decoder.read_as_capture(250)
    return join([decoder.feed(piece) for piece in pieces])


def runs(lines):
    states = captured(as_bytes(lines)).states.tolist()
    return [(SampleState(state).name, len(list(run))) for state, run in groupby(states)]


def bursts(size):
    return [VALUES[first : first + size] for first in range(0, len(VALUES), size)]


@pytest.mark.parametrize(
    ("words", "state"),
    [
        ("ECG lead error: see that the leads are on", "LEAD_OFF"),
        ('{{"error": "leads off"}}', "LEAD_OFF"),
        ("Hold still please", "NO_DATA"),
        ("waiting {}", "NO_DATA"),
        ("ERR:{}", "NO_DATA"),
    ],
)
def test_words_once_a_sample_keep_their_time(words, state):
    lines = [*VALUES, *map(words.format, range(1250)), *VALUES]
    assert runs(lines) == [("OK", 1000), (state, 1250), ("OK", 1000)]


def test_a_long_run_of_ever_different_words_keeps_its_time():
    assert runs([*VALUES, *["one", "two"] * 200, *VALUES])[1] == ("NO_DATA", 400)


@pytest.mark.parametrize("reports", [3, 50])
def test_reports_now_and_then_show_in_a_capture(reports):
    assert runs([*VALUES, *["Leads off"] * reports, *VALUES])[1] == ("LEAD_OFF", 250)


def test_a_sketch_that_is_known_to_report_once_a_sample_is_counted_exactly():
    assert runs([*VALUES, *["Leads off"] * 500, *VALUES, *["Leads off"] * 9, *VALUES])[3] == ("LEAD_OFF", 9)


@pytest.mark.parametrize("form", ["{0},{1}", '{{"ms": {0}, "ecg": {1}}}'])
def test_time_stamps_give_the_length_of_reports_now_and_then(form):
    lines = [form.format(4 * index, value) for index, value in enumerate(VALUES * 4)]
    lines[1000:3000] = ["Check electrodes"] * 16
    assert runs(lines) == [("OK", 1000), ("LEAD_OFF", 2000), ("OK", 1000)]


@pytest.mark.parametrize("spacing", [1, 50])
def test_values_between_reports_are_lead_off_and_the_reports_take_no_time(spacing):
    loose = ["Leads off", *[1023] * spacing] * (1000 // spacing)
    states = captured(as_bytes([*VALUES, *loose, *VALUES])).states
    assert len(states) == pytest.approx(3000, abs=1)
    assert (states[1001 + spacing : 2000] == SampleState.LEAD_OFF).all()
    assert not states[2020:].any()


def test_a_greeting_and_a_block_of_status_lines_are_no_gap():
    status = ["Battery is fine", "BPM: 72", "Wi-Fi is up"]
    assert runs(["Attach the electrodes", "Check the pads", *VALUES, *status, *VALUES]) == [("OK", 2000)]


@pytest.mark.parametrize(
    ("title", "form"), [("", "ECG:{} LO+:{} LO-:0"), ("ecg,lead_off", "{},{}"), ("", '{{"v": {}, "lo": {}}}')]
)
def test_a_flag_beside_the_value_is_obeyed(title, form):
    lines = [form.format(value, int(400 <= index < 700)) for index, value in enumerate(VALUES)]
    assert runs([title, *lines]) == [("OK", 400), ("LEAD_OFF", 300), ("OK", 300)]


@pytest.mark.parametrize("key", ["seq", "timeStamp"])
def test_a_lost_packet_keeps_its_place(key):
    lines = [json.dumps({key: 7 * index, "samples": burst}) for index, burst in enumerate(bursts(50))]
    del lines[12]
    assert values_of(decode("text", as_bytes(lines))) == [*VALUES[:600], *[None] * 50, *VALUES[650:]]


def test_packets_stamped_when_they_were_sent_invent_no_gap():
    stamps = [100 * index + (90 if index % 4 == 1 else 0) for index in range(40)]
    lines = [json.dumps({"t": stamp, "ecg": burst}) for stamp, burst in zip(stamps, bursts(25), strict=True)]
    assert values_of(decode("text", as_bytes(lines))) == VALUES


@pytest.mark.parametrize(
    ("size", "message"),
    [
        (1, lambda ms, burst: str(burst[0])),
        (1, lambda ms, burst: f"{ms},{burst[0]}"),
        (1, lambda ms, burst: json.dumps({"ecg": burst[0]}, indent=2)),
        (2, lambda ms, burst: ",".join(map(str, burst))),
        (5, lambda ms, burst: " ".join(map(str, burst))),
        (25, lambda ms, burst: "".join(f"{value};" for value in burst) + "\0"),
        (25, lambda ms, burst: ",".join(map(str, [90_000 + ms, *burst]))),
        (25, lambda ms, burst: "\r\n".join(map(str, burst))),
        (25, lambda ms, burst: "\n".join(f"{ms + 4 * index},{value}" for index, value in enumerate(burst))),
        (250, lambda ms, burst: json.dumps(burst)),
        (250, lambda ms, burst: json.dumps({"id": "esp32", "ts": ms, "data": burst}, indent=1)),
        (10, lambda ms, burst: json.dumps([{"value": value} for value in burst])),
    ],
)
def test_each_form_of_message_gives_the_ecg(size, message):
    messages = [message(4 * size * index, burst).encode() for index, burst in enumerate(bursts(size))]
    assert values_of(decode("text", *map(message_as_lines, messages))) == VALUES


def test_a_mark_inside_a_burst_is_one_sample_of_lead_off():
    messages = [",".join(map(str, burst)).encode() for burst in [*bursts(50), [500, "!", "!", 501]]]
    assert decode("text", *map(message_as_lines, messages)).states[-4:].tolist() == [0, 1, 1, 0]


LINES = [
    "512",
    "530",
    "!",
    "Leads off",
    "hello",
    "LO:0",
    "[1,2,3]",
    "[[1,2],[3]]",
    "[]",
    "{}",
    '{"ecg":null}',
]
LINES += ['{"t":1,"ecg":[5,6]}', '{"t":[1,2],"v":[3,4,5],"lo":[0]}', '{"ecg":5,"x":null}', '{"ec', "9,9"]


@given(
    first=st.sampled_from(LINES),
    lines=st.lists(st.tuples(st.sampled_from(LINES), st.integers(1, 30)), max_size=25),
    cuts=st.lists(st.floats(0, 1), max_size=20),
)
def test_no_mixture_or_split_changes_the_output(first, lines, cuts):
    stream = as_bytes([first] * 130 + [line for line, count in lines for _ in range(count)])
    edges = [0, *sorted(int(cut * len(stream)) for cut in cuts), len(stream)]
    whole, split = captured(stream), captured(*(stream[a:b] for a, b in pairwise(edges)))
    assert (values_of(split), split.states.tolist()) == (values_of(whole), whole.states.tolist())
    assert [value is None for value in values_of(whole)] == (whole.states != 0).tolist()
