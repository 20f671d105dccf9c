"""What the embedded broker holds for one subscriber."""

import asyncio
import itertools
from collections import deque
from typing import Any, NamedTuple

MAX_LETTERS = 20_000
MAX_LETTERS_FOR_QOS_0 = 2_000

_MOST_ON_THE_WAY = 200


class Letter(NamedTuple):
    topic: str
    payload: bytes
    qos: int
    retained: bool = False


class SubscriberQueue:
    """Bounded, so that a subscriber that is stalled or away costs a fixed amount of memory."""

    def __init__(self) -> None:
        self._letters: deque[Letter] = deque(maxlen=MAX_LETTERS)
        self.on_the_way: dict[int, Letter] = {}  # by number, until it is sent and any QoS is acknowledged
        self._numbers = itertools.count()
        self.packets: dict[int, Any] = {}  # by number, what the link made of each letter that it has sent
        self._changed = asyncio.Event()

    def __len__(self) -> int:
        return len(self._letters) + len(self.on_the_way)

    def put(self, letter: Letter) -> None:
        if letter.qos or len(self._letters) < MAX_LETTERS_FOR_QOS_0:
            self._letters.append(letter)
            self._changed.set()

    async def next_letters(self) -> dict[int, Letter]:
        """The oldest that are not yet on the way. They do not wait for the others to be acknowledged."""
        while not (count := min(len(self._letters), _MOST_ON_THE_WAY - len(self.on_the_way))):
            self._changed.clear()
            await self._changed.wait()
        letters = {next(self._numbers): self._letters.popleft() for _ in range(count)}
        self.on_the_way |= letters
        return letters

    def note_delivered(self, number: int) -> None:
        self.on_the_way.pop(number, None)
        self.packets.pop(number, None)
        if self._letters:
            self._changed.set()

    def drop_qos_0(self) -> None:
        self._letters = deque((letter for letter in self._letters if letter.qos), MAX_LETTERS)
        self.on_the_way = {number: letter for number, letter in self.on_the_way.items() if letter.qos}
