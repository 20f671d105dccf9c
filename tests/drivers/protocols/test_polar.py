"""The Polar H10's frames."""

import numpy as np
import pytest

from drivers.protocols.polar import PolarFrames
from tests.support.bluez import FRAME_SAMPLES, ecg_frame
from tests.support.reading import ecg_mv


def taken(frames, decoder=None):
    return np.concatenate(list(map((decoder or PolarFrames()).take, frames)))


def test_a_lost_frame_is_a_gap_of_its_own_length_and_a_repeat_is_dropped():
    wanted = 1000 * ecg_mv(np.arange(6 * FRAME_SAMPLES) / 130)
    wanted[3 * FRAME_SAMPLES : 5 * FRAME_SAMPLES] = np.nan
    np.testing.assert_allclose(taken(map(ecg_frame, [0, 1, 2, 2, 1, 5])), wanted, atol=0.5)


def test_the_rate_is_the_straps_own_even_if_its_second_frame_is_lost():
    decoder = PolarFrames()
    values = taken([ecg_frame(number, 129.94) for number in (0, *range(2, 60))], decoder)
    assert decoder.fs_hz == pytest.approx(129.94, abs=0.01)
    assert np.isfinite(values).all()


def test_a_clock_that_jumps_leaves_a_short_gap():
    assert 0 < np.isnan(taken(map(ecg_frame, [0, 1, 100_000, 100_001]))).sum() < FRAME_SAMPLES


@pytest.mark.parametrize("frame", [b"", b"\x02" + ecg_frame(2)[1:], ecg_frame(2)[:-1]], ids=len)
def test_a_frame_that_is_not_whole_ecg_gives_nothing(frame):
    assert len(taken([ecg_frame(0), ecg_frame(1), frame])) == 2 * FRAME_SAMPLES
