"""Rebuild dsp/models/marker.npz, and print its cross-validation: python -m tools.training.marker"""

from collections.abc import Mapping
from itertools import chain
from pathlib import Path

import click
import numpy as np
import torch
from scipy.signal import resample_poly

from dsp.clock import FS_HZ
from dsp.models.weights import MARKER_PATH, Weights, shipped_weights
from dsp.state import Floats
from tools import waves
from tools.training.corpus import FOLDS, folds_of, load_corpus, load_noises
from tools.training.marker.consensus import Strip, labelled, read_stretches, read_strip
from tools.training.marker.examples import Example, averaged, ludb_examples
from tools.training.marker.network import train_marker
from tools.training.options import data_option, work_option
from tools.training.provenance import provenance
from tools.training.strips import twelve_lead_loops
from tools.training.workers import in_parallel

# The QT Database repeats these patients of svdb and of mitdb's training half, so the marker may not see them.
_IN_QTDB = {
    "102", "104", "114", "116", "223", "230",
    "803", "808", "811", "820", "821", "840", "847", "853", "871", "872", "873", "883", "891",
}  # fmt: skip
_STRETCHES_IN_RECORD = {"mitdb": 16, "svdb": 16, "challenge-2015": 8}


def gather(data: Path, records: list[Path], seed: int) -> tuple[list[list[Example]], list[list[Strip]]]:
    """The examples of each ludb record. Then what is unmarked: twelve-lead strips, and two-lead stretches."""
    noises_mv = [resample_poly(each.samples_mv[:, 0], FS_HZ, round(each.fs_hz)) for each in load_noises(data)]
    loops = [loop for loop in twelve_lead_loops(data, ("twelve-lead",)) if loop.is_clean_loop]
    long = [each for each in load_corpus(data, tuple(_STRETCHES_IN_RECORD)) if each.name not in _IN_QTDB]
    averaged(np.zeros(1))  # compiled once, before the workers fork
    random = np.random.default_rng
    marked = in_parallel(
        lambda k: ludb_examples(records[k], noises_mv, random([seed, k])), range(len(records))
    )
    strips = in_parallel(lambda k: read_strip(loops[k], noises_mv, random([seed, k, 1])), range(len(loops)))
    stretches = in_parallel(lambda each: [*read_stretches(each, _STRETCHES_IN_RECORD[each.database])], long)
    return marked, [strips, [*chain(*stretches)]]


def train(marked: list[Example], unmarked: list[list[Strip]], steps: int, seed: int) -> dict[str, Floats]:
    """A first network learns from the cardiologists' marks. Two more also learn from the last one's."""
    network = train_marker([marked], steps // 2, seed)
    for _ in range(2):
        taught = [[each for strip in strips for each in labelled(strip, network)] for strips in unmarked]
        network = train_marker([marked, *taught], steps, seed)
    return network.arrays()


def print_score(title: str, markers: Mapping[Path, Weights]) -> None:
    """Each ludb record by its own marker."""
    cases, answers = [], []
    for record, marker in markers.items():
        for case in waves.ludb_cases([record]):
            cases.append(case)
            answers.append(waves.shown(case, {**shipped_weights(), **marker}))
    waves.print_errors(title, cases, answers)


@click.command()
@data_option
@work_option
@click.option("--steps", default=10_000, show_default=True)
@click.option("--seed", default=1, show_default=True)
def main(data: Path, work: Path, steps: int, seed: int) -> None:
    """Train one network without each fold of ludb, and the shipped one on all three."""
    torch.set_num_threads(1)
    made = provenance(data, f"--steps {steps} --seed {seed}")
    folds = {data / "ludb" / name: fold for name, fold in folds_of(data, "ludb").items()}
    examples, unmarked = gather(data, list(folds), seed)

    def without(fold: int) -> list[Example]:
        return [*chain(*(own for own, its in zip(examples, folds.values(), strict=True) if its != fold))]

    models = in_parallel(lambda fold: train(without(fold), unmarked, steps, seed + fold), range(FOLDS + 1))
    work.mkdir(parents=True, exist_ok=True)
    for fold, model in enumerate(models):
        np.savez(work / f"marker-{fold}.npz", allow_pickle=False, **model)
    np.savez_compressed(MARKER_PATH, allow_pickle=False, **models[FOLDS], **made)
    print_score("ludb, cross-validated", {record: models[fold] for record, fold in folds.items()})
    aside = [record for record in waves.records_in(data / "ludb") if record not in folds]
    print_score("ludb, set aside", dict.fromkeys(aside, models[FOLDS]))


if __name__ == "__main__":
    main()
