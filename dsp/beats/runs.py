"""A tachycardia that began abruptly stays supraventricular, long after its start is out of sight."""

from dsp.findings import Label
from dsp.kernel import kernel
from dsp.state import State

_N, _S, _V = int(Label.N), int(Label.S), int(Label.V)
_EARLY_SHARE = 0.82
_SLOWEST_RR_S = 0.49
_BEATS_TO_BEGIN = 4


class Run(State):
    # 0 until a beat has come on time: without one, no start was seen.
    longest_rr_s: float
    beat_count: int
    began_ectopic: bool
    after_v: bool


@kernel
def follow_run(run: Run, label: int, may_be_ectopic: bool, rr_s: float, sinus_s: float) -> int:
    """The label, given the run. rr_s is 0 after a gap."""
    compensatory, run.after_v = run.after_v and run.beat_count > 2 * _BEATS_TO_BEGIN, label == _V
    if 0 < rr_s < run.longest_rr_s or (rr_s > 0 and compensatory):
        run.beat_count += 1
        run.began_ectopic |= may_be_ectopic and run.beat_count <= _BEATS_TO_BEGIN
        return _S if label == _N and run.began_ectopic and run.beat_count > _BEATS_TO_BEGIN else label
    on_time = rr_s > _EARLY_SHARE * sinus_s or (rr_s > 0 and run.longest_rr_s > 0)
    run.longest_rr_s = min(_EARLY_SHARE * sinus_s, _SLOWEST_RR_S) if on_time else 0.0
    run.beat_count, run.began_ectopic = 0, False
    return label
