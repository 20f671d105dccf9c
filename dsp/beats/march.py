"""A march: like-shaped complexes that Pan–Tompkins finds one after another in a lead.

No model has a say in what they are, so this holds for hearts that are unlike any in training. The limits
lie between the spreads of the QRS in twelve-lead strips and of the P waves that LUDB marks.
"""

import math
from typing import Annotated

import numpy as np

from dsp.beats import shapes as shape
from dsp.beats.own import KNOWN_AFTER_BEATS, OwnBeat
from dsp.beats.pan_tompkins import RECENT_BEATS, PanTompkins
from dsp.beats.shapes import QRS_PART, R_INDEX, SHAPE_LENGTH
from dsp.clock import FRAME_SAMPLES, FS_HZ, HISTORY_MASK
from dsp.kernel import kernel
from dsp.signal.conditioning import Lead
from dsp.signal.gaps import Gaps, has_gap
from dsp.state import Floats, State
from dsp.vectors import LAGS, correlate

# What the complexes are. A small wave is a P wave, or a QRS that only the network could tell from one.
QRS, PULSE, SMALL_WAVE, BLUNT_WAVE = range(4)
MARCH_COMPLEXES = 3

# Complexes are compared by their edges, the change over 24 ms, in which a slow wave beneath hardly shows.
_EDGE_REACH, _EDGE_COUNT, _MAX_SHIFT = 3, 48, 12
_ALIKE, _SAME_SIZE = 0.87, 1.6
_MEMORY_COMPLEXES = 6
# A march goes on through this many lesser waves in a row, and through no longer a wait than at 15 a minute.
_MOST_STRAYS, _LONGEST_WAIT_SAMPLES = 2, 4 * FS_HZ
_ON_TIME_SHARE = 0.15
_GAP_REACH_S, _HALF_QRS_SAMPLES = 0.1, round(0.08 * FS_HZ)
# In the units of shapes.outline: 19 in 20 QRS are under the first, and hardly a P wave is under the second.
SHARP_WIDTH, NARROWEST_P_WIDTH = 7.0, 4.5
_TALLEST_P_MV, _TALLEST_P_SHARE = 0.45, 0.75
# A pulse leaves the 40 Hz filter ringing at about 30 Hz, where 9 in 10 QRS stay under this.
SPIKY_HZ = 24.5
# Of a pulse, the filter takes out more than it leaves, as it does of 1 in 100 infants' QRS. One that a
# front-end has filtered already loses less, but still has one sign, and no T wave.
_SURELY_PULSE_REMOVED, _PULSE_REMOVED, _PULSE_REBOUND = 1.3, 0.25, 0.6
_T_LIKENESS, _T_LEAST_SHARE, _T_PART = 0.7, 0.09, (48, 80)
_SELDOM = 0.25  # of the patient's own beats
# A pacemaker that captures nothing fires slower than 150 a minute.
_FASTEST_PACING_SAMPLES = round(0.4 * FS_HZ)


class March(State):
    taken: int  # of Pan–Tompkins's beats
    count: int
    strays: int
    at: int  # the sample of the latest complex
    interval: int  # in samples
    longer_interval: int  # of the last two
    on_time: bool
    own_count: int  # how many in a row were on time, and were believed as ordinary beats
    kind: int
    # Means over its complexes.
    edges: Annotated[Floats, _EDGE_COUNT]
    shape: Annotated[Floats, SHAPE_LENGTH]
    height: float
    width: float
    edge_hz: float
    removed_share: float
    t_likeness: float
    # The complex in hand.
    wide_edges: Annotated[Floats, _EDGE_COUNT + 2 * LAGS]  # with room for shifts that are not used
    new_shape: Annotated[Floats, SHAPE_LENGTH]
    centred_edges: Annotated[Floats, _EDGE_COUNT]
    products: Annotated[Floats, 2 * LAGS]


@kernel
def next_complex(march: March, detector: PanTompkins, gaps: Gaps, until: int) -> int:
    """The sample of Pan–Tompkins's next beat before `until`, or -1. A gap's edges are alike, and are none."""
    march.taken = max(march.taken, detector.beat_count - RECENT_BEATS)
    at = detector.beats_at[march.taken % RECENT_BEATS]
    if march.taken == detector.beat_count or at >= until:
        return -1
    march.taken += 1
    return -1 if has_gap(gaps, at / FS_HZ - _GAP_REACH_S, at / FS_HZ + _GAP_REACH_S) else int(at)


