"""Which beats are averaged, when the average is marked, and which of its measures can be trusted."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from dsp.clock import FS_HZ
from dsp.findings import Beat, Label
from dsp.kernel import kernel
from dsp.signal.gaps import Gaps, has_gap
from dsp.state import Doubles, Floats, State
from dsp.waves.average import (
    MEMORY_S,
    R_PLACE,
    SPAN,
    Average,
    Neighbour,
    add_to_average,
    is_known,
    st_error,
    stands_out,
)
from dsp.waves.marks import MARK_COUNT, Mark, Marker, find_marks, qrs_height

_P_ONSET, _QRS_ONSET, _QRS_END, _T_END = (int(mark) for mark in Mark)
_N, _S, _Q = (int(label) for label in (Label.N, Label.S, Label.Q))
_MS_PER_SAMPLE = 1000 / FS_HZ
_LEAST_BEATS, _LEARNED_BEATS = 3, 16
_MARK_EVERY_S, _STALE_S = 15.0, 15.0
_EARLY_SHARE, _LONGEST_RR_S = 0.88, 4.0
# A mark is trusted if its place is surer than this standard deviation. So that a figure does not come and go,
# it then stays trusted up to a wider one.
_MOST_SPREAD_MS, _KEPT_SPREAD = (28.0, 22.0, 30.0, 35.0), 1.3
# P waves that keep their own time leave a trace in the average too, but of about the power of chance.
_P_SAMPLES, _LEAST_P_POWER = 25, 3.0
# Above 150 a minute the next P wave lies on the T wave.
_SHORTEST_RR_FOR_QT_S = 0.4
_FLAT_T_MV, _FLAT_T_SHARE_OF_QRS = 0.03, 0.025
# ST is read 60 ms after the QRS ends, against the 20 ms that end 10 ms before it begins.
ST_AFTER_SAMPLES, _ST_SAMPLES, _LEVEL_BEFORE_SAMPLES, _LEVEL_SAMPLES = 15, 3, 5.5, 5
# A trace is no level if it moves by this share of the QRS's height in each sample, and the QRS goes on
# that way for 32 ms.
_SLUR_SHARE_OF_QRS, _SLUR_SAMPLES = 0.002, 8
# The patient's own level stays for hours, so it must be surer than one reading.
_MOST_ST_ERROR_MV, _MOST_OWN_ST_ERROR_MV = 0.07, 0.035


class Measures(NamedTuple):
    pr_ms: float
    qrs_ms: float
    qt_ms: float
    qtc_ms: float
    st_mv: float
    st_shift_mv: float
    likely_qt_ms: float
    likely_qtc_ms: float


class Marked(State):
    """The average as it was when it was marked."""

    values: Annotated[Floats, SPAN]  # from the level before the QRS; NaN where unknown
    places: Annotated[Doubles, MARK_COUNT]  # NaN for a mark that is not trusted
    level_place: float  # where the level before the QRS is read
    likely_t_end: float  # even if it is not trusted
    at_s: float
    rr_s: float


class Waves(State):
    average: Average
    marker: Marker
    now: Marked
    first: Marked  # the first that was learned, whose ST level is the patient's own
    own_st_mv: float
    has_first: bool
    is_marked: bool
    begun_s: float
    rr_s: float  # the mean interval, over the time that the average remembers
    rr_weight: float
    # A beat waits for the next one, which says how much of the trace is its own.
    waiting_at: int
    waiting_is_usual: bool
    waiting_is_ectopic: bool
    before_at: int
    before_is_ectopic: bool
    before_gives_level: bool


@kernel
def forget_waves(waves: Waves) -> None:
    waves.average.count = waves.average.votes = 0
    waves.has_first = waves.is_marked = waves.waiting_is_usual = False


@kernel
def follow_beat(waves: Waves, beat: Beat, trace: Floats, gaps: Gaps, usable: bool, calibrated: bool) -> None:
    """Take each beat as it is reported. `trace` is the ring of the first lead, before the high-pass."""
    at = int(beat.at_s * FS_HZ + 0.5)
    rr_s = (at - waves.waiting_at) / FS_HZ
    is_early = rr_s < _EARLY_SHARE * waves.rr_s
    # While the monitor learns, every beat is Q.
    is_ectopic = beat.label not in (_N, _S, _Q) or (beat.label == _Q and beat.v_probability > 0.5)
    is_clean = usable and beat.believed and beat.noise_probability < 0.5
    is_usual = is_clean and not is_ectopic and not (beat.label == _S and is_early)
    follows_on = beat.rr_ms < 1000 * _LONGEST_RR_S
    gives_level = follows_on and is_usual and waves.waiting_is_usual and not is_early
    if beat.rr_believed and follows_on:
        waves.rr_weight = waves.rr_weight * math.exp(-rr_s / MEMORY_S) + 1
        waves.rr_s += (rr_s - waves.rr_s) / waves.rr_weight
    if waves.waiting_is_usual and follows_on and usable:
        _take_waiting(waves, Neighbour(at, is_ectopic, gives_level), trace, gaps, calibrated)
    waves.before_at, waves.before_is_ectopic = waves.waiting_at, waves.waiting_is_ectopic
    waves.before_gives_level = gives_level and not has_gap(gaps, beat.at_s - rr_s - 0.2, beat.at_s)
    waves.waiting_at, waves.waiting_is_usual, waves.waiting_is_ectopic = at, is_usual, is_ectopic


@kernel
def _take_waiting(waves: Waves, after: Neighbour, trace: Floats, gaps: Gaps, calibrated: bool) -> None:
    average, at = waves.average, waves.waiting_at
    at_s = at / FS_HZ
    if has_gap(gaps, at_s - R_PLACE / FS_HZ, after.at / FS_HZ):
        return
    if at_s - average.taken_s > 2 * _STALE_S:
        average.count = average.votes = 0
    before = Neighbour(waves.before_at, waves.before_is_ectopic, waves.before_gives_level)
    if not add_to_average(average, trace, at, before, after):
        return
    if average.count == 1:
        waves.begun_s, waves.is_marked = at_s, False
    # A young average changes quickly.
    is_due = at_s - waves.now.at_s >= min((at_s - waves.begun_s) / 4, _MARK_EVERY_S)
    if average.count >= _LEAST_BEATS and waves.rr_s > 0 and (is_due or not waves.is_marked):
        _mark(waves, at_s, calibrated)


@kernel
def _mark(waves: Waves, at_s: float, calibrated: bool) -> None:
    average, marker, now = waves.average, waves.marker, waves.now
    find_marks(marker, average)
    for mark in range(MARK_COUNT):
        was_trusted = waves.is_marked and not math.isnan(now.places[mark])
        most_ms = _MOST_SPREAD_MS[mark] * (_KEPT_SPREAD if was_trusted else 1.0)
        is_sure = marker.presences[mark] > 0.5 and marker.spreads[mark] * _MS_PER_SAMPLE < most_ms
        now.places[mark] = marker.places[mark] if is_sure else np.nan
    onset, end = now.places[_QRS_ONSET], now.places[_QRS_END]
    if end == end:
        average.st_place = int(end) + ST_AFTER_SAMPLES
    now.level_place = _level_place(average, now.places[_P_ONSET], onset)
    level = _mean_at(average, now.level_place, _LEVEL_SAMPLES)
    for k in range(SPAN):
        now.values[k] = (
            average.values[k] - (level if level == level else 0.0) if is_known(average, k) else np.nan
        )
    if not (now.places[_P_ONSET] < onset and _has_steady_p(average, now.places[_P_ONSET], onset)):
        now.places[_P_ONSET] = np.nan
    flat = _FLAT_T_MV if calibrated else _FLAT_T_SHARE_OF_QRS * qrs_height(average)
    now.likely_t_end = marker.places[_T_END]
    has_t = marker.presences[_T_END] > 0.5 and _t_height(now, marker) > flat
    if waves.rr_s < _SHORTEST_RR_FOR_QT_S or not has_t:
        now.places[_T_END] = now.likely_t_end = np.nan
    now.at_s, now.rr_s, waves.is_marked = at_s, waves.rr_s, True
    st_mv, is_steady = _st(waves), not calibrated or st_error(average) < _MOST_OWN_ST_ERROR_MV
    if not waves.has_first and average.count >= _LEARNED_BEATS and st_mv == st_mv and is_steady:
        waves.first, waves.own_st_mv, waves.has_first = now, st_mv, True


@kernel
def _level_place(average: Average, p_onset: float, qrs_onset: float) -> float:
    """Just before the QRS. If that lies on the slurred start of the QRS itself, at the foot of the slur."""
    place = usual = qrs_onset - _LEVEL_BEFORE_SAMPLES
    direction = np.sign(_mean_at(average, qrs_onset + _SLUR_SAMPLES, 1) - _mean_at(average, qrs_onset, 1))
    level_slope = _SLUR_SHARE_OF_QRS * qrs_height(average)
    onset_slope = direction * _slope_at(average, qrs_onset)
    while direction * _slope_at(average, place) > level_slope:
        # A slur is steeper at the QRS's onset than further back. The tail of a P wave is not.
        if not direction * _slope_at(average, place) < onset_slope:
            return usual
        if not place > p_onset + _P_SAMPLES:
            break
        place -= 1
    return place


@kernel
def _slope_at(average: Average, centre: float) -> float:
    """The rise in one sample, smoothed."""
    return _mean_at(average, centre + 0.5, _LEVEL_SAMPLES) - _mean_at(average, centre - 0.5, _LEVEL_SAMPLES)


@kernel
def _has_steady_p(average: Average, p_onset: float, qrs_onset: float) -> bool:
    return stands_out(average, int(p_onset), int(min(p_onset + _P_SAMPLES, qrs_onset))) > _LEAST_P_POWER


@kernel
def _t_height(marked: Marked, marker: Marker) -> float:
    """From highest to lowest, between the ST point and the T wave's end, however unsure they are."""
    start, stop = marker.places[_QRS_END] + ST_AFTER_SAMPLES, marker.places[_T_END]
    if not start < stop:
        return 0.0
    lowest = highest = marked.values[int(stop)]
    for k in range(int(start), int(stop)):
        lowest, highest = min(lowest, marked.values[k]), max(highest, marked.values[k])
    return float(highest - lowest)


