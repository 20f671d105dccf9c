"""The reference annotations that come with a WFDB record."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drivers.source import SourceError
from replay.encoding import printable
from replay.formats.wfdb.header import read_header
from replay.locating import is_header, locate


@dataclass(frozen=True)
class Reference:
    times_s: NDArray[np.float64]
    symbols: tuple[str, ...]  # WFDB's codes: "N", "V", "+", "[" and so on
    notes: tuple[str, ...]  # the text beside each, such as "(AFIB"; mostly empty


def read_reference(name: str) -> Reference | None:
    """Read the .atr file of a record. Other sources, and records without one, give None."""
    try:
        header_path = locate(name)
    except (SourceError, OSError):
        return None
    path = header_path.with_suffix(".atr")
    if not is_header(header_path) or not path.is_file():
        return None

    import wfdb

    try:
        annotations = wfdb.rdann(str(path.absolute().with_suffix("")), "atr")
    except Exception as error:  # wfdb has no error type of its own
        raise SourceError(
            f"{printable(path.name)} is not a readable WFDB annotation file; copy or download it again."
        ) from error
    return Reference(
        times_s=annotations.sample / (annotations.fs or read_header(header_path).frame_rate_hz),
        symbols=tuple(str(symbol) for symbol in annotations.symbol),
        notes=tuple(note.rstrip("\0") for note in annotations.aux_note),
    )
