"""What words among the samples mean for the signal and its time axis."""

import re

from drivers.protocols.text.damage import LEAD_OFF, NO_DATA, Sample
from drivers.protocols.text.lines import Words

_DIGITS = re.compile(r"\b\d+\b(?!:)")  # a count or a time; not part of a label, as in "ch2:" or "Label 2:"
_REPEATS_IN_A_RUN = 3
_LINES_IN_A_RUN = 20  # more than a block of status lines
_LONGEST_REPORT_SPACING = 512  # samples
_SHORT_RUN_S = 0.6
_LEAST_GAP_S = 1.0  # long enough to raise the alarm


class WordRuns:
    """A loose-lead report, or a run of any other words, takes the place of a sample for each line.

    On a port the clock then corrects the length. A capture has none, so a run too short to have come once
    a sample is taken for reports a few times a second, and stretched until it shows.
    """

    def __init__(self) -> None:
        self.capture_fs_hz: float | None = None
        self.latest = ""  # the words, if no sample has come since
        self._taken: list[Sample] = []  # the last sample that the present run stood for
        self._length = 0  # in samples
        self._reports = 0
        self._messages = 0
        self._repeats = 0
        self._comes_once_a_sample = False
        self._since_lone_report: int | None = None
        self._off_until = 0  # on that count

    @property
    def is_idle(self) -> bool:
        """Whether samples can pass without a call to `end` and `covers_sample`."""
        return not self.latest and self._since_lone_report is None

    def add(self, words: Words) -> list[Sample]:
        is_repeat = _DIGITS.sub("", words.text) == _DIGITS.sub("", self.latest)
        self.latest = words.text
        if words.is_lead_off:
            return self._report()
        self._messages += 1
        self._repeats = self._repeats + 1 if is_repeat else 1
        in_run = self._length or self._repeats >= _REPEATS_IN_A_RUN or self._messages >= _LINES_IN_A_RUN
        return self._take(NO_DATA, self._messages - self._length) if in_run and not self._reports else []

    def end(self, *, is_stamped: bool) -> list[Sample]:
        """A sample follows. Returns what must be added to the run before it."""
        length, fs_hz = self._length, self.capture_fs_hz
        if self._reports:
            self._since_lone_report = 0 if self._reports == 1 else None
        self.latest, self._length, self._reports, self._messages = "", 0, 0, 0
        if fs_hz is None or is_stamped or length < 2:
            return []
        self._comes_once_a_sample |= length >= _SHORT_RUN_S * fs_hz
        return [] if self._comes_once_a_sample else self._taken * (round(_LEAST_GAP_S * fs_hz) - length)

    def covers_sample(self) -> bool:
        """Whether a lead is off for the next sample, in a sketch that prints values between its reports."""
        if self._since_lone_report is None:
            return False
        self._since_lone_report += 1
        is_off = self._since_lone_report <= self._off_until
        if self._since_lone_report > max(_LONGEST_REPORT_SPACING, self._off_until):
            self._since_lone_report = None
        return is_off

    def _report(self) -> list[Sample]:
        self._reports += 1
        if self._reports == 1:
            spacing = self._since_lone_report or 0
            self._off_until = round(1.25 * spacing)
            if spacing:
                return []
        return self._take(LEAD_OFF, max(1, self._reports - self._length))

    def _take(self, sample: Sample, count: int) -> list[Sample]:
        self._taken = [sample]
        self._length += count
        return self._taken * count
