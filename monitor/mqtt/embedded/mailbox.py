"""What the embedded broker holds for one subscriber."""

import asyncio
from collections import deque
from typing import NamedTuple

MAX_LETTERS = 20_000
MAX_LETTERS_FOR_QOS_0 = 1_000


class Letter(NamedTuple):
    topic: str
    payload: bytes
    qos: int
    retained: bool = False


class Mailbox:
    """Bounded, so that a subscriber that is stalled or away costs a fixed amount of memory."""

    def __init__(self) -> None:
        self._letters: deque[Letter] = deque(maxlen=MAX_LETTERS)
        self._filled = asyncio.Event()

    def __len__(self) -> int:
        return len(self._letters)

    def put(self, letter: Letter) -> None:
        if letter.qos or len(self._letters) < MAX_LETTERS_FOR_QOS_0:
            self._letters.append(letter)
            self._filled.set()

    async def first(self) -> Letter:
        """The oldest letter, which stays until it is marked as delivered."""
        while not self._letters:
            self._filled.clear()
            await self._filled.wait()
        return self._letters[0]

    def delivered(self, letter: Letter) -> None:
        if self._letters and self._letters[0] is letter:
            self._letters.popleft()

    def drop_qos_0(self) -> None:
        self._letters = deque((letter for letter in self._letters if letter.qos), MAX_LETTERS)
