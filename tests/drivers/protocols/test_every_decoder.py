"""What holds for all six decoders, whatever the bytes."""

import random
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers import BOARD_NAMES
from drivers.live.listener import Listener
from drivers.protocols import PROTOCOLS
from drivers.source import SampleState
from tests.support.wire import FRAMERS, decode, frames, values_of, wave

every_board = pytest.mark.parametrize("board", BOARD_NAMES)
counted_boards = pytest.mark.parametrize("board", ["p2", "cyton", "chords", "bitalino"])
VALUES = wave(300)

# Where, how many bytes go missing, and what takes their place.
damage = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 80), st.binary(max_size=40)), max_size=8)


def damaged(stream, wounds):
    for where, missing, inserted in wounds:
        start = int(where * len(stream))
        stream = stream[:start] + inserted + stream[start + missing :]
    return stream


def test_every_name_has_a_protocol():
    assert set(BOARD_NAMES) == set(PROTOCOLS)


@every_board
def test_a_clean_stream_is_decoded_from_its_first_sample(board):
    assert values_of(decode(board, b"".join(frames(board, VALUES)))) == VALUES


@every_board
def test_a_byte_at_a_time_is_the_same(board):
    stream = b"".join(frames(board, VALUES[:60]))
    assert values_of(decode(board, *(bytes([byte]) for byte in stream))) == VALUES[:60]


@every_board
@given(wounds=damage, cuts=st.lists(st.floats(0, 1), min_size=1, max_size=40))
def test_no_split_changes_the_output(board, wounds, cuts):
    stream = damaged(b"".join(frames(board, VALUES)), wounds)
    edges = [0, *sorted(int(cut * len(stream)) for cut in cuts), len(stream)]
    whole, split = decode(board, stream), decode(board, *(stream[a:b] for a, b in pairwise(edges)))
    assert values_of(split) == values_of(whole)
    assert split.states.tolist() == whole.states.tolist()
    assert (np.isnan(whole.samples[:, 0]) == (whole.states != SampleState.OK)).all()


@every_board
@given(wounds=damage, garbage=st.binary(max_size=600))
def test_it_locks_on_again_after_any_damage(board, wounds, garbage):
    sent = frames(board, VALUES)
    stream = garbage + damaged(b"".join(sent[:200]), wounds) + garbage + b"".join(sent[200:])
    assert values_of(decode(board, stream))[-95:] == VALUES[-95:]


@every_board
@pytest.mark.parametrize("alphabet", [bytes(range(256)), b"\0", b"\xff", b"\x00\x80\xf8\x78\xfe\x18"])
def test_noise_gives_no_samples(board, alphabet):
    assert not len(decode(board, bytes(random.Random(1).choices(alphabet, k=200_000))))


@every_board
def test_fuzzing_with_its_own_fragments_is_survived(board):
    generator = random.Random(board)
    stream = b"".join(frames(board, VALUES))
    for _ in range(40):
        starts = [generator.randrange(len(stream)) for _ in range(30)]
        fragments = [stream[start : start + generator.choice([1, 3, 20, 700])] for start in starts]
        assert values_of(decode(board, *fragments)) == values_of(decode(board, b"".join(fragments)))


@counted_boards
@given(lost=st.sets(st.integers(12, 125).map(lambda index: 2 * index), max_size=60))
def test_lost_frames_keep_their_places(board, lost):
    stream = b"".join(frame for index, frame in enumerate(frames(board, VALUES)) if index not in lost)
    block = decode(board, stream)
    assert values_of(block) == [None if index in lost else value for index, value in enumerate(VALUES)]
    assert set(block.states.tolist()) <= {SampleState.OK, SampleState.LOST}


@pytest.mark.parametrize("board", ["p2", "cyton", "chords", "protocentral", "bitalino"])
def test_a_cut_frame_costs_one_sample_and_no_time(board):
    sent = frames(board, VALUES)
    sent[100] = sent[100][:2]
    assert values_of(decode(board, b"".join(sent))) == [*VALUES[:100], None, *VALUES[101:]]


@pytest.mark.parametrize("board", ["p2", "cyton", "chords"])
@pytest.mark.parametrize("error", [-20, -5, -1, 3, 100])
def test_a_damaged_counter_invents_no_gap(board, error):
    sent = frames(board, VALUES)
    sent[100] = FRAMERS[board](100 + error, VALUES[100])
    assert len(decode(board, b"".join(sent))) == len(VALUES)


@every_board
def test_listening_recognises_each_board_and_no_other(board):
    stream = b"".join(frames(board, wave(3000)))
    heard = Listener(None, None).feed(stream)
    assert (heard.protocol.name, len(heard.block)) == (board, 3000)
    assert [other for other in BOARD_NAMES if len(decode(other, stream))] == [board]
