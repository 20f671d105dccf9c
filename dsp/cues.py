"""What the stages of the beats and those of the rhythm tell each other, so that neither imports the other."""

from dsp.state import State


class RhythmCues(State):
    """Logits: of the network's latest hop, and the atrial and lasting ones of the last seconds."""

    vf_logit: float
    vt_logit: float
    noise_logit: float
    lasting_noise_logit: float
    lasting_vf_logit: float
    atrial_on: bool


class BeatCues(State):
    usual_qrs_logit: float
    distrust: float  # how unlike its templates even the better lead has been
    usual_s_probability: float
    p_steadiness: float
    latest_p_likeness: float
    latest_s_share: float
    latest_v_share: float
    local_rr_s: float
    rules_out_vf: bool  # what looks like it is motion, or a small animal's heart
