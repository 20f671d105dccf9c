"""The opening commands, against scripted replies."""

import pytest

from drivers.protocols import PROTOCOLS
from drivers.source import SourceError, SourceOptions
from tests.support.wire import frames, wave


def converse(board, replies, **options):
    """Everything sent, the start command included, and how the dialogue ended."""
    dialogue, sent, reply = PROTOCOLS[board].dialogue(SourceOptions(**options)), b"", None
    while True:
        try:
            step = dialogue.send(reply)
        except StopIteration as ending:
            return sent + ending.value.start, ending.value
        sent += step.send
        reply = replies.get(step.send, b"")


def test_a_cyton_is_stopped_reset_set_up_and_started():
    sent, started = converse("cyton", {b"v": b"OpenBCI V3\n$$$"}, lead="ch3")
    assert (sent, started.stop) == (b"svc1245678x3060100Xb", b"s")


@pytest.mark.parametrize("reply", [b"", b"Failure: Communications timeout - Device failed to poll Host$$$"])
def test_a_dongle_without_its_board_is_not_started(reply):
    sent, started = converse("cyton", {b"v": reply})
    assert sent == b"sv"
    assert "switch the board" in started.problem


@pytest.mark.parametrize(("name", "fs_hz"), [(b"UNO-CLONE", 250), (b"NPG-LITE", 500), (b"NEW-BOARD", None)])
def test_the_name_of_a_chords_board_gives_its_rate(name, fs_hz):
    sent, started = converse("chords", {b"WHORU\n": name + b"\r\n"})
    assert (sent, started.stop, started.fs_hz) == (b"WHORU\nSTART\n", b"STOP\n", fs_hz)


def test_early_chords_firmware_that_streams_on_is_told_to_stop():
    sent, _ = converse("chords", {b"WHORU\n": b"".join(frames("chords", wave(50)))})
    assert sent.startswith(b"WHORU\nSTOP\nWHORU\n")


@pytest.mark.parametrize(
    ("options", "commands"),
    [({}, "ff07c309"), ({"fs_hz": 100.0, "lead": "A1"}, "ff078305"), ({"lead": "5"}, "ff07c381")],
)
def test_a_bitalino_is_started_live_on_one_port(options, commands):
    sent, started = converse("bitalino", {b"\x07": b"\x12\xc0BITalino_v5.2\n"}, **options)
    assert (sent.hex(), started.stop) == (commands, b"\xff")


def test_an_old_bitalino_has_another_stop_command():
    assert converse("bitalino", {b"\x07": b"BITalino_v3.1\n"})[1].stop == b"\0"


def test_a_bitalino_refuses_a_rate_it_does_not_have():
    with pytest.raises(SourceError, match="--fs 1000 or --fs 100"):
        converse("bitalino", {}, fs_hz=250.0)
