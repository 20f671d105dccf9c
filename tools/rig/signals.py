"""Long signals made of the recordings at hand, and WFDB files of them."""

import argparse
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from drivers.source import SourceOptions
from replay import open_source
from tools.data import find_data

FS_HZ = 360
COUNTS_PER_MV = 200

Samples = NDArray[np.float32]


def add_data_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--data",
        type=Path,
        default=find_data(),
        metavar="DIR",
        help="the folder that holds mitdb (default: ECGMON_DATA, or make data's); else the demo patient",
    )


def read_mv(name: Path | None, duration_s: float) -> Samples:
    """The start of a record, or of the demo patient, as (sample, lead)."""
    with open_source(name and str(name), SourceOptions(duration_s=duration_s)) as source:
        return np.concatenate([block.samples for block in iter(source.read, None)])


def records_in(data: Path) -> list[Path]:
    return sorted((data / "mitdb").glob("[12][0-9][0-9].hea"))


def describe_day(data: Path) -> str:
    count = len(records_in(data))
    return f"{count} MIT-BIH records end to end" if count else "the demo patient, as there is no mitdb"


def recordings(data: Path, hours: float, each_s: int = 1800, only: str = "") -> Iterator[Samples]:
    """Two leads at 360 Hz, the first `each_s` of a record at a time."""
    names = [name for name in records_in(data) if only in name.stem] or [None]
    for index, start_s in enumerate(range(0, round(hours * 3600), each_s)):
        yield read_mv(names[index % len(names)], min(each_s, hours * 3600 - start_s))


def to_counts(samples_mv: Samples) -> NDArray[np.int16]:
    return np.rint(samples_mv * COUNTS_PER_MV).astype(np.int16)


def write_header(folder: Path, name: str, storage_format: int, lead_count: int) -> Path:
    scale = f"{storage_format} {COUNTS_PER_MV} 12 0 0 0 0"
    signals = "".join(f"{name}.dat {scale} {lead}\n" for lead in ("II", "V1")[:lead_count])
    (folder / f"{name}.hea").write_text(f"{name} {lead_count} {FS_HZ}\n{signals}")
    return folder / f"{name}.hea"


def write_212(folder: Path, name: str, pieces: Iterable[Samples], lead_count: int) -> Path:
    with (folder / f"{name}.dat").open("wb") as file:
        for piece in pieces:
            first, second = (to_counts(piece[:, :lead_count]).reshape(-1, 2) & 0xFFF).T
            packed = np.column_stack((first & 0xFF, first >> 8 | second >> 8 << 4, second & 0xFF))
            file.write(packed.astype(np.uint8).tobytes())
    return write_header(folder, name, 212, lead_count)
