"""The release that the targets for speed are measured against."""

import functools
import subprocess
from pathlib import Path

from tools.bench.figures import Setup

RELEASE = "d64d992"


@functools.cache
def earlier_release(setup: Setup) -> Path:
    """Its source, from this clone's history."""
    folder, clone = setup.folder / RELEASE, Path(__file__).parents[2]
    archive = subprocess.run(["git", "-C", clone, "archive", RELEASE], capture_output=True, check=False)
    if archive.returncode:
        raise SystemExit(f"This row needs commit {RELEASE}: run it in a full clone of ecgmon.")
    folder.mkdir()
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return folder
