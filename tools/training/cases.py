"""Cases for the judges, gathered by running the live analyzer over the training recordings."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numba
import numpy as np
import wfdb
from numpy.typing import NDArray

from dsp.analyzer import Analyzer
from dsp.beats.finder import ARTEFACT, BEAT, IN_STANDSTILL, IN_VF
from dsp.beats.stream import LEARNING_BEATS
from dsp.clock import TICKS_PER_S
from dsp.engine.memory import JUDGE_INPUTS
from dsp.findings import Label
from dsp.models.weights import Weights
from dsp.rhythm.atria import SAW_TEETH_TELL_FROM_RR_S
from dsp.rhythm.fibrillation import SUSPECT_VF_LOGIT, SUSPECT_VT_LOGIT
from dsp.state import Floats, as_array
from dsp.window.irregularity import note_interval
from dsp.window.measures import Windows, slide_intervals, start_windows, take_interval
from tools.training.corpus import ATRIAL, BEATS_MARKED, FLUTTER, FOLDS, VF, VT, Recording, rhythm_spans
from tools.training.judges import Cases
from tools.training.paroxysms import TWO_LAPS_S

INPUTS = {name: inputs.names() for name, inputs in JUDGE_INPUTS.items()}
MATCH_S = 0.15
_PLENTY_BEATS = 300
_LONGEST_S_RUN = 12
_STANDSTILL_S = 3.0
_S_BEAT_NEAR_S = 30
# Chosen by cross-validation: more finds more S beats, and calls more others S.
_LASTING_EMPHASIS = 1.3


def observe(recording: Recording, weights: Weights) -> dict[str, NDArray[np.generic]]:
    """Every judge's inputs, with the times that they belong to."""
    analyzer = Analyzer(recording.fs_hz, recording.samples_mv.shape[1], weights=weights)
    parts = defaultdict(list)
    for journal in analyzer.journals(recording.samples_mv):
        candidates, beats = journal["candidate_count"], journal["beats"][: journal["beat_count"]]
        statuses = journal["statuses"][: journal["status_count"]]
        seconds = np.flatnonzero(statuses["is_second"] & (statuses["blind"] == 0))
        parts["candidates_s"].append(journal["candidates_s"][:candidates].copy())
        parts["beats"].append(beats.copy())
        parts["statuses"].append(statuses[seconds])
        for name, inputs in INPUTS.items():
            rows = {"finder": np.arange(candidates), "labeller": np.arange(len(beats))}.get(name, seconds)
            parts[name].append(journal[f"{name}_inputs"][rows, : len(inputs)])
    return {name: np.concatenate(arrays) for name, arrays in parts.items()}


def nearest(times_s: NDArray[np.float64], among_s: NDArray[np.float64]) -> NDArray[np.int64]:
    """The index of the nearest of among_s, or -1 if there is none."""
    padded = np.r_[-np.inf, among_s, np.inf]
    after = np.searchsorted(padded, times_s)
    return after - 1 - (times_s - padded[after - 1] < padded[after] - times_s) if len(among_s) else after - 2


