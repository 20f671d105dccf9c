"""Rebuild dsp/models/marker.npz, and print its cross-validation: python -m tools.training.marker"""

from pathlib import Path

import click
import numpy as np
import torch
from scipy.signal import resample_poly

from dsp.clock import FS_HZ
from dsp.models.weights import MARKER_PATH, shipped_weights
from dsp.state import Floats
from tools import waves
from tools.training.corpus import FOLDS, load_noises
from tools.training.marker.consensus import Strip, labelled, read_strip
from tools.training.marker.examples import Example, averaged, ludb_examples
from tools.training.marker.network import train_marker
from tools.training.options import data_option, work_option
from tools.training.strips import twelve_lead_loops
from tools.training.workers import in_parallel


def gather(data: Path, records: list[Path], seed: int) -> tuple[list[list[Example]], list[Strip]]:
    """The examples of each ludb record, and the twelve-lead strips."""
    noises_mv = [resample_poly(each.samples_mv[:, 0], FS_HZ, round(each.fs_hz)) for each in load_noises(data)]
    loops = [loop for loop in twelve_lead_loops(data, ("twelve-lead",)) if loop.is_clean_loop]
    averaged(np.zeros(1))  # compiled once, before the workers fork
    random = np.random.default_rng
    return (
        in_parallel(
            lambda k: [*ludb_examples(records[k], noises_mv, random([seed, k]))], range(len(records))
        ),
        in_parallel(lambda k: read_strip(loops[k], noises_mv, random([seed, k, 1])), range(len(loops))),
    )


def train(marked: list[Example], strips: list[Strip], steps: int, seed: int) -> dict[str, Floats]:
    """A first network learns from the cardiologists' marks. The second also learns from its labels."""
    teacher = train_marker([marked], steps // 2, seed)
    taught = [example for strip in strips for example in labelled(strip, teacher)]
    return train_marker([marked, taught], steps, seed).arrays()


def cross_validate(records: list[Path], models: list[dict[str, Floats]]) -> None:
    cases, answers = [], []
    for index, record in enumerate(records):
        weights = {**shipped_weights(), **models[index % FOLDS]}
        for case in waves.ludb_cases([record]):
            cases.append(case)
            answers.append(waves.shown(case, weights))
    waves.print_errors("ludb, cross-validated", cases, answers)


@click.command()
@data_option
@work_option
@click.option("--steps", default=10_000, show_default=True)
@click.option("--seed", default=0, show_default=True)
def main(data: Path, work: Path, steps: int, seed: int) -> None:
    """Train one network without each fold of ludb, and the shipped one on all of it."""
    torch.set_num_threads(1)
    records = waves.records_in(data / "ludb")
    examples, strips = gather(data, records, seed)

    def without(fold: int) -> list[Example]:
        return [each for index, own in enumerate(examples) if index % FOLDS != fold for each in own]

    models = in_parallel(lambda fold: train(without(fold), strips, steps, seed + fold), range(FOLDS + 1))
    work.mkdir(parents=True, exist_ok=True)
    for fold, model in enumerate(models):
        np.savez(work / f"marker-{fold}.npz", allow_pickle=False, **model)
    np.savez_compressed(MARKER_PATH, allow_pickle=False, **models[FOLDS])
    cross_validate(records, models)


if __name__ == "__main__":
    main()
