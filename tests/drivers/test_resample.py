from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.blocks import block_of, join
from drivers.resample import CubicResampler
from drivers.source import Block, SampleState


def sine(positions):
    return np.sin(np.asarray(positions) / 5)


@given(step=st.floats(0.1, 3), cuts=st.lists(st.integers(0, 400), max_size=30))
def test_a_sine_is_reproduced_however_it_is_cut(step, cuts):
    block, resampler = Block.of(sine(range(400))), CubicResampler()
    edges = pairwise([0, *sorted(cuts), 400])
    output = join([resampler.convert(block[a:b], step) for a, b in edges]).samples[:, 0]
    assert len(output) * step == pytest.approx(400, abs=3)
    np.testing.assert_allclose(output, sine(step * np.arange(len(output))), atol=0.02)


def test_a_change_of_step_leaves_no_seam():
    resampler = CubicResampler()
    before = resampler.convert(Block.of(sine(range(100))), 1)
    after = resampler.convert(Block.of(sine(range(100, 200))), 1.05)
    assert len(before) == 100
    np.testing.assert_allclose(after.samples[:, 0], sine(100 + 1.05 * np.arange(len(after))), atol=0.002)


def test_a_gap_keeps_its_length_and_its_state():
    states = np.where(np.arange(100) == 50, SampleState.LOST, SampleState.OK)
    output = CubicResampler().convert(block_of(np.ones(100), states), 0.25)
    assert output.states[np.isnan(output.samples[:, 0])].tolist() == [SampleState.LOST] * 4
