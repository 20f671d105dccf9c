"""How long to wait for a board before its silence means something."""

from collections import deque

STALL_S = 1.2  # well above the half second between a USB adapter's bursts

LONGEST_BURST_S = 2.5
_MEMORY_S = 10.0


class Cadence:
    """Learns the wait between the bursts of a network board. A serial port is allowed no such wait."""

    def __init__(self, first_guess_s: float | None) -> None:
        self.burst_s = first_guess_s or 0.0
        self._is_learning = first_guess_s is not None
        self._waits: deque[tuple[float, float]] = deque()  # when each ended, and its length
        self._first_s: float | None = None
        self._arrival_s = self._next_look_s = 0.0

    @property
    def stall_s(self) -> float:
        return max(STALL_S, 0.8 + 1.5 * self.burst_s)

    def note_arrival(self, now_s: float) -> None:
        if not self._is_learning:
            return
        if self._first_s is None:
            self._first_s = now_s
        elif 0.1 < now_s - self._arrival_s <= LONGEST_BURST_S:
            self._waits.append((now_s, now_s - self._arrival_s))
        self._arrival_s = now_s
        while self._waits and now_s - self._waits[0][0] > _MEMORY_S:
            self._waits.popleft()
        if now_s >= self._next_look_s:
            self._next_look_s = now_s + 0.5
            # The longest is left out, so that one dropout does not pass for the board's habit.
            second_longest_s = sorted([0.0, 0.0, *(wait_s for _, wait_s in self._waits)])[-2]
            is_known = len(self._waits) >= 2 or now_s - self._first_s > LONGEST_BURST_S
            self.burst_s = second_longest_s if is_known else self.burst_s
