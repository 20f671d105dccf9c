import threading
import time
from contextlib import contextmanager

import numpy as np
import pytest

from drivers import BOARD_NAMES, open_board
from drivers.blocks import block_of, join
from drivers.source import Block, SampleState, SourceOptions
from replay.virtual_board.electrodes import Electrodes
from replay.virtual_board.firmware import FIRMWARE
from replay.virtual_board.player import play
from replay.virtual_board.terminal import PseudoTerminal
from tests.support import wire
from tests.support.boards import needs_pty, read_until


def electrodes(frequency_hz=5, amplitude=1.0, fs_hz=360, calibrated=True):
    sine = amplitude * np.sin(2 * np.pi * frequency_hz * np.arange(60 * fs_hz) / fs_hz)
    return Electrodes(iter([Block.of(sine)]), fs_hz, calibrated=calibrated)


@contextmanager
def playing(firmware):
    stop = threading.Event()
    with PseudoTerminal() as terminal:
        thread = threading.Thread(target=play, args=(electrodes(), firmware, terminal, stop.is_set))
        thread.start()
        try:
            yield terminal.path
        finally:
            stop.set()
            thread.join()


@needs_pty
@pytest.mark.parametrize("board", BOARD_NAMES)
def test_each_imitation_is_started_read_and_stopped_by_its_driver(board):
    firmware = FIRMWARE[board](360.0)
    runs_free = firmware.streaming
    assert runs_free == (board in ("text", "p2", "protocentral"))
    fs_hz = firmware.fs_hz if runs_free else None
    options = SourceOptions(board=board, fs_hz=fs_hz, gain_counts_per_mv=firmware.counts_per_mv)
    with playing(firmware) as path:
        with open_board(path, options) as source:
            second = round(source.info.fs_hz)
            millivolts = read_until(source, lambda block: len(block) >= second).samples[:second, 0]
        deadline_s = time.monotonic() + 10
        while firmware.streaming != runs_free and time.monotonic() < deadline_s:
            time.sleep(0.01)
        assert firmware.streaming == runs_free
    assert 2 * abs(np.fft.rfft(millivolts)[5]) / second == pytest.approx(1, abs=0.05)


@needs_pty
def test_a_board_that_was_switched_off_and_on_is_started_again():
    firmware = FIRMWARE["chords"](360.0)
    with playing(firmware) as path, open_board(path, SourceOptions(board="chords")) as source:
        firmware.streaming = False
        read_until(source, lambda block: block.states[-1] == SampleState.NO_DATA)
        assert read_until(source, lambda block: block.states[-1] == SampleState.OK).states.any()


def test_any_byte_stops_a_chords_board():
    firmware = FIRMWARE["chords"](360.0)
    assert (firmware.receive(b"START\n"), firmware.streaming) == (b"", True)
    assert (firmware.receive(b"STATUS\n"), firmware.streaming) == (b"RUNNING\r\n", False)


def test_a_bitalino_sends_the_rate_and_channels_asked_for():
    firmware = FIRMWARE["bitalino"](360.0)
    firmware.receive(b"\x83\xfd")
    data = firmware.send(Block.of(np.zeros(50)))
    assert (firmware.fs_hz, len(data)) == (100, 8 * 50)
    assert wire.values_of(wire.decode("bitalino", data)) == [512] * 50


@pytest.mark.parametrize("board", ["text", "cyton", "protocentral"])
def test_a_flat_line_and_lead_off_stay_distinct(board):
    block = block_of(np.zeros(600), [SampleState.OK] * 300 + [SampleState.LEAD_OFF] * 300)
    states = wire.decode(board, FIRMWARE[board](360.0).send(block)).states
    assert (states[:300].any(), states[-1]) == (False, SampleState.LEAD_OFF)


def test_a_slow_board_is_not_given_aliases():
    assert np.abs(electrodes(120, fs_hz=1000).take(500, 125).samples[50:]).max() < 0.02


def test_counts_of_unknown_scale_are_brought_to_the_size_of_an_ecg():
    assert np.ptp(electrodes(amplitude=9e4, calibrated=False).take(720, 360).samples) == pytest.approx(
        1.5, 0.01
    )


def test_every_sample_is_played_and_a_clipped_one_holds_its_neighbour():
    patient = Electrodes(iter([Block.of(np.array([0, 1, np.nan, -1, 0]))]), 360, calibrated=True)
    assert wire.values_of(join(list(iter(lambda: patient.take(2, 360), None)))) == [0, 1, 1, -1, 0]
