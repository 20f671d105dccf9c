"""A VF detector with no model: a range for each nonlinear measure of the waveform, held for some seconds.

It is here to be measured beside the monitor, which does not use it. Each fold's ranges are those in which
most of the other folds' VF lies.
"""

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numba
import numpy as np
import wfdb
from scipy.signal import sosfilt

from drivers.source import Block, Origin, SourceInfo
from dsp.clock import FS_HZ, HISTORY_MASK, HISTORY_SAMPLES
from dsp.rhythm.disorder import Disorder
from dsp.rhythm.waveform import Signs, Waveform, measure_waveform
from dsp.state import Floats, State, as_array
from monitor.alarms.limits import AlarmLimits
from monitor.analysis.analysis import Analysis
from monitor.evaluation.episodes import VF_NOTES, judge_vf_alarms, vf_figures
from monitor.evaluation.spans import Span, merged, spans_while_on
from tools.training.corpus import VF, Recording, load_corpus, rhythm_spans
from tools.training.front_end import band_filter
from tools.training.judges import Models
from tools.training.spoiling import conditioned

_LEFT_OUT_PERCENT, _HELD_S, _BRIDGED_S = 5, 4, 5
_SMALLEST_MV = 0.1
_MEASURE_COUNT = len(Disorder.names())

FRONT_ENDS: dict[str, Callable[[Floats], Floats]] = {
    "As recorded": lambda lead: lead,
    "Fine: an eighth the size": lambda lead: lead / 8,
    "7 to 24 Hz": lambda lead: 2 * sosfilt(band_filter(2, 7, 24, FS_HZ), lead),
}


class _Scratch(State):
    waveform: Waveform
    signs: Signs


@numba.njit
def _each_second(states: Sequence[_Scratch], steady: Floats) -> Floats:
    scratch, ring = states[0], np.zeros(HISTORY_SAMPLES, np.float32)
    measures = np.full((len(steady) // FS_HZ + 1, _MEASURE_COUNT), np.nan, np.float32)
    for n in range(len(steady)):
        ring[n & HISTORY_MASK] = steady[n]
        if n % FS_HZ == 0 and n >= 3 * FS_HZ and np.ptp(steady[n - FS_HZ : n]) > _SMALLEST_MV:
            measure_waveform(scratch.waveform, scratch.signs, ring, n)
            measures[n // FS_HZ] = scratch.signs.disorder.values
    return measures


def _reference(data: Path, recording: Recording) -> tuple[list[Span], list[Span]]:
    labels, end_s = wfdb.rdann(str(data / recording.database / recording.name), "atr"), recording.duration_s
    marks = zip(labels.sample / FS_HZ, labels.symbol, strict=True)
    vf = spans_while_on(((at_s, symbol == "[") for at_s, symbol in marks if symbol in "[]"), end_s)
    rhythms = rhythm_spans(labels, FS_HZ, end_s)
    vf += [Span(start, stop) for start, stop, name in rhythms if f"({name}" in VF_NOTES]
    return vf, [Span(start, stop) for start, stop, name in rhythms if name == "VT"]


def _monitor_alarms(recording: Recording, models: Models) -> list[Span]:
    info = SourceInfo(name="", origin=Origin.REPLAY, fs_hz=FS_HZ, leads=("",), calibrated=True, summary="")
    analysis = Analysis(info, bed="bed-1", limits=AlarmLimits(), weights=models[recording.fold])
    events = [event for event in analysis.feed(Block.of(recording.samples_mv)) if event.get("kind") == "vf"]
    return spans_while_on(((e["t"], e["state"] == "raised") for e in events), recording.duration_s)


def _model_free_alarms(measures: Floats, in_vf: Floats) -> list[Span]:
    lowest, highest = np.nanpercentile(in_vf, [_LEFT_OUT_PERCENT, 100 - _LEFT_OUT_PERCENT], axis=0)
    inside = ((measures >= lowest) & (measures <= highest)).all(axis=1)
    held = np.convolve(inside, np.ones(_HELD_S))[: len(inside)] == _HELD_S
    return merged(spans_while_on(enumerate(held.tolist()), len(held)), _BRIDGED_S)


def second_opinion_rows(data: Path, models: Models) -> Iterator[Sequence[str]]:
    """For each front-end: episodes found and false alarms, by the monitor, without a model, and by either."""
    originals = list(load_corpus(data, ("cudb", "vfdb")))
    references = [_reference(data, recording) for recording in originals]
    for name, alter in FRONT_ENDS.items():
        recordings, measures, in_vf = [], [], []
        for original in originals:
            lead_mv = original.samples_mv[:, 0]
            known = np.flatnonzero(~np.isnan(lead_mv))
            lead_mv = alter(np.interp(np.arange(len(lead_mv)), known, lead_mv[known]))
            recordings.append(dataclasses.replace(original, samples_mv=lead_mv.astype("f4")[:, np.newaxis]))
            measures.append(_each_second(as_array(_Scratch.new()), conditioned(lead_mv)))
            in_vf.append(measures[-1][original.track_at(np.arange(len(measures[-1])) - 1.5)[:, VF] == 1])
        judged = []
        for recording, own, (vf, vt) in zip(recordings, measures, references, strict=True):
            others = [each for each, r in zip(in_vf, recordings, strict=True) if r.fold != recording.fold]
            ours, theirs = _monitor_alarms(recording, models), _model_free_alarms(own, np.vstack(others))
            either = merged([*ours, *theirs])
            judged.append(
                [judge_vf_alarms(vf, vt, on, recording.duration_s) for on in (ours, theirs, either)]
            )
        figures = map(vf_figures, zip(*judged, strict=True))
        yield name, *(f"{each['found']}; {each['false_alarms']}" for each in figures)