@kernel
def _mean_at(average: Average, centre: float, count: int) -> float:
    if centre != centre:
        return np.nan
    total, first = 0.0, int(centre - count / 2 + 1)
    for k in range(first, first + count):
        total += average.values[k] if is_known(average, k) else np.nan
    return total / count


@kernel
def _st(waves: Waves) -> float:
    """At the last marks, but of the average as it is now."""
    level = _mean_at(waves.average, waves.now.level_place, _LEVEL_SAMPLES)
    return _mean_at(waves.average, waves.now.places[_QRS_END] + ST_AFTER_SAMPLES, _ST_SAMPLES) - level


@kernel
def fridericia(qt_ms: float, rr_s: float) -> float:
    """The QT that this heart would have at 60 a minute."""
    return float(qt_ms / np.cbrt(rr_s))


@kernel
def read_measures(waves: Waves, now_s: float, calibrated: bool, has_sinus_p: bool) -> Measures:
    places, onset = waves.now.places, waves.now.places[_QRS_ONSET]
    is_fresh = waves.is_marked and now_s - waves.average.taken_s < _STALE_S
    if not (is_fresh and onset < waves.marker.places[_QRS_END]):
        return Measures(np.nan, np.nan, np.nan, np.nan, np.nan, np.nan, np.nan, np.nan)
    qt_from = onset if waves.rr_s >= _SHORTEST_RR_FOR_QT_S else np.nan
    qt_ms = (places[_T_END] - qt_from) * _MS_PER_SAMPLE
    likely_qt_ms = (waves.now.likely_t_end - qt_from) * _MS_PER_SAMPLE
    st_mv = _st(waves) if calibrated and st_error(waves.average) < _MOST_ST_ERROR_MV else np.nan
    return Measures(
        pr_ms=np.rint((onset - places[_P_ONSET]) * _MS_PER_SAMPLE) if has_sinus_p else np.nan,
        qrs_ms=np.rint((places[_QRS_END] - onset) * _MS_PER_SAMPLE),
        qt_ms=np.rint(qt_ms),
        qtc_ms=np.rint(fridericia(qt_ms, waves.now.rr_s)),
        st_mv=np.rint(st_mv * 1000) / 1000,
        st_shift_mv=st_mv - waves.own_st_mv if waves.has_first else np.nan,
        likely_qt_ms=np.rint(likely_qt_ms),
        likely_qtc_ms=np.rint(fridericia(likely_qt_ms, waves.now.rr_s)),
    )
