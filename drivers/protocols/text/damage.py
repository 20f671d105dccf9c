"""Catching numbers that were cut short or run together on the wire."""

from drivers.source import SampleState

Sample = tuple[float, SampleState]
LOST: Sample = (0.0, SampleState.LOST)
LEAD_OFF: Sample = (0.0, SampleState.LEAD_OFF)
NO_DATA: Sample = (0.0, SampleState.NO_DATA)

_OK = SampleState.OK
_PEAK_DECAY = 0.9995


class DamageFilter:
    """Drops a lone value with the wrong number of digits, such as the middle of 572, 57, 574.

    The range of the converter is unknown, so a suspect waits for the next value: a real step carries
    on and a QRS complex has steep sides, while around damage the signal is calm.
    """

    def __init__(self) -> None:
        self._previous: float | None = None
        self._suspect: float | None = None
        self._last_step = 0.0
        self._peak = 0.0
        self._seen_negative = False

    def push(self, value: float) -> list[Sample]:
        settled = [] if self._suspect is None else self._settle(self._suspect, following=value)
        previous = self._previous
        if previous is not None and previous / 2 <= value <= self._peak:  # nearly always
            return [*settled, self._accept(value)]
        if previous is None or self._too_long(value) or self._too_short(value, previous):
            self._suspect = value
            return settled
        return [*settled, self._accept(value)]

    def pass_if_calm(self, counts: list[float]) -> bool:
        """Take them all, as `push` would, if they lie too close together for any to be a suspect."""
        if self._previous is None or self._suspect is not None:
            return False
        run, peak = [self._previous, *counts], self._peak
        if not 0 < max(run) <= 2 * min(run):
            return False
        for count in counts:
            peak *= _PEAK_DECAY
            if count > peak:
                peak = count
        self._previous, self._last_step, self._peak = run[-1], abs(run[-1] - run[-2]), peak
        return True

    def flush(self) -> list[Sample]:
        """Give up the waiting value, because no neighbour will follow it."""
        suspect, self._suspect = self._suspect, None
        return [] if suspect is None else [LOST]

    def _settle(self, suspect: float, following: float) -> list[Sample]:
        previous, self._suspect = self._previous, None
        if previous is None:
            # The port may have opened in the middle of the first line.
            is_cut = self._too_short(suspect, following) or abs(suspect) > 50 * abs(following) > 0
            return [self._accept(following if is_cut else suspect)]
        if max(self._last_step, abs(following - previous)) > abs(suspect - previous) / 8:
            return [self._accept(suspect)]
        return [LOST] * max(1, min(4, round(_digits(suspect) / _digits(previous))))

    def _too_long(self, value: float) -> bool:
        return abs(value) > 5 * self._peak > 0 and _digits(value) > _digits(self._peak)

    def _too_short(self, value: float, neighbour: float) -> bool:
        # A signal that swings through zero has short values of its own.
        is_offset = neighbour >= 100 and not self._seen_negative
        return is_offset and 0 <= value < neighbour / 2 and _digits(value) < _digits(neighbour)

    def _accept(self, value: float) -> Sample:
        self._last_step = 0.0 if self._previous is None else abs(value - self._previous)
        self._previous = value
        self._peak = max(abs(value), self._peak * _PEAK_DECAY)
        self._seen_negative |= value < 0
        return value, _OK


def _digits(value: float) -> int:
    return len(str(int(abs(value))))
