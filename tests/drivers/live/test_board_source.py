"""Boards on real pseudo-terminals, in real time."""

import errno
import random
import socket
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
import serial

from drivers import open_board
from drivers.live.link import _is_login_terminal, explain_open_error
from drivers.source import Origin, SampleState, SourceError, SourceOptions
from replay.virtual_board.terminal import PseudoTerminal
from tests.support.boards import Bench, ends_with, needs_pty, read_until
from tests.support.signals import draw, steady
from tests.support.wire import FRAMERS, values_of, wave

pytestmark = needs_pty
VALUES = wave(60_000)


@pytest.fixture
def bench(tmp_path):
    with Bench(tmp_path) as bench:
        yield bench


def sending(board):
    return lambda index: FRAMERS[board](index, VALUES[index])


def garbage(index):
    return random.Random(index).randbytes(5)


@pytest.mark.parametrize(("board", "fs_hz"), [("text", 360), ("p2", 256), ("protocentral", 125)])
def test_a_board_is_recognised_and_timed_by_listening_and_no_sample_is_lost(bench, board, fs_hz):
    bench.plug(sending(board), fs_hz)
    with open_board(bench.path, SourceOptions()) as source:
        block = read_until(source, len)
    assert (source.info.origin, source.info.calibrated) == (Origin.LIVE, False)
    assert source.info.fs_hz == pytest.approx(fs_hz, rel=0.02)
    assert values_of(block)[:fs_hz] == VALUES[:fs_hz]
    assert bench.heard == b""


def test_gain_calibrates_and_start_and_duration_cut(bench):
    bench.plug(sending("text"))
    options = SourceOptions(fs_hz=250, gain_counts_per_mv=200, start_s=0.2, duration_s=0.4)
    with open_board(bench.path, options) as source:
        samples = np.concatenate([block.samples[:, 0] for block in iter(source.read, None)])
    assert source.info.calibrated
    np.testing.assert_allclose(samples, np.array(VALUES[50:150]) / 200, rtol=1e-6)


def test_unplugging_gives_no_data_by_the_clock_and_replugging_resumes(bench):
    bench.plug(sending("p2"))
    with open_board(bench.path, SourceOptions(fs_hz=250)) as source:
        first = read_until(source, len)
        start_s = time.monotonic()
        bench.unplug()
        gap = read_until(source, ends_with(SampleState.NO_DATA, 250))
        assert "plug the board back in" in source.faults()["no_data"]
        bench.plug(sending("p2"))
        resumed = read_until(source, ends_with(SampleState.OK, 100))
        assert (len(gap) + len(resumed)) / 250 == pytest.approx(time.monotonic() - start_s, abs=0.5)
        assert source.faults() == {}
    assert not first.states.any()
    assert [value for value in values_of(resumed) if value is not None][:100] == VALUES[:100]


def test_a_silent_port_opens_and_a_late_board_keeps_its_frequencies(bench):
    def ten_hertz_after_a_wait(index):
        return b"%.3f\n" % np.sin(2 * np.pi * 10 * index / 360) if index > 4 * 360 else b""

    bench.plug(ten_hertz_after_a_wait, 360)
    with open_board(bench.path, SourceOptions()) as source:
        assert set(read_until(source, len).states.tolist()) == {SampleState.NO_DATA}
        assert "--board" in source.faults()["no_data"]
        second = round(source.info.fs_hz)
        samples = read_until(source, ends_with(SampleState.OK, second)).samples[-second:, 0]
    assert np.abs(np.fft.rfft(samples)).argmax() == 10
    assert bench.heard == b""


def test_a_board_that_starts_with_its_leads_off_says_so_before_it_can_be_timed(bench):
    bench.plug(lambda index: b"!\r\n" if index < 400 else sending("text")(index))
    with open_board(bench.path, SourceOptions()) as source:
        block = read_until(source, ends_with(SampleState.OK, 100))
    assert np.count_nonzero(block.states == SampleState.LEAD_OFF) / source.info.fs_hz > 1
    assert np.count_nonzero(block.states == SampleState.NO_DATA) / source.info.fs_hz < 0.5


@pytest.mark.parametrize(
    ("words", "every", "state"),
    [(b"Check electrodes\n", 60, SampleState.LEAD_OFF), (b"Hold still\n", 1, SampleState.NO_DATA)],
)
def test_words_in_place_of_samples_show_for_as_long_as_they_last(bench, words, every, state):
    bench.plug(lambda index: words * (index % every == 0) if 100 <= index < 500 else sending("text")(index))
    with open_board(bench.path, SourceOptions(fs_hz=250)) as source:
        during = read_until(source, ends_with(state, 100))
        explanation = source.faults().get("no_data", "")
        after = read_until(source, ends_with(SampleState.OK, 25))
    assert ('"Hold still"' in explanation) == (state is SampleState.NO_DATA)
    assert np.count_nonzero(during.states) + np.count_nonzero(after.states) == pytest.approx(400, abs=150)


