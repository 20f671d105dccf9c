"""Cross-validation: each record goes through the monitor with the model that never saw its fold."""

import dataclasses
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from drivers.source import Block, SourceOptions
from dsp.analyzer import Analyzer
from dsp.findings import Atrial, Status
from dsp.models.weights import Weights
from dsp.rhythm.atria import ATRIAL_LAG_S, weigh_atrial
from dsp.rhythm.switch import Switch
from dsp.state import Floats
from monitor.alarms.limits import AlarmLimits
from monitor.analysis.analysis import Analysis
from monitor.batch.annotations import AnnotationWriter
from monitor.common.events import encode_lines
from monitor.evaluation import score_folder
from monitor.evaluation.episodes import Agreement, compare_episodes, episode_figures
from monitor.evaluation.records import find_records
from monitor.evaluation.spans import Span
from replay import open_source
from tools.training.cases import afdb_seconds
from tools.training.corpus import ATRIAL, TRACK_HZ, VF, Recording, folds_of, load_corpus
from tools.training.judges import Models, judge_logits
from tools.training.paroxysms import paroxysms
from tools.training.workers import in_parallel

_STRIP_PLAYED_S = 60
_RAISED_WITHIN_S = 3.0


def analyse_record(record: Path, weights: Weights, out: Path, lead_count: int) -> None:
    """What `ecgmon analyze` does, with other weights, and with no more than `lead_count` leads."""
    detector = "classic" if "pvc.offset" in weights else "network"
    with open_source(str(record), SourceOptions()) as source:
        info = dataclasses.replace(source.info, leads=source.info.leads[:lead_count])
        analysis = Analysis.of(info, "bed-1", AlarmLimits(), weights=weights, detector=detector)
        blocks = (Block(block.samples[:, :lead_count], block.states) for block in iter(source.read, None))
        events = [event for block in blocks for event in analysis.feed(block)] + analysis.finish()
    out.mkdir(parents=True, exist_ok=True)
    (out / f"{record.name}.jsonl").write_bytes(encode_lines(events))
    with (out / f"{record.name}.mon").open("wb") as file:
        labels = AnnotationWriter(file, info.fs_hz)
        labels.add(events)
        labels.close()


def cross_validate(
    data: Path, database: str, models: Models, out: Path, lead_count: int = 2
) -> dict[str, Any]:
    folds = folds_of(data, database)
    in_parallel(
        lambda name: analyse_record(data / database / name, models[folds[name]], out / database, lead_count),
        list(folds),
    )
    return score_folder(data / database, out / database, list(folds))


def stray_vt_count(data: Path, database: str, out: Path) -> int:
    """The `vt` alarms of the last cross-validation that meet no reference run of five ventricular beats."""
    count = 0
    for recording in load_corpus(data, (database,)):
        (record,) = find_records(data / database, [recording.name])
        count += sum(not meets_run(recording, alarm) for alarm in record.alarms(out / database, ["vt"]))
    return count


def meets_run(recording: Recording, alarm: tuple[float, float]) -> bool:
    """A run has five V or F beats above 100 a minute, or is flutter."""
    beats_s, ventricular = recording.beats_s, np.isin(recording.classes, ["V", "F"])
    whole = np.convolve(ventricular, np.ones(5), "valid") == 5
    runs_s = beats_s[4:][whole & (beats_s[4:] - beats_s[:-4] < 4 * 0.6)]
    times_s = np.r_[runs_s, np.flatnonzero(recording.tracks[:, VF] == 1) / TRACK_HZ]
    return bool(((times_s > alarm[0] - _RAISED_WITHIN_S) & (times_s < alarm[1])).any())


def strip_verdicts(data: Path, database: str, models: Models) -> dict[str, Counter[Atrial]]:
    """For each labelled rhythm, what its strips end as. A strip is too short, so it is played in a loop."""
    verdicts: dict[str, Counter[Atrial]] = defaultdict(Counter)
    for strip in load_corpus(data, (database,)):
        shape = round(_STRIP_PLAYED_S * strip.fs_hz), strip.samples_mv.shape[1]
        findings = Analyzer(strip.fs_hz, shape[1], weights=models[strip.fold]).process(
            np.resize(strip.samples_mv, shape)
        )
        last = [finding for finding in findings if isinstance(finding, Status)][-1]
        verdicts[strip.rhythm][Atrial(last.atrial)] += 1
    return verdicts


def paroxysm_figures(patients: list[Recording], models: Models, count: int) -> dict[str, Any]:
    """EC57's figures for short episodes of AF, joined from the stretches of these patients."""

    def agreement(recording: Recording) -> Agreement:
        analyzer = Analyzer(recording.fs_hz, recording.samples_mv.shape[1], weights=models[recording.fold])
        claimed = np.zeros(len(recording.tracks), bool)
        for finding in analyzer.process(recording.samples_mv):
            if isinstance(finding, Status):  # dated back, as in the annotation file
                claimed[int(finding.atrial_changed_s * TRACK_HZ) :] = finding.atrial
        return compare_episodes(
            _spans(recording.tracks[:, ATRIAL] == 1), _spans(claimed), recording.duration_s
        )

    return episode_figures(in_parallel(agreement, list(paroxysms(patients, count, np.random.default_rng(0)))))


def _spans(track: NDArray[np.bool_]) -> list[Span]:
    return [Span(*edges / TRACK_HZ) for edges in np.flatnonzero(np.diff(np.r_[0, track, 0])).reshape(-1, 2)]


@numba.njit
def _episodes(switch: Switch, logits: Floats) -> NDArray[np.bool_]:
    """For each second, whether it ends up in an episode, dated back as in the annotation file."""
    inside = np.zeros(len(logits), np.bool_)
    for second in range(len(logits)):
        was_on = switch.on
        weigh_atrial(switch, float(second), np.float64(logits[second]))
        if switch.on != was_on:
            inside[int(max(switch.changed_s - ATRIAL_LAG_S, 0)) :] = switch.on
    return inside


def interval_verdicts(data: Path, models: Models) -> Iterator[tuple[NDArray[np.bool_], NDArray[np.bool_]]]:
    """For each afdb record, each second's truth and the verdict of the interval judge alone."""
    for fold, inputs, truth in afdb_seconds(data):
        yield truth, _episodes(Switch.new(), judge_logits("irregularity", models[fold], inputs)[:, 0])
