"""A sender's packets are read once each and in order, and nobody else's are."""

import json
from itertools import chain

import pytest

from drivers.protocols.text.decoder import TextDecoder
from tests.support.wire import values_of, wave

VALUES = wave(5000)


def packets(size=25, values=VALUES, **keys):
    """A key's value is a constant, or a function of the packet's number."""
    return [
        json.dumps({key: each(k) if callable(each) else each for key, each in keys.items()} | {"ecg": burst})
        for k, burst in enumerate(values[first : first + size] for first in range(0, len(values), size))
    ]


def read(lines):
    decoder = TextDecoder()
    return values_of(decoder.feed("".join(f"{line}\n" for line in lines).encode())), decoder


@pytest.mark.parametrize("key", ["seq", "t"])
@pytest.mark.parametrize("size", [5, 25, 250])
def test_a_packet_that_comes_twice_is_read_once(key, size):
    assert (
        read(chain.from_iterable([each] * 2 for each in packets(size, **{key: lambda k: 7 * k})))[0] == VALUES
    )


def test_a_queue_that_is_sent_again_is_not_read_again():
    lines = packets(seq=lambda k: k)
    assert read(lines[:120] + lines[40:])[0] == VALUES


def test_stamped_lines_that_come_twice_are_read_once():
    lines = [f"{4 * index},{value}" for index, value in enumerate(VALUES)]
    assert read(lines[:1000] + lines[975:])[0] == VALUES


@pytest.mark.parametrize("late_by", [1, 4])
def test_a_packet_that_is_overtaken_keeps_its_place(late_by):
    lines = packets(seq=lambda k: k)
    for index in range(20, 180, 10):
        lines.insert(index + late_by, lines.pop(index))
    assert read(lines)[0] == VALUES


@pytest.mark.parametrize(
    "keys",
    [
        {"seq": lambda k: (k + 200) % 256},
        {"seq": lambda k: k % 100},
        {"seq": lambda k: k if k < 70 else k - 70},
        {"n": 25},
        {"time": lambda k: k // 10},
        {"id": lambda k: f"message-{k}"},
    ],
)
@pytest.mark.parametrize("values", [VALUES, [512] * 5000])
def test_counters_that_wrap_restart_or_count_something_else_lose_nothing(keys, values):
    found, decoder = read(packets(values=values, **keys))
    if len(set(values)) > 1 or "seq" not in keys or keys["seq"](70) != 0:
        assert found == values
    assert decoder.stranger_count == 0


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ({"device": "a", "seq": lambda k: k}, {"device": "b", "seq": lambda k: k}),
        ({"id": "a"}, {"id": "b"}),
        ({"seq": lambda k: k}, {"seq": lambda k: 5000 + k}),
        ({"seq": lambda k: 900 + k}, {"seq": lambda k: k}),
    ],
)
def test_a_second_sender_is_ignored_and_named_even_when_the_first_falls_silent(ours, theirs):
    first, second = packets(**ours), packets(values=[value + 900 for value in VALUES], **theirs)
    found, decoder = read(
        [*first[:50], *chain(*zip(first[50:150], second[50:150], strict=True)), *second[150:]]
    )
    assert found == VALUES[:3750]
    assert decoder.stranger_count > 140
    assert ('"b" is ignored' in decoder.stranger) == ("seq" not in ours or "device" in ours)
