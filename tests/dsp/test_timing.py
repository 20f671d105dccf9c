import numpy as np

from dsp.beats.timing import Timing, forget_timing, learn_interval


def test_the_quantiles_are_those_of_the_last_24_intervals():
    timing, rng = Timing.new(), np.random.default_rng(0)
    for _ in range(2):
        forget_timing(timing)
        intervals_s = rng.integers(3, 15, 200).astype(np.float32) / 8  # many are equal
        for count, rr_s in enumerate(intervals_s, 1):
            learn_interval(timing, rr_s)
            kept = np.sort(intervals_s[:count][-24:])
            ranks = [len(kept) // 5, len(kept) // 2, len(kept) * 5 // 6]
            assert [timing.short_s, timing.median_s, timing.long_s] == kept[ranks].tolist()
