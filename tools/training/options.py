"""The folders that the training commands share."""

from pathlib import Path

import click

from tools.data import find_data

data_option = click.option(
    "--data",
    envvar="ECGMON_DATA",
    default=find_data,
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="The folder of databases. Default: ECGMON_DATA.",
)
work_option = click.option(
    "--work",
    default="build/training",
    show_default=True,
    type=click.Path(file_okay=False, path_type=Path),
    help="Where the models of each fold are kept. Training goes on from what it finds there.",
)


def model_path(work: Path, fold: int) -> Path:
    return work / f"model-{fold}.npz"
