"""All that the analysis remembers, in one preallocated record."""

import numpy as np

from dsp.beats.finder import FINDER
from dsp.beats.labeller import LABELLER
from dsp.beats.runs import RUN
from dsp.beats.shapes import SHAPES
from dsp.beats.timing import TIMING
from dsp.clock import MAX_LEADS
from dsp.journal import JOURNAL
from dsp.kernel import Record, fields, new_record
from dsp.models.network import NETWORK
from dsp.models.weights import Weights, load_model
from dsp.rhythm.verdicts import RHYTHM
from dsp.signal.conditioning import CONDITIONER, start_conditioner
from dsp.signal.contact import CONTACT, start_contact
from dsp.signal.scaling import SCALER
from dsp.window.higuchi import HIGUCHI, WINDOW_S
from dsp.window.intervals import INTERVAL_WINDOW, start_interval_window

STATE = fields(
    network=NETWORK,
    conditioner=CONDITIONER,
    contact=CONTACT,
    scalers=(SCALER, MAX_LEADS),
    finder=FINDER,
    shapes=SHAPES,
    timing=TIMING,
    labeller=LABELLER,
    run=RUN,
    rhythm=RHYTHM,
    higuchi=HIGUCHI,
    fd=np.float64,
    local_fd=np.float64,
    past_fds=(np.float64, WINDOW_S),
    short_window=INTERVAL_WINDOW,
    long_window=INTERVAL_WINDOW,
    journal=JOURNAL,
    second_count=np.int64,
    # The beat that waits for its label; its interval is 0 where a gap came before it.
    waiting=np.bool_,
    waiting_at_ticks=np.int64,
    waiting_rr_ticks=np.int64,
    relearn=np.bool_,
    learned_beats=np.int64,
    learning_from_s=np.float64,
    gap_until_s=np.float64,
    blind_until_s=np.float64,
    silent_from_s=np.float64,
    # What the last status said, so that a change is sent at once.
    told_blind=np.int64,
)


def new_state(fs_hz: float, lead_count: int, calibrated: bool, weights: Weights) -> Record:
    state = new_record(STATE)
    start_conditioner(state["conditioner"], fs_hz, lead_count)
    start_contact(state["contact"], calibrated)
    start_interval_window(state["short_window"], WINDOW_S, 1)
    start_interval_window(state["long_window"], 300, 2)
    state["fd"] = state["local_fd"] = state["past_fds"] = np.nan
    state["relearn"] = True
    state["blind_until_s"] = -np.inf
    rhythm = state["rhythm"]
    for name, model in {
        "network": state["network"],
        "finder": state["finder"]["judge"],
        "labeller": state["labeller"]["judge"],
        "irregularity": rhythm["irregularity"]["judge"],
        "vf": rhythm["vf_judge"],
        "atrial": rhythm["atrial_judge"],
        "flutter": rhythm["flutter_judge"],
    }.items():
        load_model(model, name, weights)
    return state
