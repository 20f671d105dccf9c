import numpy as np
import pytest
from pyqtgraph.Qt import QtCore

from monitor.display import theme
from monitor.display.trace_store import TRACE_FS_HZ, Beat, TraceStore
from monitor.display.widgets.sweep import Sweep
from monitor.display.widgets.sweep_layout import SweepSettings
from tests.support.windows import pixels, present

pytestmark = pytest.mark.usefixtures("qt")


class PaintedArea(QtCore.QObject):
    """The share of the widget that each repaint covered."""

    def __init__(self, widget):
        super().__init__()
        self.shares = []
        widget.installEventFilter(self)

    def eventFilter(self, widget, event):
        if event.type() == QtCore.QEvent.Type.Paint:
            self.shares.append(sum(each.width() for each in event.region().rects()) / widget.width())
        return False


def pulse_train(seconds, height):
    """A square pulse of 0.4 s each second."""
    return height * (np.arange(round(seconds * TRACE_FS_HZ)) % TRACE_FS_HZ >= 150).astype(np.float32)


def new_sweep(calibrated=True, **settings):
    sweep = Sweep(TraceStore(60, ("II",), calibrated), lag_s=0.08)
    sweep.configure(SweepSettings(**settings))
    return present(sweep, (600, 260))


def play(sweep, values, *, beats=True):
    for first in range(0, len(values), 10):
        sweep.store.append(sweep.store.end_s, values[first : first + 10, np.newaxis])
        if beats and sweep.store.end % TRACE_FS_HZ == 0:
            sweep.store.beats.append(Beat(sweep.store.end_s - 0.4, "V"))
            sweep.show_beat(sweep.store.beats[-1])
        sweep.advance(sweep.store.end_s)
        QtCore.QCoreApplication.processEvents()


def trace_mask(sweep):
    picture = pixels(sweep.grab())[round(sweep.paper_layout.lanes[0].top()) :]
    return (picture[..., 1] > 150) & (picture[..., 0] < 80)


def test_partial_repaints_add_up_to_the_whole_picture():
    sweep = new_sweep(grid=True)
    values = np.sin(np.arange(3300) / 9).astype(np.float32)
    values[2500:2700] = np.nan
    painted = PaintedArea(sweep)
    play(sweep, values)
    assert np.median(painted.shares) < 0.1
    on_screen = pixels(sweep.screen().grabWindow(sweep.winId()))
    assert np.abs(on_screen - pixels(sweep.grab())).max() < 60  # antialiasing alone


@pytest.mark.parametrize(("speed", "gain"), [(25, 10), (50, 20), (12.5, 5)])
def test_a_pulse_of_400_ms_and_1_mv_is_square(speed, gain):
    sweep = new_sweep(speed_mm_per_s=speed, gain_mm_per_mv=gain)
    play(sweep, pulse_train(1.5, 1.0))
    mask = trace_mask(sweep)
    rows = np.flatnonzero(mask.any(axis=1))
    side_px = gain * sweep.paper_layout.px_per_mm
    assert rows[-1] - rows[0] == pytest.approx(side_px, abs=2)
    assert np.ptp(np.flatnonzero(mask[rows[0] + 1])) == pytest.approx(side_px, abs=2)


def test_erase_bar_leaves_a_gap_ahead_of_the_cursor():
    sweep = new_sweep()
    play(sweep, np.zeros(2000, np.float32))
    layout = sweep.paper_layout
    columns = np.flatnonzero(trace_mask(sweep).any(axis=0))
    (gap,) = np.flatnonzero(np.diff(columns) > 5)
    assert columns[gap] == pytest.approx(layout.x_of(2000 % layout.sweep_samples), abs=10)


def test_missing_signal_is_not_drawn_as_a_flat_line():
    sweep = new_sweep()
    play(sweep, np.full(500, np.nan, np.float32))
    assert not trace_mask(sweep).any()


def test_a_pvc_is_labelled_above_its_beat():
    sweep = new_sweep()
    play(sweep, pulse_train(1.6, 1.0))
    orange = [int(theme.BEAT_COLOURS["V"][at : at + 2], 16) for at in (1, 3, 5)]
    _, columns = np.nonzero(np.abs(pixels(sweep.grab()) - orange).max(axis=2) < 30)
    assert columns.mean() == pytest.approx(sweep.paper_layout.x_of(150), abs=2)


@pytest.mark.parametrize(("calibrated", "height"), [(True, 0.5), (True, 9.0), (False, 700.0)])
def test_auto_gain_fills_the_lane_without_clipping(calibrated, height):
    sweep = new_sweep(calibrated, gain_mm_per_mv=None)
    play(sweep, pulse_train(4, height))
    layout = sweep.paper_layout
    assert 0.2 < height * sweep.gains[0] * layout.px_per_mm / layout.lanes[0].height() <= 0.6


def test_auto_gain_does_not_magnify_an_asystole():
    sweep = new_sweep(calibrated=False, gain_mm_per_mv=None)
    play(sweep, pulse_train(6, 700.0))
    gain = sweep.gains[0]
    play(sweep, np.random.default_rng(0).normal(0, 4, 3000).astype(np.float32), beats=False)
    assert sweep.gains[0] == gain
