"""From whatever holds a caller's samples to blocks in mV."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from drivers.source import Block
from monitor.library.arguments import checked_number
from replay.formats.units import mv_per_unit

_WANTED_SHAPE = "give one lead as (n,), or two as (n, 2)"


def as_columns(samples: Any) -> NDArray[np.number]:
    """(sample, lead) numbers, which may share the caller's memory."""
    try:
        values = _as_numbers(samples)
    except (TypeError, ValueError, OverflowError) as error:
        if "inhomogeneous" in str(error) or "sequence" in str(error):
            raise ValueError(f"The samples have no regular shape; {_WANTED_SHAPE}.") from None
        raise ValueError(f"The samples must be numbers in an array, list or column ({error}).") from None
    if values.ndim < 2 or not len(values):
        return values.reshape(-1, 1)
    if values.ndim > 2 or values.shape[1] not in (1, 2):
        across = values.ndim == 2 and len(values) <= 2
        cure = "transpose them with .T, so that each lead is a column" if across else _WANTED_SHAPE
        raise ValueError(f"The samples have shape {values.shape}; {cure}.")
    return values


def _as_numbers(samples: Any) -> NDArray[np.number]:
    if np.ma.isMaskedArray(samples):
        return np.ma.filled(samples.astype(np.float64), np.nan)
    values = np.asarray(samples)
    if values.dtype.kind in "iuf":
        return values
    if values.dtype.kind != "O":
        raise TypeError("they are text" if values.dtype.kind in "SU" else f"they are {values.dtype}")
    if hasattr(samples, "isna"):  # pandas has a missing value of its own, which is no float
        values = np.where(samples.isna(), np.nan, values)
    return values.astype(np.float64)


class Scale:
    """What `unit` and `gain` say of the samples."""

    def __init__(self, unit: str | None, gain: float | None) -> None:
        self.stated = unit is not None or gain is not None
        self.calibrated = unit != "counts" or gain is not None
        self._units_per_mv = 1.0
        if gain is not None:
            self._units_per_mv = checked_number("gain", gain)
            if self._units_per_mv <= 0 or unit not in (None, "counts"):
                raise ValueError("gain is the number of counts in one mV; give one above 0, without unit=.")
        elif unit is not None and self.calibrated:
            if (unit_mv := mv_per_unit(str(unit))) is None:
                raise ValueError(f"unit is {unit!r} but must be 'mV', 'uV', 'V' or 'counts'.")
            self._units_per_mv = 1 / unit_mv

    def block(self, columns: NDArray[np.number]) -> Block:
        """A copy, in which whatever is not finite is a gap."""
        with np.errstate(over="ignore"):
            scaled = columns if self._units_per_mv == 1 else columns / self._units_per_mv
            samples = np.array(scaled, np.float32, order="C")
        samples[np.isinf(samples)] = np.nan
        return Block.of(samples)
