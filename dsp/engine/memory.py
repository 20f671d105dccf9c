"""All that the analysis remembers, in one preallocated record."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np

from dsp.beats.classic_labeller import PvcInputs
from dsp.beats.finder import FinderInputs
from dsp.beats.labeller import LabellerInputs
from dsp.beats.silence import start_silence
from dsp.beats.stream import BeatStream
from dsp.clock import MAX_LEADS
from dsp.cues import BeatCues
from dsp.journal import Journal
from dsp.models.judge import Inputs
from dsp.models.network import Network
from dsp.models.small import load_small_model
from dsp.models.weights import Weights, load_judge, load_marker, load_network
from dsp.rhythm.atria import AtrialInputs, FlutterInputs
from dsp.rhythm.classic import ClassicRhythm, WindowInputs
from dsp.rhythm.fibrillation import VfInputs
from dsp.rhythm.verdicts import Rhythm
from dsp.signal.conditioning import Conditioner, start_conditioner
from dsp.signal.contact import Contact, start_contact
from dsp.signal.scaling import Scaler
from dsp.state import State
from dsp.waves.measures import Waves
from dsp.window.higuchi import WINDOW_S
from dsp.window.intervals import start_interval_window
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
CLASSIC_INPUTS: dict[str, type[Inputs]] = {"pvc": PvcInputs, "vf": WindowInputs, "noise": WindowInputs}


class Memory(State):
    network: Network
    conditioner: Conditioner
    contact: Contact
    scalers: Annotated[Sequence[Scaler], MAX_LEADS]
    beats: BeatStream
    beat_cues: BeatCues
    rhythm: Rhythm
    classic: ClassicRhythm
    classic_timed: int  # the sample of Pan–Tompkins's last beat that is in the classic window
    windows: Windows
    waves: Waves
    journal: Journal
    second_count: int
    relearn: bool
    blind_until_s: float
    # What the last status said, so that a change is sent at once.
    told_blind: int


def new_memory(fs_hz: float, lead_count: int, calibrated: bool, is_classic: bool, weights: Weights) -> Memory:
    memory = Memory.new()
    start_conditioner(memory.conditioner, fs_hz, lead_count, calibrated)
    start_contact(memory.contact, calibrated)
    start_windows(memory.windows)
    memory.relearn = True
    start_silence(memory.beats.silence)
    memory.blind_until_s = memory.beats.noisy_s = -np.inf
    if is_classic:
        _start_classic(memory, weights)
        return memory
    load_network(memory.network, weights)
    load_marker(memory.waves.marker, weights)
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


def _start_classic(memory: Memory, weights: Weights) -> None:
    memory.beats.is_classic, cues = True, memory.rhythm.cues
    cues.vf_logit = cues.vt_logit = cues.noise_logit = cues.lasting_noise_logit = -6.0
    start_interval_window(memory.classic.intervals, WINDOW_S, 1)
    models = memory.beats.classic_labeller.model, memory.classic.vf_model, memory.classic.noise_model
    for model, (name, inputs) in zip(models, CLASSIC_INPUTS.items(), strict=True):
        load_small_model(model, name, inputs, weights)
