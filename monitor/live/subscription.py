"""How a consumer in this process follows the monitor."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.common.consumer_queue import ConsumerQueue
from monitor.common.events import Event

CAPACITY = 20_000  # over ten minutes of live events and waves
_STALLED_AFTER_S = 3.0


class Wave(NamedTuple):
    """A piece of the conditioned 250 Hz trace: (sample, lead), NaN where the monitor is blind."""

    run_id: str
    start_s: float
    samples: NDArray[np.float32]


def _is_alarm(item: Event | Wave) -> bool:
    return isinstance(item, dict) and item["type"] == "alarm"


class Subscription(ConsumerQueue[Event | Wave]):
    """Events and waves, in order. The events are shared with other consumers: do not change them.

    A replay at full speed waits for a slow subscriber, and for a stalled one too if it is `lossless`.
    """

    def __init__(self, name: str, *, waves: bool, lossless: bool) -> None:
        super().__init__(CAPACITY, crowded_at=CAPACITY // 10, precious=_is_alarm)
        self.name = name
        self.wants_waves = waves
        self._lossless = lossless

    @property
    def needs_time(self) -> bool:
        return self.crowded and (self._lossless or self.unattended_s < _STALLED_AFTER_S)
