"""Cross-validation: each record goes through the monitor with the model that never saw its fold."""

from pathlib import Path
from typing import Any

from drivers.source import SourceOptions
from dsp.models.weights import Weights
from monitor.alarms.limits import AlarmLimits
from monitor.analysis import Analysis
from monitor.batch.annotations import AnnotationWriter
from monitor.evaluation import score_folder
from monitor.events import Event, encode_lines
from replay import open_source
from tools.training.corpus import FOLDS, record_names
from tools.training.stacking import Models

# Each names the databases whose records are pooled, and the part of the scores that applies.
SCORED = {
    "mitdb": ("beats", "vf", "af"),
    "svdb": ("beats", "vf"),
    "cudb": ("vf",),
    "vfdb": ("vf",),
    "challenge-2015": ("icu",),
}


def analyse_record(record: Path, weights: Weights, out: Path) -> list[Event]:
    """What `ecgmon analyze` does, with other weights."""
    with open_source(str(record), SourceOptions()) as source:
        analysis = Analysis(source.info, bed="bed-1", limits=AlarmLimits(), weights=weights)
        events = [event for block in iter(source.read, None) for event in analysis.feed(block)]
    events += analysis.finish()
    out.mkdir(parents=True, exist_ok=True)
    (out / f"{record.name}.jsonl").write_bytes(encode_lines(events))
    with (out / f"{record.name}.mon").open("wb") as file:
        labels = AnnotationWriter(file, source.info.fs_hz)
        labels.add(events)
        labels.close()
    return events


def cross_validate(data: Path, database: str, models: Models, out: Path) -> dict[str, Any]:
    names = record_names(data, database)
    for index, name in enumerate(names):
        analyse_record(data / database / name, models[index % FOLDS], out / database)
    return score_folder(data / database, out / database, names)
