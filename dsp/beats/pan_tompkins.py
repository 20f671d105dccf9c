"""Online QRS detection by Pan and Tompkins (IEEE TBME 32:230, 1985).

Band-pass, derivative, square and a 150 ms integral; running signal and noise levels; search-back at
half the threshold; a T wave is told by its slope. Departures from the paper:

- It runs at 125 Hz, on a signal already cut at 40 Hz, with a second-order band-pass.
- One set of thresholds, on the integral, and one running mean of the RR interval.
- No learning phase: the first peak sets the signal level.
- A beat raises the signal level by a bounded step, and silence lowers it, so that neither a jolt nor a
  drop in size blinds the detector.
- Nothing under a fixed size is a beat, and search-back never goes lower, so a flat line has none.
"""

import math
from collections.abc import Sequence
from enum import IntEnum
from typing import Annotated

from dsp.clock import FRAME_SAMPLES, FS_HZ, HISTORY_MASK
from dsp.kernel import kernel
from dsp.state import Doubles, Floats, Longs, State

STEP_SAMPLES = 2
_INTEGRAL_STEPS = 19
_REFRACTORY_SAMPLES = round(0.2 * FS_HZ)
_T_WAVE_SAMPLES = round(0.36 * FS_HZ)
_FORGET_AFTER_SAMPLES = round(1.5 * FS_HZ)
# In a silence the signal level fades by this each frame, from no more than this above the peaks in it.
_FADE, _LARGEST_DROP = 0.93, 64.0
_SEARCH_BACK_RR = 1.66
_FILTER_DELAY_SAMPLES = 4
# The integral of a QRS, against the square of its height.
_INTEGRAL_PER_SQUARE = 0.22
RECENT_BEATS = 8
STAGE_STEPS, _KEPT_PEAKS = 2048, 192


class Verdict(IntEnum):
    TAKEN = 0
    REJECTED = 1
    T_WAVE = 2
    SEARCH_BACK = 3


_TAKEN, _REJECTED, _T_WAVE, _SEARCH_BACK = (int(verdict) for verdict in Verdict)


def _band_pass(low_hz: float, high_hz: float) -> tuple[float, float, float]:
    """Gain and feedback terms of a second-order band-pass."""
    centre = 2 * math.pi * math.sqrt(low_hz * high_hz) * STEP_SAMPLES / FS_HZ
    damping = math.sin(centre) * (high_hz - low_hz) / (2 * math.sqrt(low_hz * high_hz))
    return damping / (1 + damping), -2 * math.cos(centre) / (1 + damping), (1 - damping) / (1 + damping)


_GAIN, _FEEDBACK_1, _FEEDBACK_2 = _band_pass(5, 15)


class Peak(State):
    at: int
    height: float
    verdict: int


class PanTompkins(State):
    sample_count: int
    memory: Annotated[Doubles, 4]
    squares: Annotated[Doubles, 32]
    # The highest point of the integral since the last peak was judged, and its steepest slope.
    peak: float
    peak_at: int
    slope: float
    slope_at: int
    integral: float
    signal_level: float  # the paper's SPKI
    noise_level: float  # NPKI
    rr_samples: float
    beat_slope: float
    # The best peak under the threshold since the last beat.
    reserve_peak: float
    reserve_at: int
    reserve_slope: float
    beat_count: int
    beats_at: Annotated[Longs, RECENT_BEATS]
    # For show, in rings: each step's band, derivative, square, integral and two thresholds, and each peak.
    keeps_stages: bool
    stages: Annotated[Floats, STAGE_STEPS, 6]
    peaks: Annotated[Sequence[Peak], _KEPT_PEAKS]
    peak_count: int
    reserve_place: int


