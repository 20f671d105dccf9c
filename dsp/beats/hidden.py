"""Whether a long interval is long only because a beat could not be seen in it."""

import numpy as np

from dsp.beats.own import OwnBeat
from dsp.beats.silence import WAVE_SHARE_OF_BEAT
from dsp.clock import FS_HZ, HISTORY_MASK, HISTORY_SAMPLES
from dsp.kernel import kernel
from dsp.signal.conditioning import Conditioner
from dsp.signal.gaps import Gaps, has_gap

# Against the usual interval: one that is shorter than this has no room for another beat.
_LONG_INTERVAL = 1.4
_HALF_QRS_S, _T_WAVE_OVER_S = 0.06, 0.45


@kernel
def gaps_hide_beats(gaps: Gaps, from_s: float, to_s: float, usual_rr_s: float, unevenness: float) -> bool:
    """Whether there was a gap wherever a beat was due."""
    if to_s - from_s < _LONG_INTERVAL * usual_rr_s:
        return False
    parts = max(round((to_s - from_s) / usual_rr_s), 2)
    if abs((to_s - from_s) / parts - usual_rr_s) > (0.12 + 2 * unevenness) * usual_rr_s:
        return False
    reach_s = _HALF_QRS_S + (0.03 + unevenness) * usual_rr_s
    for part in range(1, parts):
        due_s = from_s + part * (to_s - from_s) / parts
        if not has_gap(gaps, due_s - reach_s, due_s + reach_s):
            return False
    return True


@kernel
def waves_hide_beats(
    own: OwnBeat, conditioner: Conditioner, from_s: float, to_s: float, usual_rr_s: float
) -> bool:
    """Whether every lead has waves in it that are as large as a beat."""
    if to_s - from_s < _LONG_INTERVAL * min(usual_rr_s, 1.0):
        return False
    stop = int((to_s - 2 * _HALF_QRS_S) * FS_HZ)
    start = max(int((from_s + _T_WAVE_OVER_S) * FS_HZ), stop - HISTORY_SAMPLES // 2)
    for lead in range(conditioner.lead_count):
        peak = np.float32(0)
        for n in range(start, stop):
            peak = max(peak, abs(conditioner.leads[lead].steady[n & HISTORY_MASK]))
        if peak < WAVE_SHARE_OF_BEAT * own.heights[lead]:
            return False
    return True
