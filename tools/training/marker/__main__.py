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
from tools.training.marker.examples import Example, averaged, ludb_examples
from tools.training.marker.network import train_marker
from tools.training.options import data_option
from tools.training.workers import in_parallel


def gather(data: Path, records: list[Path], seed: int) -> list[list[Example]]:
    """The examples of each record."""
    noises_mv = [resample_poly(each.samples_mv[:, 0], FS_HZ, round(each.fs_hz)) for each in load_noises(data)]
    averaged(np.zeros(1))  # compiled once, before the workers fork
    jobs = [(record, np.random.default_rng([seed, index])) for index, record in enumerate(records)]
    return in_parallel(lambda job: list(ludb_examples(job[0], noises_mv, job[1])), jobs)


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
@click.option("--steps", default=6000, show_default=True)
@click.option("--seed", default=0, show_default=True)
def main(data: Path, steps: int, seed: int) -> None:
    """Train one network without each fold of ludb, and the shipped one on all of it."""
    torch.set_num_threads(1)
    records = waves.records_in(data / "ludb")
    examples = gather(data, records, seed)

    def train(fold: int) -> dict[str, Floats]:
        marked = [each for index, own in enumerate(examples) if index % FOLDS != fold for each in own]
        return train_marker([marked], steps, seed + fold).arrays()

    models = in_parallel(train, range(FOLDS + 1))
    np.savez_compressed(MARKER_PATH, allow_pickle=False, **models[FOLDS])
    cross_validate(records, models)


if __name__ == "__main__":
    main()
