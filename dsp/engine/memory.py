"""All that the analysis remembers, in one preallocated record."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np

from dsp.beats.finder import FinderInputs
from dsp.beats.labeller import LabellerInputs
from dsp.beats.silence import start_silence
from dsp.beats.stream import BeatStream
from dsp.clock import MAX_LEADS
from dsp.cues import BeatCues
from dsp.journal import Journal
from dsp.models.judge import Inputs
from dsp.models.network import Network
from dsp.models.weights import Weights, load_judge, load_network
from dsp.rhythm.atria import AtrialInputs, FlutterInputs
from dsp.rhythm.fibrillation import VfInputs
from dsp.rhythm.verdicts import Rhythm
from dsp.signal.conditioning import Conditioner, start_conditioner
from dsp.signal.contact import Contact, start_contact
from dsp.signal.scaling import Scaler
from dsp.state import State
from dsp.window.irregularity import IrregularityInputs
from dsp.window.measures import Windows, start_windows

JUDGE_INPUTS: dict[str, type[Inputs]] = {
    "finder": FinderInputs,
    "labeller": LabellerInputs,
    "irregularity": IrregularityInputs,
    "vf": VfInputs,
    "atrial": AtrialInputs,
    "flutter": FlutterInputs,
}


class Memory(State):
    network: Network
    conditioner: Conditioner
    contact: Contact
    scalers: Annotated[Sequence[Scaler], MAX_LEADS]
    beats: BeatStream
    beat_cues: BeatCues
    rhythm: Rhythm
    windows: Windows
    journal: Journal
    second_count: int
    relearn: bool
    blind_until_s: float
    # What the last status said, so that a change is sent at once.
    told_blind: int


def new_memory(fs_hz: float, lead_count: int, calibrated: bool, weights: Weights) -> Memory:
    memory = Memory.new()
    start_conditioner(memory.conditioner, fs_hz, lead_count, calibrated)
    start_contact(memory.contact, calibrated)
    start_windows(memory.windows)
    memory.relearn = True
    start_silence(memory.beats.silence)
    memory.blind_until_s = memory.beats.noisy_s = -np.inf
    load_network(memory.network, weights)
    for name, judge in {
        "finder": memory.beats.finder.judge,
        "labeller": memory.beats.labeller.judge,
        "irregularity": memory.windows.irregularity.judge,
        "vf": memory.rhythm.fibrillation.judge,
        "atrial": memory.rhythm.atria.judge,
        "flutter": memory.rhythm.atria.flutter_judge,
    }.items():
        load_judge(judge, name, JUDGE_INPUTS[name], weights)
    return memory