def answer(recording: Recording, seen: Mapping[str, np.ndarray]) -> dict[str, Cases]:
    """Pair what each judge saw with the reference labels."""

    def cases(name: str, answers: np.ndarray, weights: np.ndarray) -> Cases:
        answers = np.nan_to_num(answers).astype(np.int64)
        weights = np.broadcast_to(weights, answers.shape).astype(np.float32)
        return Cases(seen[name], answers, weights, np.full(len(answers), recording.fold)).where(weights > 0)

    def column(judge: str, name: str) -> np.ndarray:
        return seen[judge][:, INPUTS[judge].index(name)]

    made_up = recording.is_made_up
    share = 0.3 if recording.name.endswith("noisy") else 0.5 if made_up else 1.0
    reference_s = np.r_[recording.beats_s, np.inf]
    found_s = seen["candidates_s"]
    matches = nearest(found_s, recording.beats_s)
    is_beat = abs(reference_s[matches] - found_s) <= MATCH_S
    tracks, bounds_s = recording.track_at(found_s), np.r_[-1, recording.beats_s, np.inf]
    in_standstill = np.diff(bounds_s)[np.searchsorted(bounds_s, found_s) - 1] > _STANDSTILL_S
    waves = np.select([tracks[:, VF] == 1, is_beat, in_standstill], [IN_VF, BEAT, IN_STANDSTILL], ARTEFACT)
    sure = column("finder", "qrs_logit")
    # Nearly all candidates are plain beats or plainly none, and teach little.
    weights = np.where((sure > 4) | (sure < -7), 0.15, 1.0)
    weights *= (tracks[:, BEATS_MARKED] == 1) * (0.3 if recording.database == "cudb" else share)
    if recording.name.endswith("in arrest"):  # a false beat there hides a lethal rhythm
        weights *= 3
    weights[waves == IN_VF] = 0.2
    unmarked_vt = (tracks[:, BEATS_MARKED] != 1) & (tracks[:, VT] == 1) & (waves != IN_VF) & (sure > 0)
    waves[unmarked_vt], weights[unmarked_vt] = BEAT, 0.2
    result = {"finder": cases("finder", waves, weights)}

    beats_s = seen["beats"]["at_s"]
    matches = nearest(beats_s, recording.beats_s)
    classes = np.where(
        abs(reference_s[matches] - beats_s) <= MATCH_S, np.r_[recording.classes, ["N"]][matches], "N"
    )
    tracks = recording.track_at(beats_s)
    known = (tracks[:, BEATS_MARKED] == 1) & (classes != "?") & (recording.database != "cudb")
    unmarked_vt = ~known & (tracks[:, VT] == 1)
    classes[unmarked_vt] = "V"
    certainty = known + 0.15 * unmarked_vt + 0.5 * (recording.all_beats_normal & ~known)
    labels = np.array([Label[name] if name != "?" else 0 for name in classes], np.int64)
    certainty *= share * (np.arange(len(labels)) >= LEARNING_BEATS)
    # Deep in a run, S says only that the rhythm is fast; other annotators call such beats N.
    certainty[(labels == Label.S) & (np.r_[recording.run_lengths, 0][matches] > _LONGEST_S_RUN)] = 0
    # One patient's thousand ectopic beats teach no more than a few hundred.
    for label in (Label.S, Label.V):
        certainty[labels == label] *= min(1, (_PLENTY_BEATS / max((labels == label).sum(), 1)) ** 0.5)
    certainty[labels == Label.F] *= 3  # they are rare, and would all be called V
    certainty *= not recording.name.endswith("broad")  # or it would learn that no width is ventricular
    if recording.database in ("twelve-lead", "handheld"):  # model labels, and nearly all of them N
        certainty *= 0.5
    elif recording.database in ("mitdb", "svdb"):  # only these have real ectopic beats, labelled by people
        certainty *= 2 if recording.name.endswith("noisy") else 4
    elif recording.database == "lasting":
        certainty *= _LASTING_EMPHASIS
    result["labeller"] = cases("labeller", labels, certainty)
    if recording.database == "lasting":  # made for the labeller alone
        return {"labeller": result["labeller"]}

    if recording.name.endswith("strangely noisy"):  # so much more noise made the VF judge slow to believe
        share = 0.0
    seconds_s = seen["statuses"]["known_s"]
    vf = recording.track_at(seconds_s - 1.5)[:, VF]
    vf_share = 1.0 if recording.database in ("cudb", "vfdb", "noise") or made_up else 0.3 * (share > 0)
    suspected = (column("vf", "vf_second") > SUSPECT_VF_LOGIT) | (
        column("vf", "vt_second") > SUSPECT_VT_LOGIT
    )
    vf_weights = np.isin(vf, (0, 1)) * suspected * vf_share
    # The alarm is won or lost in an episode's first seconds, and one long episode teaches little more.
    vf_weights[vf == 1] *= np.where(recording.track_at(seconds_s - 15)[vf == 1, VF] == 1, 0.4, 2)
    if recording.database in ("cudb", "vfdb") and " " not in recording.name:  # real false alarms
        vf_weights[(vf == 0) & (recording.track_at(seconds_s)[:, VT] != 1)] *= 2
    result["vf"] = cases("vf", vf == 1, vf_weights.astype(np.float32) * _vf_emphasis(recording))
    atrial = recording.track_at(seconds_s - 4)[:, ATRIAL]
    if recording.database == "svdb":  # its AF is model-labelled, and frequent atrial beats can pass for it
        s_beats_s = recording.beats_s[recording.classes == "S"]
        near_s_beat = (
            abs(np.r_[s_beats_s, np.inf][nearest(seconds_s, s_beats_s)] - seconds_s) < _S_BEAT_NEAR_S
        )
        atrial[near_s_beat & (atrial == 1)] = np.nan
    ready = ~np.isnan(atrial) & (column("irregularity", "maturity") >= 6) & (seconds_s > 7)
    atrial_share = 2.0 if recording.database == "challenge-2017" else 0.3 * share
    if recording.database == "twelve-lead":
        atrial_share = share * np.where(atrial == 1, 1.0, 0.3) * (seconds_s < TWO_LAPS_S)
    flutter = recording.track_at(seconds_s - 4)[:, FLUTTER]
    # Joined stretches teach only when AF begins and ends. For the intervals, afdb teaches that.
    unjoined_share = atrial_share * (recording.database != "paroxysmal")
    result["irregularity"] = cases("irregularity", atrial, ready * unjoined_share * (flutter != 1))
    # Flutter is rare in the databases, and may be quite regular.
    emphasis = np.where(flutter == 1, 6 if made_up else 3, 1)
    slow = column("atrial", "signs.rr") > np.log(SAW_TEETH_TELL_FROM_RR_S)
    result["atrial"] = cases(
        "atrial", atrial, ready * atrial_share * np.where(slow | (flutter != 1), emphasis, 0.3)
    )
    result["flutter"] = cases(
        "flutter", flutter, ready * unjoined_share * emphasis * (atrial == 1) * ~np.isnan(flutter)
    )
    return result


