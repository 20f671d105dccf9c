"""What every benchmark is given and gives back, and how that is printed."""

import os
import platform
import re
from collections.abc import Iterable, Sequence
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import NamedTuple

TITLES = ("Measure", "ecgmon", "Beside it", "Target", "Met")
_PACKAGES = ("numba", "SleepECG", "NeuroKit2", "antropy")


class Setup(NamedTuple):
    data: Path  # may hold mitdb
    folder: Path  # for scratch files


class Figure(NamedTuple):
    measure: str
    ours: str
    beside: str = ""
    target: str = ""
    met: bool | None = None

    def cells(self) -> tuple[str, ...]:
        verdict = "" if self.met is None else "yes" if self.met else "**no**"
        return self.measure, self.ours, self.beside, self.target, verdict


class Table(NamedTuple):
    titles: Sequence[str]
    rows: Iterable[Sequence[str]]

    def print(self) -> None:
        """As Markdown, each row as soon as it is measured."""
        print(f"\n| {' | '.join(self.titles)} |\n{'|---' * len(self.titles)}|", flush=True)
        for cells in self.rows:
            print(f"| {' | '.join(cells)} |", flush=True)


def describe_machine() -> str:
    model = re.search(r"^model name\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    versions = ", ".join(f"{name} {_version(name)}" for name in _PACKAGES)
    return (
        f"{model[1] if model else platform.machine()}, {len(os.sched_getaffinity(0))} cores, "
        f"load {os.getloadavg()[0]:.1f} at the start. Python {platform.python_version()}, {versions}."
    )


def _version(package: str) -> str:
    try:
        return version(package)
    except PackageNotFoundError:
        return "absent"
