"""What the network that marks the waves learns from."""

import numpy as np
import pytest

from dsp.waves.marks import Mark
from tools.training.marker.examples import Example, with_shared_qt


def lead(onset, t_end):
    return Example(np.zeros(1), np.zeros(1), np.array([60.0, onset, 125.0, t_end]))


def test_a_qt_far_from_the_other_leads_is_brought_near_and_an_unmarked_one_stays_unmarked():
    leads = [
        lead(100, 200),
        lead(104, 204),
        lead(100, 202),
        lead(100, 170),
        lead(100, 240),
        lead(100, np.nan),
    ]
    places = np.array([each.places for each in with_shared_qt(leads)])
    assert places[:, Mark.T_END] == pytest.approx([200, 204, 202, 196, 204, np.nan], nan_ok=True)
    assert np.array_equal(places[:, : Mark.T_END], [each.places[: Mark.T_END] for each in leads])
