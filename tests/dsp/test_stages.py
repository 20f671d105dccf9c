"""The stages on show are the running detector's own."""

import numpy as np
import pytest

import ecgmon
from dsp import Analyzer, find_qrs
from tests.support.signals import draw, steady

BEATS = steady(0.5, 40, 75)
SMALL_AT_S = BEATS[30][0]


@pytest.fixture(scope="module")
def signal():
    return draw(BEATS, 40) - 0.6 * draw([BEATS[30]], 40, noise_mv=0)


@pytest.fixture(scope="module")
def stages(signal):
    return ecgmon.analyze(signal, fs=250).stages()


def test_each_stage_follows_from_the_one_before(stages):
    assert np.diff(stages.t) == pytest.approx(0.008)
    assert stages.derivative[2:] == pytest.approx(stages.band_passed[2:] - stages.band_passed[:-2], abs=1e-6)
    assert stages.squared == pytest.approx(stages.derivative**2, abs=1e-6)
    assert stages.integrated == pytest.approx(
        np.convolve(stages.squared, np.ones(19))[: len(stages.t)], abs=1e-5
    )


def test_the_peaks_that_were_taken_are_the_beats_and_lie_on_the_integral(signal, stages):
    found = stages.peaks[np.isin(stages.peaks["verdict"], ["taken", "search_back"])]
    assert found["t"] == pytest.approx(find_qrs(signal, 250) + 0.08, abs=0.08)
    assert np.interp(stages.peaks["t"], stages.t, stages.integrated) == pytest.approx(
        stages.peaks["height"], abs=1e-5
    )
    assert "rejected" in stages.peaks["verdict"]


def test_a_small_beat_is_found_on_search_back_between_the_two_thresholds(stages):
    ((at_s, height, _),) = stages.peaks[stages.peaks["verdict"] == "search_back"].tolist()
    assert at_s == pytest.approx(SMALL_AT_S + 0.08, abs=0.08)
    assert (
        np.interp(at_s, stages.t, stages.search_back_threshold)
        < height
        < np.interp(at_s, stages.t, stages.threshold)
    )


@pytest.mark.parametrize("detector", ["network", "classic"])
def test_a_part_is_what_a_running_analyzer_shows(signal, detector):
    analyzer = Analyzer(250, keep_trace=True, detector=detector)
    analyzer.process(signal[: 30 * 250])
    live, part = analyzer.stages(10).between(22, 27), ecgmon.analyze(signal, fs=250).stages(22, 5)
    assert all(np.array_equal(one, other) for one, other in zip(live, part, strict=True))
    assert len(part.t) == 625


def test_the_figure_has_a_row_for_each_stage_on_the_files_own_clock(signal):
    from matplotlib import pyplot

    figure = ecgmon.analyze(signal, fs=250, start=10).plot_stages(20)
    assert [axes.get_xlim() for axes in figure.axes] == [pytest.approx((20, 28), abs=0.01)] * 5
    pyplot.close(figure)


def test_a_signal_too_short_for_any_stage_gives_empty_arrays():
    assert len(ecgmon.analyze(np.zeros(10), fs=250).stages().t) == 0
