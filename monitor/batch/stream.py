"""Runs one source through the analysis, with no clock."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor

from drivers.blocks import join
from drivers.source import Block, Origin, SampleState, Source
from dsp.journal import PackedFindings
from dsp.waves.picture import UsualBeats
from monitor.alarms.limits import AlarmLimits
from monitor.analysis.actions import Action, Script
from monitor.analysis.analysis import Analysis
from monitor.common.events import Event
from monitor.settings import DEFAULT_BED
from monitor.sources.opening import detector_for, script_for

# A thread waits up to 5 ms for each turn at Python, so the kernels must get far more work than that at once.
LONG_BLOCK_SAMPLES = 2**20
# They stay this many long blocks ahead of the rules.
_AHEAD = 2
Faults = dict[str, str]


def analyse(
    source: Source,
    limits: AlarmLimits | None = None,
    bed: str = DEFAULT_BED,
    detector: str | None = None,
    on_usual_beats: Callable[[UsualBeats], None] | None = None,
) -> Iterator[tuple[Block, list[Event]]]:
    """Yield each block, and with it or after it the events that it decided. Many blocks are empty.

    In a long file, the kernels run on a second thread while this one makes the events.
    """
    limits = limits or AlarmLimits()
    analysis = Analysis.of(source.info, bed, limits, detector=detector_for(source, detector))
    nothing = Block.gap(0, len(source.info.leads), SampleState.OK)
    steps = _steps(source, script_for(source, limits))
    may_run_ahead = source.info.origin is not Origin.LIVE and not on_usual_beats
    ahead: deque[tuple[Block, Future[PackedFindings]]] = deque()

    def catch_up(to_count: int) -> Iterator[tuple[Block, list[Event]]]:
        while len(ahead) > to_count:
            block, found = ahead.popleft()
            yield block, []
            yield from ((nothing, events) for events in analysis.judge(block, found.result()))

    with ThreadPoolExecutor(1, "kernels") as kernels:
        for step in _joined(steps) if may_run_ahead else steps:
            if isinstance(step, Block) and may_run_ahead and (ahead or len(step) >= LONG_BLOCK_SAMPLES):
                ahead.append((step, kernels.submit(analysis.find, step)))
                yield from catch_up(_AHEAD)
                continue
            yield from catch_up(0)
            if isinstance(step, dict):
                yield nothing, analysis.follow_faults(step)
            else:
                yield step if isinstance(step, Block) else nothing, analysis.take(step)
            if on_usual_beats:
                on_usual_beats(analysis.usual_beats())
        yield from catch_up(0)
    yield nothing, analysis.finish()


def _steps(source: Source, script: Script) -> Iterator[Block | Action | Faults]:
    """A restart forgets the faults, so they are told again after each action."""
    told: Faults | None = {}
    while (block := source.read()) is not None:
        if (faults := source.faults()) != told:
            yield (told := dict(faults))
        for step in script.interleave(block):
            told = told if isinstance(step, Block) else None
            yield step


def _joined(steps: Iterable[Block | Action | Faults]) -> Iterator[Block | Action | Faults]:
    """With neighbouring blocks made into long ones."""
    blocks: list[Block] = []
    count = 0
    for step in steps:
        if isinstance(step, Block):
            blocks.append(step)
            count += len(step)
        if blocks and (count >= LONG_BLOCK_SAMPLES or not isinstance(step, Block)):
            yield join(blocks)
            blocks, count = [], 0
        if not isinstance(step, Block):
            yield step
    if blocks:
        yield join(blocks)
