"""Runs one source through the analysis, with no clock."""

from collections.abc import Callable, Iterator

from drivers.source import Block, SampleState, Source
from dsp.waves.picture import UsualBeats
from monitor.alarms.limits import AlarmLimits
from monitor.analysis.analysis import Analysis
from monitor.common.events import Event
from monitor.settings import DEFAULT_BED
from monitor.sources.opening import detector_for, script_for


def analyse(
    source: Source,
    limits: AlarmLimits | None = None,
    bed: str = DEFAULT_BED,
    detector: str | None = None,
    on_usual_beats: Callable[[UsualBeats], None] | None = None,
) -> Iterator[tuple[Block, list[Event]]]:
    """Yield each block with the events that it decided. The last block, and a few others, are empty."""
    limits = limits or AlarmLimits()
    analysis = Analysis.of(source.info, bed, limits, detector=detector_for(source, detector))
    script = script_for(source, limits)
    nothing = Block.gap(0, len(source.info.leads), SampleState.OK)
    while (block := source.read()) is not None:
        if events := analysis.follow_faults(source.faults()):
            yield nothing, events
        for step in script.interleave(block):
            yield step if isinstance(step, Block) else nothing, analysis.take(step)
        if on_usual_beats:
            on_usual_beats(analysis.usual_beats())
    yield nothing, analysis.finish()
