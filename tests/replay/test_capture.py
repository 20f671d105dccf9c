import struct

import numpy as np
import pytest

from drivers import BOARD_NAMES
from drivers.blocks import join
from drivers.source import Origin, SourceError, SourceOptions
from replay import open_source
from tests.support.signals import draw, steady
from tests.support.wire import frames, protocentral_envelope, values_of, wave

VALUES = wave(12_000)


def read(path, **options):
    with open_source(str(path), SourceOptions(**options)) as source:
        return source.info, join(list(iter(source.read, None)))


@pytest.fixture
def capture(tmp_path):
    def write(board):
        path = tmp_path / "capture.bin"
        path.write_bytes(b"booting\r\n" + b"".join(frames(board, VALUES)))
        return path

    return write


@pytest.mark.parametrize("board", BOARD_NAMES)
@pytest.mark.parametrize("named", [True, False])
def test_a_capture_of_any_board_is_read_whole(capture, board, named):
    info, block = read(capture(board), board=board if named else "auto", fs_hz=500, gain_counts_per_mv=2)
    assert (info.name, info.origin, info.fs_hz, info.calibrated) == ("capture", Origin.REPLAY, 500, True)
    assert values_of(block) == [value / 2 for value in VALUES]


def test_an_assumed_rate_is_said_aloud(capture):
    info, _ = read(capture("p2"), board="p2")
    assert "250 Hz (this board's usual rate" in info.summary
    assert not info.calibrated


@pytest.mark.parametrize("board", ["text", "chords"])
def test_a_rate_that_could_be_anything_must_be_given(capture, board):
    with pytest.raises(SourceError, match="--fs"):
        read(capture(board), board=board)


def test_the_wrong_board_names_the_right_one(capture):
    with pytest.raises(SourceError, match="--board p2"):
        read(capture("p2"), board="cyton")


@pytest.mark.parametrize(("content", "cause"), [(b"", "empty"), (b"%PDF" * 500, "no samples")])
def test_an_empty_or_foreign_file_is_refused(tmp_path, content, cause):
    (tmp_path / "x.bin").write_bytes(content)
    with pytest.raises(SourceError, match=cause):
        read(tmp_path / "x.bin", board="p2")


@pytest.mark.parametrize("name", ["sinus", "svt", "vf", "asystole", "hum_only"])
def test_real_p2_captures_start_at_their_first_real_sample(data_dir, name):
    path = data_dir / "user-files" / f"p2_{name}.bin"
    _, block = read(path, board="p2")
    stuck = 0 if name == "hum_only" else 376
    assert 0 < path.stat().st_size // 17 - stuck - len(block) <= 20
    assert not block.states.any()
    assert np.ptp(block.samples[:50]) > 0


@pytest.mark.parametrize("line", ['{{"t": {ms}, "ecg": {v}}}', '{{"fs": 360, "ecg": {v}}}'])
def test_json_lines_tell_their_own_rate(tmp_path, line):
    path = tmp_path / "board.log"
    path.write_text("".join(line.format(ms=i * 1000 // 360, v=v) + "\n" for i, v in enumerate(VALUES)))
    info, block = read(path, board="text")
    assert (info.fs_hz, values_of(block)) == (360, VALUES)


@pytest.mark.parametrize(("gain", "word"), [(2_684_355, "small"), (41, "large")])
def test_a_gain_that_no_heart_fits_is_refused(tmp_path, gain, word):
    codes = np.rint(10_486 * np.ravel(draw(steady(0.5, 10, 70), 10, fs_hz=128))).astype(int)
    path = tmp_path / "healthypi.bin"
    path.write_bytes(b"".join(protocentral_envelope(struct.pack("<i18x", code)) for code in codes))
    with pytest.raises(SourceError, match=f"--gain {gain} makes .* impossibly {word}"):
        read(path, board="protocentral", gain_counts_per_mv=gain)
    assert len(read(path, board="protocentral", gain_counts_per_mv=10_486)[1]) == len(codes)
