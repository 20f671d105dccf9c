"""The sliding windows together, and their measures as the judges take them."""

from typing import Annotated

import numpy as np

from dsp.clock import FS_HZ, TICKS_PER_S
from dsp.kernel import kernel
from dsp.models.judge import Group
from dsp.state import Doubles, Floats, Single, State
from dsp.window.higuchi import WINDOW_S, Higuchi, dimension, slide_second
from dsp.window.intervals import IntervalWindow, add_interval, drop_old_intervals, start_interval_window
from dsp.window.irregularity import Irregularity, Spread, judge_intervals

_LONG_WINDOW_S = 300
_TYPICAL_FD = 1.25


class Fractal(Group):
    fd: Single
    local_fd: Single


class Windows(State):
    higuchi: Higuchi
    fd: float
    local_fd: float
    past_fds: Annotated[Doubles, WINDOW_S]
    short: IntervalWindow
    long: IntervalWindow
    irregularity: Irregularity
    # For the judges: bounded, and never NaN.
    fractal: Fractal
    spread: Spread
    interval_logit: float


def start_windows(windows: Windows) -> None:
    start_interval_window(windows.short, WINDOW_S, 1)
    start_interval_window(windows.long, _LONG_WINDOW_S, 2)
    windows.fd = windows.local_fd = windows.past_fds[:] = np.nan


@kernel
def slide_trace(windows: Windows, trace: Floats, whole_from_s: float) -> None:
    """Take the next second of the ring `trace`. A window that began before whole_from_s has no dimension."""
    slide_second(windows.higuchi, trace)
    end_s = windows.higuchi.end // FS_HZ
    fd = dimension(windows.higuchi) if whole_from_s < end_s - WINDOW_S else np.nan
    windows.fd, windows.local_fd = fd, abs(fd - windows.past_fds[end_s % WINDOW_S])
    windows.past_fds[end_s % WINDOW_S] = fd
    windows.fractal.fd = _TYPICAL_FD if np.isnan(fd) else fd
    windows.fractal.local_fd = 0.0 if np.isnan(windows.local_fd) else windows.local_fd


@kernel
def take_interval(windows: Windows, at_ticks: int, rr_ticks: int) -> None:
    rr_ticks = min(rr_ticks, 3600 * TICKS_PER_S)  # a day without a beat would overflow the sums
    add_interval(windows.short, at_ticks, rr_ticks)
    add_interval(windows.long, at_ticks, rr_ticks)


@kernel
def slide_intervals(windows: Windows, now_s: float) -> None:
    drop_old_intervals(windows.short, int(now_s * TICKS_PER_S + 0.5))
    drop_old_intervals(windows.long, int(now_s * TICKS_PER_S + 0.5))
    windows.interval_logit = judge_intervals(windows.irregularity, windows.short, windows.spread)
