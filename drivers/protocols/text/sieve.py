"""Taking one sender's packets once each and in order, by their sender's name and their counter or stamp."""

import math
from collections import Counter, OrderedDict, deque
from itertools import pairwise

from drivers.json_samples import JsonSamples

_REMEMBERED_PACKETS = 600
# A name that may be each message's own is a sender's once it has come this often.
_SIGHTINGS_OF_AN_ID = 4
_POSITIONS_TO_TRUST = 9
_MOST_REPEATS = 3  # a stamp that comes more often is from a coarse clock
# A packet that comes early waits for those before it while no more than this many samples do.
_MOST_WAITING_SAMPLES = 150
# A packet this near the count is its own, however it came to be out of turn.
_NEAR_SAMPLES, _ALWAYS_NEAR_STEPS = 750, 3
# Packets far from the count are the same board's, after a restart or a long loss, if this many come alone.
_PACKETS_OF_A_RESTART, _SAMPLES_OF_A_RESTART = 2, 75
_STRANGERS_TO_TELL, _FORGOTTEN_AFTER_PACKETS = 5, 50
_LONGEST_NAME = 40


class Sieve:
    def __init__(self) -> None:
        self.stranger_count = 0  # packets of a second sender
        self.stranger = ""  # words that name it
        self._owner: str | None = None
        self._sightings: Counter[str] = Counter()
        self._taken: OrderedDict[float, int] = OrderedDict()  # each position's content
        self._recent: deque[float] = deque(maxlen=_POSITIONS_TO_TRUST)
        self._repeats = 0
        self._is_coarse = False  # several packets share a position
        self._step = 0.0  # until the positions are trusted
        self._is_even = False
        self._last, self._highest = math.nan, 0.0
        self._early: dict[float, JsonSamples] = {}
        self._far: list[JsonSamples] = []
        self._far_count = self._alone_count = 0
        self._rival: float | None = None  # where a second count has got to

    def pass_on(self, packet: JsonSamples) -> list[JsonSamples]:
        """The packets that can now be read."""
        if not self._is_owners(packet):
            return []
        position = packet.position
        if position is None:
            return [packet]
        content = _content(packet)
        is_known = self._taken.get(position) == content
        self._repeats = self._repeats + 1 if position == self._last else 0
        if packet.counter is None and self._repeats and (not is_known or self._repeats > _MOST_REPEATS):
            self._is_coarse |= not is_known or not _is_varied(packet)
            self._step *= not self._is_coarse
        is_next = bool(self._step) and 0 < self._steps_to(position) < 1.5
        if is_known and not is_next and (self._step or _is_varied(packet)):
            return []
        if not self._step:
            return self._learn(packet, position, content)
        steps, near = self._steps_to(position), max(_ALWAYS_NEAR_STEPS, _NEAR_SAMPLES / len(packet.values))
        is_rivals = self._rival is not None and abs(position - self._rival) <= near * self._step
        if is_next or (0 < steps <= near and not (is_rivals and position >= (self._rival or 0) > self._last)):
            return self._take_own(packet, position, content)
        is_passed = -near <= steps <= 0 or next(iter(self._taken)) < position < self._last
        if is_passed and position not in self._taken and not is_rivals:
            return []  # its place has been counted as a gap
        return self._take_far(packet, position, is_rivals)

    def _is_owners(self, packet: JsonSamples) -> bool:
        name = packet.sender or packet.message_id
        if name is None or name == self._owner:
            return True
        if not packet.sender:
            if len(self._sightings) > _REMEMBERED_PACKETS:
                self._sightings.clear()
            self._sightings[name] += 1
            if self._sightings[name] < _SIGHTINGS_OF_AN_ID:
                return self._owner is None
        if self._owner is None:
            self._owner = name
            return True
        self._ignore(f"{_quoted(name)} is ignored, and {_quoted(self._owner)} is read")
        return False

    def _ignore(self, words: str) -> None:
        self.stranger_count, self.stranger = self.stranger_count + 1, words

    def _steps_to(self, position: float) -> float:
        """From the last packet that was passed on. A counter wraps at a power of two or of ten."""
        highest, ahead = int(self._highest + self._step) - 1, position - self._last
        for modulus in (1 << highest.bit_length(), 10 ** len(str(highest))) if ahead < 0 else ():
            if modulus >= 16 and 0 < ahead + modulus <= _ALWAYS_NEAR_STEPS * self._step:
                return (ahead + modulus) / self._step
        return ahead / self._step

    def _learn(self, packet: JsonSamples, position: float, content: int) -> list[JsonSamples]:
        self._remember(position, content)
        self._last = position
        if not self._is_coarse and self._measure_step():
            self._last = max(
                each for each in self._recent if each - position < len(self._recent) * self._step
            )
        return [packet]

    def _remember(self, position: float, content: int) -> None:
        if position not in self._recent:
            self._recent.append(position)
        self._taken[position], self._highest = content, max(self._highest, position)
        self._taken.move_to_end(position)
        if len(self._taken) > _REMEMBERED_PACKETS:
            self._taken.popitem(last=False)

    def _measure_step(self) -> bool:
        if len(self._recent) < _POSITIONS_TO_TRUST:
            return False
        steps = sorted(after - before for before, after in pairwise(sorted(self._recent)))
        self._step = steps[len(steps) // 2 - 1]
        self._is_even = steps[0] > 0.9 * self._step
        return True

    def _take_own(self, packet: JsonSamples, position: float, content: int) -> list[JsonSamples]:
        self._alone_count += 1
        if self._far:  # the board carried on, so those were another's
            self._far_count += 1
            self._rival = self._far[-1].position if self._far_count >= _STRANGERS_TO_TELL else None
            self._far, self._alone_count = [], 0
        elif self._alone_count > _FORGOTTEN_AFTER_PACKETS:
            self._far_count, self._rival = 0, None
        self._remember(position, content)
        self._early[position], passed = packet, []
        while self._early:
            first = min(self._early, key=self._steps_to)
            waiting = sum(len(each.values) for each in self._early.values())
            if self._is_even and self._steps_to(first) > 1.5 and waiting <= _MOST_WAITING_SAMPLES:
                break
            self._last = first
            passed.append(self._early.pop(first))
        if not self._early:
            self._measure_step()
        return passed

    def _take_far(self, packet: JsonSamples, position: float, is_rivals: bool) -> list[JsonSamples]:
        if is_rivals:
            self._rival, self._alone_count = position, 0
            self._ignore("packets of a second count are ignored")
            return []
        if self._far and position <= (self._far[-1].position or 0):
            if position == self._far[-1].position:
                return []
            self._far = []
        self._far.append(packet)
        if (
            len(self._far) < _PACKETS_OF_A_RESTART
            or sum(len(each.values) for each in self._far) < _SAMPLES_OF_A_RESTART
        ):
            return []
        passed = [self._early[each] for each in sorted(self._early, key=self._steps_to)] + self._far
        if position < self._last:
            self._taken.clear()
            self._highest = 0.0
        for each in self._far:
            self._remember(each.position or 0, _content(each))
        self._last, self._early, self._far, self._far_count = position, {}, [], 0
        return passed


def _content(packet: JsonSamples) -> int:
    """By the values' text, as no NaN equals another."""
    return hash(tuple(map(repr, packet.values)))


def _is_varied(packet: JsonSamples) -> bool:
    """Whether it would not come twice by chance, as a flat line's does."""
    return len(set(packet.values)) >= 3


def _quoted(name: str) -> str:
    return '"' + "".join(filter(str.isprintable, name[:_LONGEST_NAME])) + '"'
