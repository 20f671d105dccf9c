"""What, besides the samples, decides the outcome of an analysis."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

from drivers.source import Block
from monitor.alarms.limits import AlarmLimits


class Action(NamedTuple):
    """Relearn the beat shapes, take new `limits`, restart with nothing remembered, or begin or end standby.

    A mark decides nothing. It is an action only so that a recording's marks come again in their places.
    """

    type: Literal["relearn", "limits", "restart", "standby", "resume", "mark"]
    limits: AlarmLimits | None = None


class Cue(NamedTuple):
    sample: int  # how many samples come before the action
    action: Action


class Script:
    """Puts recorded actions back between the very samples at which they were taken."""

    def __init__(self, cues: Iterable[Cue] = ()) -> None:
        self._cues = deque(cues)
        self._position = 0

    def interleave(self, block: Block) -> Iterator[Block | Action]:
        first = self._position
        self._position += len(block)
        done = 0
        while self._cues and self._cues[0].sample <= self._position:
            cue = self._cues.popleft()
            if (cut := cue.sample - first) > done:
                yield block[done:cut]
                done = cut
            yield cue.action
        if done < len(block):
            yield block[done:]