@kernel
def follow_march(march: March, lead: Lead, at: int) -> bool:
    """Take the complex near sample `at`. False if it is a lesser wave that strays into the march."""
    wide, steady = march.wide_edges, lead.steady
    for k in range(_EDGE_COUNT + 2 * _MAX_SHIFT):
        n = at - _EDGE_COUNT // 2 - _MAX_SHIFT + k
        wide[k] = steady[(n + _EDGE_REACH) & HISTORY_MASK] - steady[(n - _EDGE_REACH) & HISTORY_MASK]
    shift, likeness, growth = _match_edges(march)
    going_on = march.count > 0 and at - march.at < _LONGEST_WAIT_SAMPLES
    if not (going_on and likeness > _ALIKE and 1 / _SAME_SIZE < growth < _SAME_SIZE):
        march.strays += 1
        if going_on and growth < 1 and march.strays <= _MOST_STRAYS:
            return False
        march.count, shift = 0, _steepest_shift(wide)
    at += shift - _MAX_SHIFT
    _follow_timing(march, at)
    march.count, march.strays = march.count + 1, 0
    _follow_shape(march, lead, shift)
    return True


@kernel
def _match_edges(march: March) -> tuple[int, float, float]:
    """The best shift, the correlation there, and the size against the march's."""
    wide, centre = march.wide_edges, shape.mean(march.edges, 0, _EDGE_COUNT)
    for k in range(_EDGE_COUNT):
        march.centred_edges[k] = march.edges[k] - centre
    for shift in range(0, len(march.products), LAGS):
        correlate(march.products, shift, march.centred_edges, wide, shift, _EDGE_COUNT)
    best, best_product = _MAX_SHIFT, np.float32(0)
    for shift in range(2 * _MAX_SHIFT + 1):
        if march.products[shift] > best_product:
            best, best_product = shift, march.products[shift]
    usual, new = shape.length(march.edges, 0, _EDGE_COUNT) + 1e-15, shape.length(wide, best, _EDGE_COUNT)
    return best, float(best_product) / (usual * new + 1e-30), new / usual


