"""Rebuild the shipped weights: python -m tools.training"""

from pathlib import Path

import click
import numpy as np
import torch

from dsp.models.weights import WEIGHTS_PATH
from tools.training.corpus import FOLDS, load_noises
from tools.training.folds import train_networks
from tools.training.material import load_patients
from tools.training.options import data_option, model_path, work_option
from tools.training.provenance import provenance
from tools.training.stacking import add_judges
from tools.training.variants import judges_material


@click.command()
@data_option
@work_option
@click.option("--steps", default=24_000, show_default=True, help="Training steps for each network.")
@click.option("--seed", default=0, show_default=True)
@click.option(
    "--attempt",
    default=10,
    show_default=True,
    type=click.IntRange(min=0),
    help="Each shows the shipped network other windows. The networks of the folds are kept.",
)
@click.option(
    "--judges-attempt",
    default=5,
    show_default=True,
    type=click.IntRange(min=0),
    help="Each fits the shipped judges from another start.",
)
@click.option("--out", type=Path, default=WEIGHTS_PATH, help="Where the shipped weights go.")
def main(data: Path, work: Path, steps: int, seed: int, attempt: int, judges_attempt: int, out: Path) -> None:
    """Train the shipped model, and one without each fold. After a stop, run it again to go on."""
    torch.set_num_threads(1)
    work.mkdir(parents=True, exist_ok=True)
    made = provenance(
        data, f"--steps {steps} --seed {seed} --attempt {attempt} --judges-attempt {judges_attempt}"
    )
    patients, noises = load_patients(data), load_noises(data)
    models = train_networks(patients, noises, work, steps, seed, attempt)
    cases = add_judges(models, judges_material(patients, noises, seed + 1), data, seed, judges_attempt)
    for fold, model in enumerate(models):
        np.savez(model_path(work, fold), **model)
    for name, each in cases.items():
        np.savez(work / f"cases-{name}.npz", **vars(each))
    np.savez_compressed(out, **models[FOLDS], **made)


if __name__ == "__main__":
    main()
