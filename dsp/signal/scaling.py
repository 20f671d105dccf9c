"""The network's view of a lead: the steady signal at 125 Hz, scaled in two ways.

Scaled by its recent peak, a QRS looks the same at any size, and soon after a jolt. Scaled by its
usual peak, a lone P wave in asystole still looks small.
"""

from typing import Annotated

import numpy as np

from dsp.arithmetic import clamp, ranked
from dsp.clock import FRAME_SAMPLES, HISTORY_MASK
from dsp.kernel import kernel
from dsp.state import Floats, Single, State

INPUTS_PER_FRAME = FRAME_SAMPLES
# The view lags the peak tracker, so that a beat is not scaled by its own upstroke.
SCALING_DELAY_FRAMES = 2

RECENT_FRAMES = 48
_USUAL_EVERY_FRAMES = 32
_USUAL_COUNT = 9
# The usual peak is the lower quartile of nine seconds' peaks, so that no jolt sets it. When the beats stop
# it falls by this much a second, and it never stays further than this above the trace.
_USUAL_FALL, _USUAL_LINGERS = 0.93, 4.0
_SMALLEST_RECENT_MV = 0.08
_SMALLEST_USUAL_MV = 0.3


class Scaler(State):
    frame_count: int
    frame_peaks: Annotated[Floats, RECENT_FRAMES]
    past_peaks: Annotated[Floats, _USUAL_COUNT]
    recent_peak: Single
    usual_peak: Single


@kernel
def scale_frame(scaler: Scaler, steady: Floats, units_per_mv: float, view: Floats, view_start: int) -> None:
    """Take the next frame from the ring `steady`, and write INPUTS_PER_FRAME values into `view`."""
    first = scaler.frame_count * FRAME_SAMPLES
    peak = np.float32(0)
    for n in range(first, first + FRAME_SAMPLES, 2):
        peak = max(peak, abs(steady[n & HISTORY_MASK]))
    slot = scaler.frame_count % RECENT_FRAMES
    peak_leaves = scaler.frame_peaks[slot] >= scaler.recent_peak
    scaler.frame_peaks[slot] = peak
    if peak_leaves:
        for k in range(RECENT_FRAMES):
            peak = max(peak, scaler.frame_peaks[k])
        scaler.recent_peak = float(peak)
    else:
        scaler.recent_peak = max(scaler.recent_peak, float(peak))
    scaler.frame_count += 1
    _track_usual_peak(scaler)

    recent = np.float32(max(scaler.recent_peak, _SMALLEST_RECENT_MV * units_per_mv))
    usual = np.float32(max(scaler.usual_peak, _SMALLEST_USUAL_MV * units_per_mv))
    first -= SCALING_DELAY_FRAMES * FRAME_SAMPLES
    for k in range(0, FRAME_SAMPLES, 2):
        value = steady[(first + k) & HISTORY_MASK]
        # Compression keeps P waves visible beside a tall QRS.
        view[view_start + k] = np.float32(4) * value / (abs(value) + recent)
        view[view_start + k + 1] = np.float32(4) * value / (abs(value) + usual)


@kernel
def _track_usual_peak(scaler: Scaler) -> None:
    steps, rest = divmod(scaler.frame_count, _USUAL_EVERY_FRAMES)
    if steps == 0:
        scaler.usual_peak = scaler.recent_peak
    elif rest == 0:
        scaler.past_peaks[(steps - 1) % _USUAL_COUNT] = scaler.recent_peak
        count = min(steps, _USUAL_COUNT)
        level = ranked(scaler.past_peaks, count, count // 4)
        lingering = scaler.usual_peak * _USUAL_FALL if steps > _USUAL_COUNT else 0.0
        scaler.usual_peak = clamp(lingering, level, _USUAL_LINGERS * level)
