"""Gathers each record's scores, and their totals."""

import statistics
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from monitor.evaluation import beats, episodes
from monitor.evaluation.records import ICU_ALARMS, IcuAlarm, Record, find_records
from monitor.evaluation.spans import merged


@dataclass
class _Tally:
    """What one record adds to each score; None where its reference says nothing on the matter."""

    confusion: beats.Confusion | None = None
    vf_alarms: episodes.VfAlarms | None = None
    vf: episodes.Agreement | None = None
    af: episodes.Agreement | None = None
    icu: tuple[IcuAlarm, bool] | None = None


def score_folder(
    data: Path, out: Path, records: Sequence[str] = (), *, learning_s: float = beats.LEARNING_S
) -> dict[str, Any]:
    """Score the NAME.mon and NAME.jsonl files in `out`. Returns what `ecgmon evaluate --json` prints."""
    return score_records(find_records(data, records), out, learning_s)


def score_records(records: Sequence[Record], out: Path, learning_s: float) -> dict[str, Any]:
    tallies = {record.name: _tally(record, out, learning_s) for record in records}
    each = {name: _figures([tally]) for name, tally in tallies.items()}
    total = _figures(list(tallies.values()))
    if total["beats"]:
        total["beats"]["average"] = _averages(
            [figures["beats"] for figures in each.values() if figures["beats"]]
        )
    return {"records": len(records), "learning_s": learning_s, **total, "per_record": each}


def _tally(record: Record, out: Path, learning_s: float) -> _Tally:
    tally = _Tally()
    if record.icu_alarm:
        alarms = record.alarms(out, ICU_ALARMS[record.icu_alarm.name])
        tally.icu = (record.icu_alarm, episodes.agrees_with_icu_alarm(alarms))
    if not record.has_labels:
        return tally
    reference, answer = record.reference(), record.answer(out)
    brackets = record.brackets(reference)
    if beats.has_beats(reference):
        tally.confusion = beats.compare_beats(reference, answer, from_s=learning_s, unscored=brackets)
    vf = merged(brackets + record.rhythms(reference, episodes.VF_NOTES))
    vt = record.rhythms(reference, ["(VT"])
    tally.vf_alarms = episodes.judge_vf_alarms(vf, vt, record.alarms(out, ["vf"]), record.end_s)
    tally.vf = episodes.compare_episodes(vf, record.brackets(answer), record.end_s)
    true_af, claimed_af = (record.rhythms(labels, episodes.AF_NOTES) for labels in (reference, answer))
    tally.af = episodes.compare_episodes(true_af, claimed_af, record.end_s)
    return tally


def _figures(tallies: Sequence[_Tally]) -> dict[str, Any]:
    figures: dict[str, Any] = dict.fromkeys(("beats", "vf", "af", "icu"))
    if confusions := [tally.confusion for tally in tallies if tally.confusion is not None]:
        pooled: beats.Confusion = sum(confusions, Counter())
        classes = (*beats.CLASSES, beats.NO_BEAT)
        matrix = {truth: {answer: pooled[truth, answer] for answer in classes} for truth in classes}
        figures["beats"] = beats.beat_figures(pooled) | {"confusion": matrix}
    if judged := [tally.vf_alarms for tally in tallies if tally.vf_alarms]:
        by_annotation = episodes.episode_figures([tally.vf for tally in tallies if tally.vf])
        figures["vf"] = episodes.vf_figures(judged) | {"ec57": by_annotation}
    if agreements := [tally.af for tally in tallies if tally.af]:
        af_hours = round(sum(agreement.true_s for agreement in agreements) / 3600, 1)
        figures["af"] = episodes.episode_figures(agreements) | {"af_hours": af_hours}
    if verdicts := [tally.icu for tally in tallies if tally.icu]:
        figures["icu"] = episodes.icu_figures(verdicts)
    return figures


def _averages(each: Sequence[dict[str, Any]]) -> dict[str, float | None]:
    """Every record weighs the same; one where a figure is undefined is left out of that figure."""
    averages = {}
    for key in (f"{name}_{measure}" for name in beats.FIGURES for measure in ("se", "ppv")):
        values = [figures[key] for figures in each if figures[key] is not None]
        averages[key] = round(statistics.fmean(values), 2) if values else None
    return averages
