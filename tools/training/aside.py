"""Copy out the fifth of the strips that training never sees: python -m tools.training.aside FOLDER"""

import shutil
from pathlib import Path

import click

from tools.training.corpus import is_set_aside
from tools.training.options import data_option


@click.command()
@data_option
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
def main(data: Path, folder: Path) -> None:
    """FOLDER gets a twelve-lead, a handheld and a ludb of its own."""
    for database in ("twelve-lead", "handheld", "ludb"):
        (folder / database).mkdir(parents=True, exist_ok=True)
        for path in (data / database).iterdir():
            if is_set_aside(path.stem):
                shutil.copyfile(path, folder / database / path.name)


if __name__ == "__main__":
    main()
