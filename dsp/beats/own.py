"""The size of the patient's own beat. Unlike the network's scale it does not fade when the beats stop."""

from typing import Annotated

from dsp.beats import shapes as shape
from dsp.beats.shapes import Shapes
from dsp.clock import MAX_LEADS
from dsp.kernel import kernel
from dsp.state import Floats, State

# Only a shape that has come this often, at this much the same size, is learned; so no single jolt is.
_LEAST_REPEATS, _SAME_SIZE = 3, 1.7
# An electrode that chatters as it goes on makes like-shaped jolts. A heart that large goes on for longer.
LEAST_JOLT_MV, _LONGEST_CHATTER_S = 3.0, 6.0
_OVER_AFTER_INTERVALS = 1.5  # by then the next one is plainly overdue
_MEMORY_BEATS = 12
KNOWN_AFTER_BEATS = 5


class OwnBeat(State):
    """In the units of shapes.outline, and 0 until it is known."""

    count: int
    first_s: float  # the first and the last beat that it was learned from
    last_s: float
    heights: Annotated[Floats, MAX_LEADS]
    slopes: Annotated[Floats, MAX_LEADS]
    widths: Annotated[Floats, MAX_LEADS]
    bare_shares: Annotated[Floats, MAX_LEADS]  # how often it is a spike with no T wave, like a pulse


@kernel
def forget_own_beat(own: OwnBeat) -> None:
    own.count = 0
    for lead in range(MAX_LEADS):
        own.heights[lead] = own.slopes[lead] = own.widths[lead] = 0


@kernel
def learn_own_beat(own: OwnBeat, shapes: Shapes, index: int, at_s: float, bare: tuple[bool, bool]) -> None:
    """From a believed beat that has just joined template `index`, and is bare or not in each lead."""
    template, better = shapes.templates[index], shape.better_lead(shapes)
    growth = shape.outline(shape.aligned(shapes, index, better))[0] / shape.outline(template.shape[better])[0]
    if (
        index != shapes.dominant
        or template.count < _LEAST_REPEATS
        or not 1 / _SAME_SIZE < growth < _SAME_SIZE
    ):
        return
    own.first_s = own.first_s if own.count else at_s
    own.count, own.last_s = own.count + 1, at_s
    step = 1 / min(own.count, _MEMORY_BEATS)
    for lead in range(shapes.lead_count):
        height, slope, width = shape.outline(shape.aligned(shapes, index, lead))
        most = 2 * own.heights[lead] / height if own.count > 1 and own.heights[lead] else 1.0
        own.heights[lead] += step * (height * min(most, 1.0) - own.heights[lead])
        own.slopes[lead] += step * (slope * min(most, 1.0) - own.slopes[lead])
        own.widths[lead] += step * (width - own.widths[lead])
        own.bare_shares[lead] += step * (bare[lead] - own.bare_shares[lead])


@kernel
def may_be_chatter(own: OwnBeat, now_s: float, usual_rr_s: float) -> bool:
    """In a calibrated trace: whether it was learned from complexes as large as jolts, which soon stopped."""
    is_brief = own.last_s - own.first_s < _LONGEST_CHATTER_S
    is_over = now_s - own.last_s > _OVER_AFTER_INTERVALS * usual_rr_s
    return bool(is_brief and is_over and max(own.heights[0], own.heights[1]) > LEAST_JOLT_MV)