@kernel
def _steepest_shift(wide: Floats) -> int:
    best = 0
    for shift in range(2 * _MAX_SHIFT + 1):
        if abs(wide[_EDGE_COUNT // 2 + shift]) > abs(wide[_EDGE_COUNT // 2 + best]):
            best = shift
    return best


@kernel
def _follow_timing(march: March, at: int) -> None:
    interval = at - march.at if march.count else _LONGEST_WAIT_SAMPLES
    # A step may hide a beat, so the next but one is on time too.
    beats = 2 if march.count > 1 and interval > 1.5 * march.interval else 1
    march.on_time = march.count > 1 and abs(interval / beats / march.interval - 1) < _ON_TIME_SHARE
    march.longer_interval = max(interval, march.interval)
    march.at, march.interval = at, max(interval // beats if march.on_time else interval, 1)
    march.own_count *= march.on_time


@kernel
def _follow_shape(march: March, lead: Lead, shift: int) -> None:
    new, step = march.new_shape, 1 / min(march.count, _MEMORY_COMPLEXES)
    for k in range(SHAPE_LENGTH):
        new[k] = lead.steady[(march.at + 2 * (k - R_INDEX)) & HISTORY_MASK]
    t_likeness = shape.compare(new, march.shape, _T_PART)[0] if march.count > 1 else 0.0
    march.t_likeness += (t_likeness - march.t_likeness) / min(max(march.count - 1, 1), _MEMORY_COMPLEXES)
    shape.blend(march.shape, new, step)
    shape.blend(march.edges, march.wide_edges[shift:], step)
    march.height, _, march.width = shape.outline(march.shape)
    march.edge_hz += step * (_edge_hz(lead.steady, march.at) - march.edge_hz)
    march.removed_share += step * (removed_share(lead, march.at) - march.removed_share)


@kernel
def _edge_hz(steady: Floats, at: int) -> float:
    """The frequency of a sine whose slope changes as fast."""
    slopes = bends = 1e-30
    for n in range(at - 16, at + 16):
        before, here, after = (
            steady[(n - 1) & HISTORY_MASK],
            steady[n & HISTORY_MASK],
            steady[(n + 1) & HISTORY_MASK],
        )
        slopes, bends = slopes + (after - here) ** 2, bends + (after - here - here + before) ** 2
    return math.sqrt(bends / slopes) * FS_HZ / (2 * math.pi)


@kernel
def removed_share(lead: Lead, sample: int) -> float:
    """What the filter took out here, beyond any hum, against what it left. A pacing pulse is mostly that."""
    frame, ring = sample // FRAME_SAMPLES, len(lead.removed_by_frame)
    removed, total, squares = 0.0, 0.0, 1e-30
    for near in range(frame - 1, frame + 2):
        removed += lead.removed_by_frame[near % ring] - lead.removed_by_frame[(near + 8) % ring]
    for n in range(sample - 12, sample + 12):
        total, squares = total + lead.steady[n & HISTORY_MASK], squares + lead.steady[n & HISTORY_MASK] ** 2
    return min(max(removed, 0.0) / max(squares - total**2 / 24, 1e-30), 20.0)


@kernel
def name_complexes(march: March, own: OwnBeat, lead: int, units_per_mv: float, calibrated: bool) -> None:
    tallest_p = _TALLEST_P_MV * units_per_mv
    if own.count:
        tallest_p = min(_TALLEST_P_SHARE * own.heights[lead], tallest_p if calibrated else np.inf)
    if _is_pulse(march, own.count >= KNOWN_AFTER_BEATS and own.bare_shares[lead] < _SELDOM):
        march.kind = PULSE
    elif march.height < tallest_p and march.width > NARROWEST_P_WIDTH:
        march.kind = SMALL_WAVE
    else:
        march.kind = QRS if march.width < SHARP_WIDTH else BLUNT_WAVE


@kernel
def _is_pulse(march: March, own_beat_is_fuller: bool) -> bool:
    if march.edge_hz < SPIKY_HZ or march.width > NARROWEST_P_WIDTH:
        return False
    if march.longer_interval < _FASTEST_PACING_SAMPLES:
        return False
    if march.removed_share > _SURELY_PULSE_REMOVED:
        return True
    filtered = march.removed_share > _PULSE_REMOVED and _rebound(march) < _PULSE_REBOUND
    return is_bare_spike(march) and (filtered or own_beat_is_fuller)


@kernel
def _rebound(march: March) -> float:
    """The complex's lesser swing from the level around it, against its greater."""
    level = 0.5 * (march.shape[R_INDEX - 6] + march.shape[R_INDEX + 6])
    up = down = 1e-20
    for k in range(R_INDEX - 5, R_INDEX + 6):
        up, down = max(up, march.shape[k] - level), max(down, level - march.shape[k])
    return min(up, down) / max(up, down)


@kernel
def is_bare_spike(march: March) -> bool:
    """Whether it is spiky, and no blunt wave follows each complex alike, as a T wave would."""
    size = shape.compare(march.shape, march.shape, _T_PART)[1]
    return march.edge_hz > SPIKY_HZ and not (
        march.t_likeness > _T_LIKENESS
        and size > _T_LEAST_SHARE * shape.compare(march.shape, march.shape, QRS_PART)[1]
        and math.pi * size > NARROWEST_P_WIDTH * shape.compare_edges(march.shape, march.shape, _T_PART)[1]
    )


@kernel
def is_at(march: March, sample: float) -> bool:
    """Whether its latest complex is the wave at this sample."""
    return march.count > 0 and abs(march.at - sample) <= _HALF_QRS_SAMPLES


@kernel
def is_qrs(march: March) -> bool:
    return march.count >= MARCH_COMPLEXES and march.kind == QRS


@kernel
def is_own_qrs(march: March) -> bool:
    """Whether the patient's own QRS is marching on time. A paced beat cannot be told from its pulse."""
    return march.own_count >= MARCH_COMPLEXES and march.kind != BLUNT_WAVE and march.edge_hz < SPIKY_HZ
