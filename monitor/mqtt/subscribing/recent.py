"""Remembering the latest ids, to drop repeats in bounded memory."""

from collections import OrderedDict
from collections.abc import Hashable


class RecentKeys:
    def __init__(self, capacity: int = 20_000) -> None:
        self._capacity = capacity
        self._keys: OrderedDict[Hashable, None] = OrderedDict()

    def is_new(self, key: Hashable) -> bool:
        """Remember the key, and say whether this is the first sight of it."""
        if key in self._keys:
            self._keys.move_to_end(key)
            return False
        self._keys[key] = None
        if len(self._keys) > self._capacity:
            self._keys.popitem(last=False)
        return True
