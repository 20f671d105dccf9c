"""Finds the signals, their times and their rate among a file's named arrays."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drivers.source import SourceError, SourceOptions
from replay.formats.leads import Likelihood, likelihood_of_name
from replay.formats.limits import check_signal_count
from replay.formats.table.layout import MAX_MAGNITUDE, MIN_ROWS, Column
from replay.formats.table.preamble import Preamble, read_settings
from replay.formats.table.reader import RowReader, Rows, rows_of
from replay.formats.table.roles import assign_roles
from replay.formats.table.shapes import Values
from replay.formats.table.titles import names_time, spaced
from replay.formats.units import fold

_HEAD_ROWS = 5000
_BATCH_ROWS = 1 << 15
_LABELS = re.compile(r"label|name|title|channel|lead|column|signal")
_INTERVAL = re.compile(r"dt|ts|isi|delta ?t|(?:sampl\w* ?)?(?:interval|period)")

# By the names that lead to them, as ("recording", "ecg") does to a field of a structure.
Variables = Mapping[tuple[str, ...], NDArray[np.generic]]


@dataclass(frozen=True)
class Vector:
    variable: str  # the name of its array
    title: str
    length: int
    read: Callable[[int, int], NDArray[np.generic]]  # from a first row to before a last
    unit: str = ""


def as_columns(array: NDArray[np.generic]) -> NDArray[np.generic] | None:
    """View an array as (sample, signal), time being its longer side. None if it can hold no signal."""
    array = array.squeeze()
    if array.dtype.kind not in "biufMm" or not 1 <= array.ndim <= 2 or max(array.shape) < MIN_ROWS:
        return None
    return array[:, np.newaxis] if array.ndim == 1 else array.T if array.shape[1] > array.shape[0] else array


def read_variables(label: str, kind: str, variables: Variables, options: SourceOptions) -> RowReader:
    texts = {
        fold(spaced(path[-1])): [str(text).strip() for text in array.ravel()]
        for path, array in variables.items()
        if array.dtype.kind == "U"
    }
    vectors = [vector for path, array in variables.items() for vector in _vectors(path, array, texts)]
    return VectorRows(label, kind, vectors, _settings(variables, texts), options)


def _vectors(
    path: tuple[str, ...], array: NDArray[np.generic], texts: dict[str, list[str]]
) -> Iterator[Vector]:
    columns = as_columns(array)
    if columns is None:
        return
    length, width = columns.shape
    # The last name tells most: `ecg.t` is a time, and `ecg.data` an ECG.
    tells = names_time(path[-1]) or likelihood_of_name(path[-1]) != Likelihood.UNKNOWN
    name = path[-1] if tells else " ".join(path)
    fitting = {key: each for key, each in texts.items() if len(each) == width and "isi" not in key}
    units = next((each for key, each in fitting.items() if "unit" in key), [""] * width)
    labels = next((each for key, each in fitting.items() if _LABELS.search(key) and "unit" not in key), None)
    titles = [name] if width == 1 and (tells or not labels) else labels or [""] * width
    for index in range(width):
        yield Vector(
            name, titles[index], length, slicer(columns[:, index]), "" if names_time(name) else units[index]
        )


def slicer(values: NDArray[np.generic]) -> Callable[[int, int], NDArray[np.generic]]:
    return lambda first, stop: values[first:stop]


def _settings(variables: Variables, texts: dict[str, list[str]]) -> Preamble:
    settings: list[tuple[str, object]] = []
    for path, array in variables.items():
        if array.dtype.kind not in "iufU" or not 0 < array.size < MIN_ROWS or len(np.unique(array)) > 1:
            continue
        name, value = fold(spaced(path[-1])), array.ravel()[0].item()
        if _INTERVAL.fullmatch(name):
            settings.append(("interval", f"{value} {texts.get(f'{name} units', ['s'])[0]}"))
        else:
            name = re.sub(r"^(?:freq|hz|f s)$", "fs", name)
            # A rate is known by the words before it, so `fs_ecg` is turned round.
            name = re.sub(r"^(fs|sr|srate) (?!hz)(.+)", r"\2 \1", name)
            is_bare = name in ("rate", "frequency")
            settings.append((" ".join((*path[:-1], "fs" if is_bare and path[:-1] else name)), value))
    return read_settings(settings)


class VectorRows(RowReader):
    """The vectors that are as long as the likeliest ECG make a table."""

    def __init__(
        self, label: str, kind: str, vectors: Sequence[Vector], stated: Preamble, options: SourceOptions
    ) -> None:
        if not vectors:
            raise SourceError(
                f"{label} holds no vector or matrix of at least {MIN_ROWS} real numbers; save the ECG as one."
            )
        self.label = label
        self._length = self.row_count = max(vectors, key=lambda vector: _rank(vector, options.lead)).length
        self._vectors = [vector for vector in vectors if vector.length == self._length]
        check_signal_count(label, len(self._vectors))
        columns = [_column(index, vector) for index, vector in enumerate(self._vectors)]
        self._roles = assign_roles(label, columns, stated, options, self._values)
        super().__init__(label, kind, self._roles, stated.rates_hz)

    def batches(self) -> Iterator[Rows]:
        return (rows_of(table, self._roles) for table in self._values(self._roles.columns))

    def _values(self, columns: Sequence[Column]) -> Iterator[Values]:
        for first in range(0, self._length, _BATCH_ROWS):
            pieces = (self._vectors[column.index].read(first, first + _BATCH_ROWS) for column in columns)
            yield np.column_stack([_as_numbers(piece) for piece in pieces])


def _rank(vector: Vector, wanted: str | None) -> tuple[bool, int, int]:
    is_wanted = wanted is not None and fold(wanted) == fold(vector.title)
    likelihood = likelihood_of_name(vector.title or vector.variable)
    is_brief = vector.length < 50 * MIN_ROWS  # a list of beats, or one beat's template
    return is_wanted, Likelihood.OTHER if is_brief or names_time(vector.title) else likelihood, vector.length


def _as_numbers(values: NDArray[np.generic]) -> Values:
    if values.dtype.kind in "Mm":
        return np.where(
            np.isnat(values), np.nan, values.astype(f"{values.dtype.kind}8[ns]").astype(np.int64) / 1e9
        )
    with np.errstate(all="ignore"):
        return values.astype(np.float64)


def _column(index: int, vector: Vector) -> Column:
    head = vector.read(0, _HEAD_ROWS)
    values = _as_numbers(head)
    known = values[np.abs(values) < MAX_MAGNITUDE]
    return Column(
        index=index, title=vector.title, unit=vector.unit, values=known, is_clock=head.dtype.kind in "Mm"
    )
