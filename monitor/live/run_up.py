"""After a seek, the minute before the new place is analysed first, so that the patient is known at once."""

import dataclasses
from typing import NamedTuple

from drivers.source import Block, Source, WrappingSource
from monitor.common.events import Event
from monitor.live.subscription import Wave

RUN_UP_S = 60.0


class RunUp(NamedTuple):
    """What was found in it. It is for the window alone, and nothing in it is sounded or published."""

    run_id: str
    events: list[Event]
    waves: list[Wave]


class AfterRunUp(WrappingSource):
    """A source from a later time on. `skipped` holds what came before."""

    def __init__(self, source: Source, start_s: float) -> None:
        self.skipped: list[Block] = []
        self._source = source
        self._rest: Block | None = None
        count = wanted = max(0, round((start_s - source.info.start_s) * source.info.fs_hz))
        while wanted and (block := source.read()) is not None:
            self.skipped.append(block[:wanted])
            self._rest, wanted = block[wanted:], max(0, wanted - len(block))
        start_s = source.info.start_s + (count - wanted) / source.info.fs_hz
        self.info = dataclasses.replace(source.info, start_s=start_s)

    def read(self) -> Block | None:
        block, self._rest = self._rest, None
        return block or self._source.read()