@kernel
def detect_in_frame(detector: PanTompkins, trace: Floats, smallest: float) -> None:
    """Take the next frame from the ring `trace`. A beat above about this height is added to `beats_at`."""
    memory, squares = detector.memory, detector.squares
    z0, z1, band_1, band_2 = memory[0], memory[1], memory[2], memory[3]
    integral, smallest_peak = detector.integral, _INTEGRAL_PER_SQUARE * smallest**2
    peak, peak_at, slope, slope_at = detector.peak, detector.peak_at, detector.slope, detector.slope_at
    for n in range(detector.sample_count, detector.sample_count + FRAME_SAMPLES, STEP_SAMPLES):
        value = _GAIN * trace[n & HISTORY_MASK] + 1e-20  # keeps a flat line clear of subnormal numbers
        band = value + z0
        z0, z1 = z1 - _FEEDBACK_1 * band, -value - _FEEDBACK_2 * band
        derivative = band - band_2
        square = derivative**2
        band_1, band_2 = band, band_1
        step = n // STEP_SAMPLES
        squares[step & 31] = square
        change = square - squares[(step - _INTEGRAL_STEPS) & 31]
        integral += change
        if detector.keeps_stages:
            kept = detector.stages[step % STAGE_STEPS]
            kept[0], kept[1], kept[2], kept[3] = band, derivative, square, integral
            kept[4], kept[5] = (
                max(threshold(detector), smallest_peak),
                max(threshold(detector) / 2, smallest_peak),
            )
        # With no branches, as the processor would often guess these wrong.
        higher = (change > 0) & (integral > peak)
        steeper = higher & (square > slope)
        peak, peak_at = max(peak, integral * higher), max(peak_at, n * higher)
        slope, slope_at = max(slope, square * steeper), max(slope_at, n * steeper)
    detector.peak, detector.peak_at, detector.slope, detector.slope_at = peak, peak_at, slope, slope_at
    memory[0], memory[1], memory[2], memory[3] = z0, z1, band_1, band_2
    detector.sample_count += FRAME_SAMPLES
    if detector.sample_count & 255 == 0:  # sum afresh, so that rounding does not build up
        integral = 0.0
        for back in range(1, _INTEGRAL_STEPS + 1):
            integral += squares[(detector.sample_count // STEP_SAMPLES - back) & 31]
    detector.integral = integral
    if detector.peak > 0 and detector.sample_count - detector.peak_at > _REFRACTORY_SAMPLES // 2:
        _judge_peak(detector, smallest_peak)
    _search_back(detector, smallest_peak)


@kernel
def threshold(detector: PanTompkins) -> float:
    return float(detector.noise_level + 0.25 * (detector.signal_level - detector.noise_level))


@kernel
def has_beat_near(detector: PanTompkins, sample: int, reach_samples: int) -> bool:
    for k in range(min(detector.beat_count, RECENT_BEATS)):
        if abs(detector.beats_at[k] - sample) <= reach_samples:
            return True
    return False


@kernel
def first_beat_after(detector: PanTompkins, sample: int) -> int:
    """Among the recent ones, or -1."""
    for count in range(max(detector.beat_count - RECENT_BEATS, 0), detector.beat_count):
        if detector.beats_at[count % RECENT_BEATS] > sample:
            return int(detector.beats_at[count % RECENT_BEATS])
    return -1


@kernel
def _samples_since_beat(detector: PanTompkins, sample: int) -> int:
    if detector.beat_count == 0:
        return sample + _T_WAVE_SAMPLES
    return int(sample - detector.beats_at[(detector.beat_count - 1) % RECENT_BEATS])


@kernel
def _judge_peak(detector: PanTompkins, smallest_peak: float) -> None:
    peak, slope, at = detector.peak, detector.slope, detector.slope_at - _FILTER_DELAY_SAMPLES
    detector.peak = detector.slope = 0.0
    since_beat = _samples_since_beat(detector, at)
    place = detector.peak_count % _KEPT_PEAKS
    judged = detector.peaks[place]
    judged.at, judged.height, judged.verdict = detector.peak_at, peak, _REJECTED
    detector.peak_count += 1
    if since_beat < _REFRACTORY_SAMPLES:
        return
    is_t_wave = since_beat < _T_WAVE_SAMPLES and slope < detector.beat_slope / 4  # slopes are squared
    if peak > max(threshold(detector), smallest_peak) and not is_t_wave:
        _accept(detector, peak, slope, at, 0.125)
        judged.verdict = _TAKEN
        return
    if is_t_wave:
        judged.verdict = _T_WAVE
    detector.noise_level += 0.125 * (min(peak, detector.signal_level) - detector.noise_level)
    if peak > detector.reserve_peak and not is_t_wave:
        detector.reserve_peak, detector.reserve_slope, detector.reserve_at = peak, slope, at
        detector.reserve_place = place


@kernel
def _search_back(detector: PanTompkins, smallest_peak: float) -> None:
    since_beat = _samples_since_beat(detector, detector.sample_count)
    if since_beat > _FORGET_AFTER_SAMPLES:
        level = _FADE * detector.signal_level
        if detector.reserve_peak > smallest_peak:
            level = min(level, _LARGEST_DROP * detector.reserve_peak)
        detector.signal_level = max(level, smallest_peak)
        detector.noise_level = min(detector.noise_level, detector.signal_level / 4)
    overdue = since_beat > _SEARCH_BACK_RR * detector.rr_samples > 0
    if overdue and detector.reserve_peak > max(threshold(detector) / 2, smallest_peak):
        _accept(detector, detector.reserve_peak, detector.reserve_slope, detector.reserve_at, 0.25)
        reserve = detector.peaks[detector.reserve_place]
        if reserve.at - detector.reserve_at < _T_WAVE_SAMPLES:  # unless it has left the ring
            reserve.verdict = _SEARCH_BACK


@kernel
def _accept(detector: PanTompkins, peak: float, slope: float, at: int, weight: float) -> None:
    if detector.beat_count == 0:
        detector.signal_level = peak
    else:
        detector.signal_level += weight * (min(peak, 3 * detector.signal_level) - detector.signal_level)
        interval = min(_samples_since_beat(detector, at), 2 * FS_HZ)
        detector.rr_samples += (interval - detector.rr_samples) / min(detector.beat_count, 8)
    detector.beat_slope = slope
    detector.reserve_peak = 0.0
    detector.beats_at[detector.beat_count % RECENT_BEATS] = at
    detector.beat_count += 1
