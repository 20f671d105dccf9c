"""The bounded queue between the analysis and one of its consumers."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from typing import Generic, TypeVar

Item = TypeVar("Item")


class ConsumerQueue(Generic[Item]):
    """`put` never waits. When it is full the oldest items go, those that `precious` picks last."""

    def __init__(
        self, capacity: int, *, crowded_at: int, precious: Callable[[Item], bool] = lambda item: False
    ) -> None:
        self.dropped = 0
        self._capacity = capacity
        self._crowded_at = crowded_at
        self._precious = precious
        self._items: deque[Item] = deque()
        self._waiting_since_s = 0.0
        self._closed = False
        self._changed = threading.Condition(threading.Lock())

    def put(self, items: Iterable[Item]) -> None:
        with self._changed:
            if self._closed:
                return
            if not self._items:
                self._waiting_since_s = time.monotonic()
            self._items.extend(items)
            if len(self._items) > self._capacity:
                self._shed()
            if self._items:
                self._changed.notify()

    def drain(self) -> list[Item]:
        """All that is waiting, at once."""
        with self._changed:
            items = list(self._items)
            self._items.clear()
            return items

    def wait(self) -> list[Item]:
        """Like `drain`, but waits for an item. Returns nothing only once it is closed and empty."""
        with self._changed:
            self._changed.wait_for(lambda: self._items or self._closed)
        return self.drain()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify()

    @property
    def crowded(self) -> bool:
        """Whether a source that can wait had better do so."""
        return len(self._items) >= self._crowded_at and not self._closed

    @property
    def unattended_s(self) -> float:
        """How long the oldest item has waited."""
        return time.monotonic() - self._waiting_since_s if self._items else 0.0

    def _shed(self) -> None:
        # Making room for many items at once keeps the cost of a put low while the consumer is stalled.
        target = self._capacity * 3 // 4
        excess = len(self._items) - target
        self.dropped += excess
        kept: deque[Item] = deque(maxlen=target)
        for item in self._items:
            if excess and not self._precious(item):
                excess -= 1
            else:
                kept.append(item)
        self._items = deque(kept)  # without the bound, which would drop items uncounted