def test_an_impossible_gain_is_a_fault_and_changes_no_sample(bench):
    counts = np.rint(512 + 200 * draw(steady(0.5, 20, 70), 20)).astype(int).tolist()
    bench.plug(lambda index: b"%d\n" % counts[index] if index < len(counts) else b"", 10_000)
    with open_board(bench.path, SourceOptions(fs_hz=250, gain_counts_per_mv=51_200)) as source:
        block = read_until(source, lambda block: len(block) >= len(counts))
    assert "impossibly small" in source.faults()["wrong_gain"]
    assert np.nanmax(block.samples) == pytest.approx(max(counts) / 51_200)


def test_a_wrong_fs_is_a_rate_mismatch(bench):
    bench.plug(sending("text"), 360)
    with open_board(bench.path, SourceOptions(fs_hz=250)) as source:
        read_until(source, lambda block: source.faults())
        assert "not 250" in source.faults()["rate_mismatch"]


def test_a_board_too_slow_to_analyse_is_refused(bench):
    bench.plug(sending("text"), 50)
    with pytest.raises(SourceError, match="100 to 20000 are needed"):
        open_board(bench.path, SourceOptions())


def test_garbage_names_the_baud_rate(bench):
    bench.plug(garbage)
    with open_board(bench.path, SourceOptions(baud=9600)) as source:
        assert "at 9600 baud: a wrong baud rate" in source.faults()["no_data"]


def test_the_baud_rate_is_found_by_listening(bench):
    import termios

    bench.plug(lambda index: (sending("text") if bench.baud_constant() == termios.B9600 else garbage)(index))
    with open_board(bench.path, SourceOptions(fs_hz=250)) as source:
        read_until(source, ends_with(SampleState.OK, 50))
    assert (bench.baud_constant(), bench.heard) == (termios.B9600, b"")


@pytest.mark.parametrize(
    ("named", "real"), [("cyton", "chords"), ("chords", "bitalino"), ("bitalino", "text")]
)
def test_another_board_that_is_heard_gets_no_commands(bench, named, real):
    bench.plug(sending(real), 500)
    with pytest.raises(SourceError, match=f"--board {real}"):
        open_board(bench.path, SourceOptions(board=named))
    assert bench.heard == b""


def test_another_board_that_boots_late_ends_the_dialogue(bench):
    bench.plug(lambda index: sending("p2")(index) if index > 250 else b"")
    with pytest.raises(SourceError, match="--board p2"):
        open_board(bench.path, SourceOptions(board="chords"))
    assert bench.heard in (b"", b"WHORU\n")


def test_a_named_board_that_ignores_stop_is_read_as_it_is(bench):
    bench.plug(sending("cyton"))
    with open_board(bench.path, SourceOptions(board="cyton", fs_hz=250)) as source:
        read_until(source, ends_with(SampleState.OK, 50))
    assert (source.info.calibrated, bench.heard) == (True, b"s")


def test_a_pyserial_url_is_a_port():
    def serve(server):
        with server.accept()[0] as client:
            time.sleep(0.5)
            client.sendall(b"".join(map(sending("text"), range(5000))))
            client.recv(1)

    with socket.create_server(("127.0.0.1", 0)) as server:
        thread = threading.Thread(target=serve, args=(server,))
        thread.start()
        with open_board(f"socket://127.0.0.1:{server.getsockname()[1]}", SourceOptions(fs_hz=250)) as source:
            assert values_of(read_until(source, lambda block: len(block) >= 5000)) == VALUES[:5000]
        thread.join()


def test_a_busy_port_names_the_cure(bench):
    bench.plug()
    with serial.Serial(bench.path, exclusive=True), pytest.raises(SourceError, match="busy: close"):
        open_board(bench.path, SourceOptions())


def test_a_missing_port_names_the_cure(bench):
    with pytest.raises(SourceError, match="ecgmon ports"):
        open_board(bench.path, SourceOptions())


def test_a_forbidden_port_names_the_cure():
    error = serial.SerialException(errno.EACCES, "could not open port")  # root cannot provoke a real one
    assert "usermod -aG dialout" in explain_open_error("/dev/ttyNONE", 9600, error)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_pseudo_terminal_that_a_shell_now_owns_is_not_reopened():
    take_terminal = "import sys; tty = open(sys.argv[1]); print(flush=True); sys.stdin.read()"
    with PseudoTerminal() as terminal:
        assert not _is_login_terminal(terminal.path)
        command = [sys.executable, "-c", take_terminal, terminal.path]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen(command, start_new_session=True, **pipes) as shell:
            shell.stdout.readline()
            assert _is_login_terminal(terminal.path)
