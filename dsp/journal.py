"""Where the kernels leave their findings, until the analyzer collects them."""

import struct
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import repeat
from operator import attrgetter
from typing import Annotated, Any, NamedTuple

import numpy as np
from numba.core import types
from numba.extending import overload
from numpy.typing import NDArray

from dsp.findings import Beat, Status
from dsp.kernel import kernel
from dsp.models.judge import MAX_INPUTS
from dsp.state import Doubles, Floats, State
from dsp.vectors import intrinsic

# The most signal that one call may bring, and room for all that it can hold.
LONGEST_CALL_S, ROWS_PER_S = 30, 10
_ROWS = (LONGEST_CALL_S + 2) * ROWS_PER_S
_InputRows = Annotated[Floats, _ROWS, MAX_INPUTS]


class Journal(State):
    beats: Annotated[Sequence[Beat], _ROWS]
    statuses: Annotated[Sequence[Status], _ROWS]
    beat_count: int
    status_count: int
    # How many were moved on during this call, so that it could go on for longer.
    spilled_beat_count: int
    spilled_status_count: int
    # What each judge was shown, so that training sees exactly what the monitor does.
    candidate_count: int
    candidates_s: Annotated[Doubles, _ROWS]
    finder_inputs: _InputRows
    labeller_inputs: _InputRows
    vf_inputs: _InputRows
    atrial_inputs: _InputRows
    flutter_inputs: _InputRows
    irregularity_inputs: _InputRows


class PackedFindings(NamedTuple):
    """Rows of the journal."""

    beats: NDArray[np.void]
    statuses: NDArray[np.void]

    def in_parts(self, each_s: float) -> Iterator["PackedFindings"]:
        known_s = self.statuses["known_s"]
        cuts_s = np.arange(known_s[0] + each_s, known_s[-1], each_s) if len(known_s) else known_s
        parts = (np.split(rows, np.searchsorted(rows["known_s"], cuts_s)) for rows in self)
        return map(PackedFindings, *parts)

    def unpack(self) -> list[Beat | Status]:
        """In the order in which they were known."""
        findings = [*_unpacked(Beat, self.beats), *_unpacked(Status, self.statuses)]
        findings.sort(key=attrgetter("known_s"))
        return findings


def _unpacked(kind: Any, rows: NDArray[np.void]) -> Iterator[Any]:
    """Several times as fast as `tolist` and `_make`."""
    return map(tuple.__new__, repeat(kind), _format_of(kind).iter_unpack(rows.view(np.uint8).data))


@cache
def _format_of(kind: Any) -> struct.Struct:
    """Its fields are aligned as in C, and so is the end of a row."""
    codes = {bool: "?", int: "q", float: "d"}
    return struct.Struct("".join(codes[each] for each in kind.__annotations__.values()) + "0d")


@kernel
def add_beat(journal: Journal, beat: Beat) -> None:
    _store(journal.beats[journal.beat_count], beat)
    journal.beat_count += 1


@kernel
def add_status(journal: Journal, status: Status) -> None:
    _store(journal.statuses[journal.status_count], status)
    journal.status_count += 1


@kernel
def spill(journal: Journal, beats: Any, statuses: Any) -> None:
    """Move the findings to the ends of those arrays."""
    for k in range(journal.beat_count):
        beats[journal.spilled_beat_count + k] = journal.beats[k]
    for k in range(journal.status_count):
        statuses[journal.spilled_status_count + k] = journal.statuses[k]
    journal.spilled_beat_count += journal.beat_count
    journal.spilled_status_count += journal.status_count
    journal.beat_count = journal.status_count = journal.candidate_count = 0


@kernel
def copy_inputs(rows: Floats, row: int, inputs: Floats) -> None:
    for k in range(MAX_INPUTS):
        rows[row, k] = inputs[k]


def _store(row: Any, finding: Any) -> None:
    """Copy a named tuple into a record with the same fields."""
    row[()] = finding


@overload(_store)
def _compiled_store(row: Any, finding: Any) -> Any:
    def store(row: Any, finding: Any) -> Any:
        _store_fields(row, finding)

    return store


@intrinsic
def _store_fields(_: Any, row: Any, finding: Any) -> Any:
    """numba cannot loop over the fields of a record, so each is set in turn as the code is generated."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        for place, (name, kind) in enumerate(zip(finding.fields, finding.types, strict=True)):
            set_field = context.get_setattr(name, types.void(row, kind))
            set_field(builder, (arguments[0], builder.extract_value(arguments[1], place)))

    return types.void(row, finding), generate
