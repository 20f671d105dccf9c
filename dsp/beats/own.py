"""The size of the patient's own beat. Unlike the network's scale it does not fade when the beats stop."""

from typing import Annotated

from dsp.beats import shapes as shape
from dsp.beats.shapes import Shapes
from dsp.clock import MAX_LEADS
from dsp.kernel import kernel
from dsp.state import Floats, State

# Only a shape that has come this often, at this much the same size, is learned; so no jolt is.
_LEAST_REPEATS, _SAME_SIZE = 3, 1.7
_MEMORY_BEATS = 12
KNOWN_AFTER_BEATS = 5


class OwnBeat(State):
    """In the units of shapes.outline, and 0 until it is known."""

    count: int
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
def learn_own_beat(own: OwnBeat, shapes: Shapes, index: int, bare: tuple[bool, bool]) -> None:
    """From a believed beat that has just joined template `index`, and is bare or not in each lead."""
    template, better = shapes.templates[index], shape.better_lead(shapes)
    growth = shape.outline(shape.aligned(shapes, index, better))[0] / shape.outline(template.shape[better])[0]
    if (
        index != shapes.dominant
        or template.count < _LEAST_REPEATS
        or not 1 / _SAME_SIZE < growth < _SAME_SIZE
    ):
        return
    own.count += 1
    step = 1 / min(own.count, _MEMORY_BEATS)
    for lead in range(shapes.lead_count):
        height, slope, width = shape.outline(shape.aligned(shapes, index, lead))
        most = 2 * own.heights[lead] / height if own.count > 1 and own.heights[lead] else 1.0
        own.heights[lead] += step * (height * min(most, 1.0) - own.heights[lead])
        own.slopes[lead] += step * (slope * min(most, 1.0) - own.slopes[lead])
        own.widths[lead] += step * (width - own.widths[lead])
        own.bare_shares[lead] += step * (bare[lead] - own.bare_shares[lead])
