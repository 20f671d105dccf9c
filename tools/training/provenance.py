"""What made a set of weights. It is stored with them, as arrays named made.*"""

import hashlib
import subprocess
from pathlib import Path

import numpy as np

from tools.training.corpus import DATABASES, folds_of
from tools.training.strips import STRIP_DATABASES


def provenance(data: Path, options: str) -> dict[str, np.ndarray]:
    records = {
        database: list(folds_of(data, database)) for database in (*DATABASES, *STRIP_DATABASES, "afdb")
    }
    records["nstdb"] = ["bw", "em", "ma"]
    lines = [f"{name}: {len(each)} records, {_digest(data / name, each)}" for name, each in records.items()]
    made = {"commit": _commit(), "data": lines, "options": options}
    return {f"made.{name}": np.array(value) for name, value in made.items()}


def _commit() -> str:
    def git(*arguments: str) -> str:
        return subprocess.check_output(["git", *arguments], cwd=Path(__file__).parent, text=True).strip()

    try:
        # The weights that an earlier step of the same run wrote are no change to the code.
        changed = git("diff", "--name-only", "HEAD", "--", ":/", ":/!dsp/models/*.npz")
        return git("describe", "--always", "--abbrev=12") + ("-dirty" if changed else "")
    except (OSError, subprocess.CalledProcessError):
        return "unknown"


def _digest(folder: Path, records: list[str]) -> str:
    digest, wanted = hashlib.sha256(), set(records)
    for path in sorted(path for path in folder.iterdir() if path.stem in wanted):
        digest.update(path.read_bytes())
    return f"SHA-256 {digest.hexdigest()[:16]}"
