"""What a reader gives to `Table`: rows of a stamp, a state and the leads."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from drivers.clock import Clock
from drivers.source import SampleState, SourceError
from replay.formats.table.layout import MAX_MAGNITUDE
from replay.formats.table.roles import Roles
from replay.formats.table.shapes import Values

# A batch of rows is an array of (row, field).
STAMP, STATE, FIRST_LEAD = 0, 1, 2
Rows = NDArray[np.float64]
REPORTED = -1  # a state beside those of SampleState: words of a loose lead, which may stand for many samples

_MAX_UNREADABLE_SHARE = 0.1


class RowReader(ABC):
    row_count: int | None = None  # if it is known without reading them
    rate_origin = "as stated"
    clock: Clock | None = None  # that of the first row
    is_in_memory = False
    is_slow = False  # to parse, so that less is read before the first sample is given
    may_cut_counts = False  # integers as a serial log holds them, where digits get lost
    readable_lines = unreadable_lines = first_unreadable_line = 0

    def __init__(self, label: str, kind: str, roles: Roles, stated_rates_hz: tuple[float, ...]) -> None:
        self.label, self.kind = label, kind
        self.time, self.signals, self.notes = roles.time, roles.signals, list(roles.notes)
        self.time_place = f"column {roles.time.column.index + 1}" if roles.time else ""
        self.stated_rates_hz = stated_rates_hz

    @abstractmethod
    def batches(self) -> Iterator[Rows]:
        """Yield all rows, holding the file open only meanwhile."""

    def share_read(self) -> float:
        """An estimate of how far `batches` has come, needed where `row_count` is unknown."""
        return 1.0

    def note_unreadable(self, line_number: int) -> None:
        if not self.unreadable_lines:
            self.first_unreadable_line = line_number
        self.unreadable_lines += 1

    def check_readable(self) -> None:
        if self.unreadable_lines > 20 + _MAX_UNREADABLE_SHARE * self.readable_lines:
            raise SourceError(
                f"{self.label} has {self.unreadable_lines:,} lines without a readable sample, the "
                f"first at line {self.first_unreadable_line}; correct or remove them."
            )


def rows_of(table: Values, roles: Roles, states: Sequence[int] = ()) -> Rows:
    """Make rows of the values of `roles.columns`. A row whose state is not OK has no samples."""
    first_lead = int(roles.time is not None)
    first_flag = first_lead + len(roles.signals or roles.leads)
    rows = np.zeros((len(table), FIRST_LEAD + first_flag - first_lead))
    rows[:, FIRST_LEAD:] = table[:, first_lead:first_flag]
    if roles.time:
        rows[:, STAMP] = table[:, 0]
    rows[~(np.abs(rows) < MAX_MAGNITUDE)] = np.nan
    rows[np.isnan(rows[:, FIRST_LEAD]), STATE] = SampleState.LOST
    for flags, (_, truth_when_off) in zip(table[:, first_flag:].T, roles.flags, strict=True):
        is_off = np.abs(flags) > 0 if truth_when_off else flags == 0
        rows[is_off, STATE], rows[is_off, FIRST_LEAD:] = SampleState.LEAD_OFF, np.nan
    marked = np.flatnonzero(states)
    rows[marked, STATE], rows[marked, FIRST_LEAD:] = np.array(states)[marked], np.nan
    return rows
