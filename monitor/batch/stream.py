"""Runs one source through the analysis, with no clock."""

from collections.abc import Iterator

from drivers.source import Block, SampleState, Source
from monitor.alarms.limits import AlarmLimits
from monitor.analysis.steered import EpisodeNumbers, SteeredAnalysis
from monitor.common.events import Event
from monitor.settings import DEFAULT_BED
from monitor.sources.opening import script_for


def analyse(
    source: Source, limits: AlarmLimits | None = None, bed: str = DEFAULT_BED
) -> Iterator[tuple[Block, list[Event]]]:
    """Yield each block with the events that it decided. The last block, and a few others, are empty."""
    limits = limits or AlarmLimits()
    steered = SteeredAnalysis(source.info, bed=bed, limits=limits)
    script = script_for(source, limits)
    episodes = EpisodeNumbers()
    nothing = Block.gap(0, len(source.info.leads), SampleState.OK)

    def numbered(events: list[Event]) -> list[Event]:
        for event in events:
            if event["type"] == "alarm":
                episodes.assign(event)
        return events

    while (block := source.read()) is not None:
        if events := steered.analysis.follow_faults(source.faults()):
            yield nothing, numbered(events)
        for step in script.interleave(block):
            yield step if isinstance(step, Block) else nothing, numbered(steered.take(step))
    yield nothing, numbered(steered.analysis.finish())
