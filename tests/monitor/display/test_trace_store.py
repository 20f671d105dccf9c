import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from monitor.display.trace_store import TRACE_FS_HZ, TraceStore

CAPACITY = 2 * TRACE_FS_HZ


@given(
    st.lists(st.tuples(st.sampled_from([-30, 0, 0, 0, 7, 900]), st.integers(1, 700)), min_size=1, max_size=12)
)
def test_reads_as_the_end_of_the_whole_signal_through_gaps_and_repeats(steps):
    store, whole, end = TraceStore(CAPACITY / TRACE_FS_HZ), {}, 1000
    for skip, count in steps:
        indices = np.arange(count) + end + (skip if whole else 0)
        store.append(indices[0] / TRACE_FS_HZ, indices.astype(np.float32)[:, np.newaxis])
        whole |= {index: index for index in indices if index >= end}
        end = max(whole) + 1
    asked = range(end - 2 * CAPACITY, end + 50)
    expected = [whole.get(index, np.nan) if index >= end - CAPACITY else np.nan for index in asked]
    np.testing.assert_array_equal(store.read(asked.start, asked.stop)[:, 0], expected)
