"""Which of a line's values is the ECG, and which is the time."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drivers.lead_off_words import flag_value_when_off
from drivers.protocols.base import choose_lead
from drivers.protocols.text.lines import LARGEST_FLAG, Fields

ECG_LABEL = re.compile(r"e[ck]g|^(lead[ _]?)?(ml)?ii$", re.IGNORECASE)
_TIME_LABEL = re.compile(r"time|millis|micros|^(t|ts|ms|us|index)$", re.IGNORECASE)
_LONGEST_LOSS = 1000  # lines; a longer jump is more likely a damaged stamp
_LONGEST_PAUSE = 1_000_000  # lines, where the board said why it sent none


class LineClock:
    """Counts lost lines by the board's own time stamps."""

    def __init__(self, steps: NDArray[np.float64]) -> None:
        usual = steps[steps <= 2 * np.median(steps)]
        self._mean_step = float(usual.mean())
        # Whole milliseconds step unevenly, so only a step well past the usual ones is a loss.
        self._longest_step = float(np.quantile(usual, 0.9)) + 0.6 * self._mean_step
        self._previous: float | None = None
        self._trusted = True

    def lines_missing_before(self, stamp: float, *, after_pause: bool = False) -> int:
        step = self._mean_step if self._previous is None else stamp - self._previous
        was_trusted = self._trusted
        longest = _LONGEST_PAUSE if after_pause else _LONGEST_LOSS
        self._previous, self._trusted = stamp, 0 <= step <= longest * self._mean_step
        if was_trusted and self._trusted and step > self._longest_step:
            return round(step / self._mean_step) - 1
        return 0


@dataclass(frozen=True)
class Columns:
    labels: tuple[str, ...]
    ecg: int
    lead_name: str
    clock: LineClock | None  # reads the first column
    flags: dict[int, bool]  # the columns titled as lead-off flags, and what each holds while a lead is off

    def is_flagged(self, fields: Fields) -> bool:
        return fields.labels == self.labels and any(
            bool(fields.values[column]) is when_off for column, when_off in self.flags.items()
        )

    def ecg_value(self, fields: Fields) -> float | None:
        if fields.labels == self.labels:
            return fields.values[self.ecg]
        label = self.labels[self.ecg]
        return fields.values[fields.labels.index(label)] if label and label in fields.labels else None


def choose_columns(rows: Sequence[Fields], titles: Sequence[str], lead: str | None) -> Columns:
    """Choose from rows of one shape: the lead asked for, one labelled ECG, or the first that varies."""
    labels = rows[0].labels
    names = list(titles if len(titles) == len(labels) > 1 and not any(labels) else labels)
    table = np.array([row.values for row in rows])
    steps = np.diff(table[:, 0])
    timed = len(names) > 1 and not ECG_LABEL.search(names[0]) and _is_time(names[0], steps)
    flags = {
        column: when_off
        for column, name in enumerate(names)
        if (when_off := flag_value_when_off(name)) is not None and np.median(table[:, column]) <= LARGEST_FLAG
    }
    signals = [column for column in range(int(timed), len(names)) if column not in flags] or [len(names) - 1]
    signal_names = [names[column] or f"ch{number}" for number, column in enumerate(signals, 1)]
    if signal_names == ["ch1"]:
        signal_names = ["ECG"]
    labelled = [index for index, name in enumerate(signal_names) if ECG_LABEL.search(name)]
    # Sketches print constants to pin the plotter's axis.
    varying = [index for index, column in enumerate(signals) if np.ptp(table[:, column]) > 0]
    chosen = choose_lead(lead, signal_names, default=[*labelled, *varying, 0][0])
    # Stamps that repeat are the host's, or too coarse to count lines by.
    clock = LineClock(steps[steps > 0]) if timed and np.mean(steps > 0) > 0.97 else None
    return Columns(labels, signals[chosen], signal_names[chosen], clock, flags)


def _is_time(name: str, steps: NDArray[np.float64]) -> bool:
    if _TIME_LABEL.search(name):
        return True
    # A wrap or a cut stamp may step back. An ECG does not keep rising through every part of the rows.
    rises_throughout = all((quarter > 0).any() for quarter in np.array_split(steps, 4))
    return rises_throughout and int(np.count_nonzero(steps < 0)) <= 2
