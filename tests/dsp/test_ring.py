import threading

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from dsp.ring import RingBuffer


def numbered(start, count):
    return np.arange(start, start + count, dtype=np.float32)[:, np.newaxis].repeat(2, axis=1)


@given(st.integers(1, 20), st.lists(st.tuples(st.integers(0, 45), st.booleans()), max_size=30))
def test_a_reader_gets_the_newest_rows_and_is_told_how_many_it_lost(capacity, steps):
    ring = RingBuffer(capacity, 2)
    cursor = ring.cursor()
    position = 0
    for count, then_read in steps:
        ring.write(numbered(ring.written, count))
        assert cursor.unread == ring.written - position
        if then_read:
            lost, rows = cursor.read()
            assert lost == max(0, ring.written - position - capacity)
            np.testing.assert_array_equal(rows, numbered(position + lost, ring.written - position - lost))
            position = ring.written


def test_readers_do_not_disturb_each_other():
    ring = RingBuffer(8, 2)
    quick, slow = ring.cursor(), ring.cursor()
    for start in (0, 5):
        ring.write(numbered(start, 5))
        assert quick.read().lost == 0
    lost, rows = slow.read()
    assert (lost, rows[0, 0], len(rows)) == (2, 2, 8)


def test_rows_that_were_read_outlast_later_writes():
    ring = RingBuffer(4, 2)
    cursor = ring.cursor()
    ring.write(numbered(0, 3))
    rows = cursor.read().rows
    ring.write(numbered(3, 4))
    np.testing.assert_array_equal(rows, numbered(0, 3))


def test_a_racing_writer_never_gives_a_reader_wrong_rows():
    ring = RingBuffer(20_000, 2)
    cursor = ring.cursor()

    def write():
        for _ in range(1000):
            ring.write(numbered(ring.written, 15_000))

    writer = threading.Thread(target=write)
    writer.start()
    position = 0
    while writer.is_alive() or cursor.unread:
        lost, rows = cursor.read()
        assert np.array_equal(rows, numbered(position + lost, len(rows)))
        position += lost + len(rows)
    assert position == 15_000_000
