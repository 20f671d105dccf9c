import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.mqtt.publishing.waves import Stretch, WaveCutter


def stretch(start_s, values, run_id="run", calibrated=False):
    return Stretch(run_id, "II", calibrated, start_s, np.array(values, np.float32))


@given(st.lists(st.integers(0, 170), max_size=20))
def test_chunk_sizes_do_not_change_the_messages(sizes):
    cutter, messages, first = WaveCutter(), [], 0
    for size in sizes:
        whole = cutter.cut(stretch(7 + first / 250, range(first, first + size)), max_count=100)
        messages += [part.as_message("bed") for part in whole]
        first += size
    starts = range(0, first - 49, 50)
    assert [message["samples"] for message in messages] == [list(range(n, n + 50)) for n in starts]
    assert [message["t"] for message in messages] == pytest.approx([7 + n / 250 for n in starts])


@pytest.mark.parametrize("after", [stretch(9.0, [2] * 50), stretch(0.1, [2] * 50, run_id="next")])
def test_no_message_spans_a_gap_or_a_seek(after):
    cutter = WaveCutter()
    cutter.cut(stretch(0.0, [1] * 25), max_count=100)
    [whole] = cutter.cut(after, max_count=100)
    assert (whole.start_s, whole.samples.tolist()) == (after.start_s, [2] * 50)


def test_of_a_long_stretch_only_the_newest_are_cut():
    assert [part.start_s for part in WaveCutter().cut(stretch(0.0, [0] * 2500), max_count=2)] == [9.6, 9.8]


def test_millivolts_become_microvolts_and_blind_samples_null():
    message = stretch(0.0, [1.2344, -0.0006, np.nan, np.inf], calibrated=True).as_message("bed")
    assert (message["unit"], message["samples"]) == ("uV", [1234, -1, None, None])
    assert stretch(0.0, [511.6]).as_message("bed")["unit"] == "count"