def _vf_emphasis(recording: Recording) -> float:
    """Real emergencies count most as they were recorded, or their spoilt copies would outweigh them."""
    if recording.database in ("cudb", "vfdb", "challenge-2015"):
        variant = recording.name.partition(" ")[2]
        return {"": 6, "one lead": 2, "second lead": 2, "faint": 2}.get(variant, 1)
    # Of all noise, random waves look most like VF.
    return 3 if (recording.database, recording.name) == ("noise", "random") else 1


@numba.njit
def _interval_inputs(states: Sequence[Windows], beats_s: NDArray[np.float64], inputs: Floats) -> None:
    windows, beat = states[0], 1
    for second in range(len(inputs)):
        while beat < len(beats_s) and beats_s[beat] <= second:
            rr_s = min(max(beats_s[beat] - beats_s[beat - 1], 0.17), 3.0)
            note_interval(windows.irregularity, rr_s)
            take_interval(windows, int(beats_s[beat] * TICKS_PER_S), int(rr_s * TICKS_PER_S))
            beat += 1
        slide_intervals(windows, float(second))
        inputs[second] = windows.irregularity.inputs.values[: inputs.shape[1]]


def afdb_seconds(data: Path) -> Iterator[tuple[int, Floats, NDArray[np.bool_]]]:
    """For each afdb record, from its beat times: its fold, and each second's interval inputs and truth."""
    for index, path in enumerate(sorted((data / "afdb").glob("*.qrs"))):
        name = str(path.with_suffix(""))
        fs_hz = wfdb.rdheader(name).fs
        beats_s = wfdb.rdann(name, "qrs").sample / fs_hz
        windows = Windows.new()
        start_windows(windows)
        inputs = np.zeros((int(beats_s[-1]), len(INPUTS["irregularity"])), np.float32)
        _interval_inputs(as_array(windows), beats_s, inputs)
        truth = np.zeros(len(inputs), bool)
        for start_s, stop_s, rhythm in rhythm_spans(wfdb.rdann(name, "atr"), fs_hz, beats_s[-1]):
            truth[round(start_s) : round(stop_s)] = rhythm in ("AFIB", "AFL")
        yield index % FOLDS, inputs, truth


def afdb_cases(data: Path) -> Cases:
    parts = []
    for fold, inputs, truth in afdb_seconds(data):
        answers = truth[15:-5:4].astype(np.int64)  # as it was 5 s earlier
        parts.append(
            Cases(inputs[20::4], answers, np.full(len(answers), 0.5, "f4"), np.full(len(answers), fold))
        )
    return Cases.join(parts)
