"""What the last few beats were like. It changes as soon as AF begins or ends, before slower signs do."""

from typing import Annotated

from dsp.arithmetic import probability
from dsp.clock import MAX_LEADS
from dsp.kernel import kernel
from dsp.state import Doubles, State

_P_WAVE_BEATS, _S_BEATS, _V_BEATS = 4, 5, 10


class LatestBeats(State):
    p_likeness: Annotated[Doubles, MAX_LEADS]  # to the sinus P wave, in the better lead and the other
    s_share: float
    v_share: float


@kernel
def follow_latest(
    latest: LatestBeats, p_likeness: tuple[float, float], s_logit: float, v_logit: float
) -> None:
    v_probability = probability(v_logit)
    for lead in range(MAX_LEADS):  # a ventricular beat has no P wave, whatever the atria do
        latest.p_likeness[lead] += (
            (1 - v_probability) / _P_WAVE_BEATS * (p_likeness[lead] - latest.p_likeness[lead])
        )
    latest.s_share += (probability(s_logit) - latest.s_share) / _S_BEATS
    latest.v_share += (v_probability - latest.v_share) / _V_BEATS
