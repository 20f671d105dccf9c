"""A beat's shape, and the templates learned from the patient.

The idea of a few running templates with a dominant one is Hamilton's (Computers in Cardiology 29:101,
2002). Here they are matched by correlation, on both leads, each weighted by how well it has matched lately.
"""

import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np

from dsp.clock import HISTORY_MASK, MAX_LEADS
from dsp.kernel import inlined, kernel, unrolled
from dsp.signal.conditioning import Conditioner
from dsp.signal.contact import Contact
from dsp.state import Doubles, Floats, Longs, State
from dsp.vectors import LAGS, correlate, extent

# A shape is 88 values at 125 Hz, from 288 ms before the R peak. Its parts:
SHAPE_LENGTH = 88
R_INDEX = 36
P_PART = (4, 28)
QRS_PART = (26, 50)
T_PART = (52, 84)
_QRS_START, _QRS_LENGTH = QRS_PART[0], QRS_PART[1] - QRS_PART[0]
_MAX_SHIFT = 4

TEMPLATE_COUNT = 12
_SAME_SHAPE = 0.88
_SHARE_MEMORY_BEATS = 200
# A beat teaches a shape no more than one of this many times its size would, or a jolt would overwrite it.
_LARGEST_LESSON = 2.0
# A broad beat has little claim to be dominant, and one doubted wave would outbid dozens of them.
_UNPROVEN_CLAIM = 0.1


class Template(State):
    shape: Annotated[Floats, MAX_LEADS, SHAPE_LENGTH]
    unit_qrs: Annotated[Floats, MAX_LEADS, _QRS_LENGTH]  # zero mean, unit length
    count: int
    believed_count: int
    weight: float  # a count that fades
    # Means over its beats.
    qrs_logit: float
    v_logit: float
    v_probability: float
    prematurity: float
    rr_log: float


class Shapes(State):
    templates: Annotated[Sequence[Template], TEMPLATE_COUNT]
    total_weight: float
    dominant: int
    lead_count: int
    lead_trust: Annotated[Doubles, MAX_LEADS]
    lead_weights: Annotated[Doubles, MAX_LEADS]
    # The beat in hand: its shape with room to shift, and how it matches each template.
    wide: Annotated[Floats, MAX_LEADS, SHAPE_LENGTH + 2 * _MAX_SHIFT]
    likeness: Annotated[Doubles, TEMPLATE_COUNT]
    lead_likeness: Annotated[Doubles, TEMPLATE_COUNT, MAX_LEADS]
    shifts: Annotated[Longs, TEMPLATE_COUNT]
    best: int
    inverse_lengths: Annotated[Floats, MAX_LEADS, LAGS]
    products: Annotated[Floats, MAX_LEADS, LAGS]


@kernel
def forget_shapes(shapes: Shapes) -> None:
    for template in shapes.templates:
        template.count, template.believed_count, template.weight = 0, 0, 0.0
    shapes.total_weight, shapes.dominant = 0.0, 0
    for lead in range(MAX_LEADS):
        shapes.lead_trust[lead] = 0.9


@kernel
def match_shape(shapes: Shapes, conditioner: Conditioner, contact: Contact, r_sample: int) -> None:
    """Cut out the beat at r_sample and compare its QRS with every template, at the best shift for each."""
    lead_count = shapes.lead_count = conditioner.lead_count
    total = 0.0
    for lead in range(lead_count):
        steady, wide = conditioner.leads[lead].steady, shapes.wide[lead]
        first = r_sample - 2 * (R_INDEX + _MAX_SHIFT)
        for k in range(len(wide)):
            wide[k] = steady[(first + 2 * k) & HISTORY_MASK]
        for shift in range(2 * _MAX_SHIFT + 1):
            shapes.inverse_lengths[lead, shift] = 1 / (length(wide, _QRS_START + shift, _QRS_LENGTH) + 1e-15)
        alive = contact.leads[lead].usable and not contact.leads[lead].stuck
        shapes.lead_weights[lead] = 1e-6 + alive / (1.03 - shapes.lead_trust[lead]) ** 2
        total += shapes.lead_weights[lead]
    for lead in range(lead_count):
        shapes.lead_weights[lead] /= total

    shapes.best = 0
    for index in range(TEMPLATE_COUNT):
        shapes.likeness[index] = shapes.lead_likeness[index, 0] = shapes.lead_likeness[index, 1] = -1.0
        shapes.shifts[index] = _MAX_SHIFT
        if shapes.templates[index].count:
            _match_template(shapes, index)
            if _preference(shapes, index) > _preference(shapes, shapes.best):
                shapes.best = index


@kernel
def _preference(shapes: Shapes, index: int) -> float:
    """Between near equals the commoner wins, so that one shape does not split into many."""
    return float(shapes.likeness[index] + 0.03 * share(shapes, index))


@kernel
def _match_template(shapes: Shapes, index: int) -> None:
    unit_qrs, last, products = shapes.templates[index].unit_qrs, shapes.lead_count - 1, shapes.products
    for lead in range(shapes.lead_count):
        correlate(products, lead * LAGS, unit_qrs[lead], shapes.wide[lead], _QRS_START, _QRS_LENGTH)
        for shift in range(LAGS):
            products[lead, shift] *= shapes.inverse_lengths[lead, shift]
    best, best_likeness = _MAX_SHIFT, -1.0
    for shift in range(2 * _MAX_SHIFT + 1):
        first, second = products[0, shift], products[last, shift]
        likeness = second + shapes.lead_weights[0] * (first - second)
        best, best_likeness = shift if likeness > best_likeness else best, max(best_likeness, likeness)
    shapes.likeness[index], shapes.shifts[index] = best_likeness, best
    shapes.lead_likeness[index, 0], shapes.lead_likeness[index, 1] = products[0, best], products[last, best]


@inlined
def aligned(shapes: Shapes, index: int, lead: int) -> Floats:
    """The beat in hand, shifted onto a template."""
    shift = shapes.shifts[index]
    result: Floats = shapes.wide[lead, shift : shift + SHAPE_LENGTH]
    return result


@kernel
def share(shapes: Shapes, index: int) -> float:
    return float(shapes.templates[index].weight / (shapes.total_weight + 1))


@kernel
def better_lead(shapes: Shapes) -> int:
    return int(shapes.lead_count == 2 and shapes.lead_weights[1] > 1.3 * shapes.lead_weights[0])


@kernel
def lesson_share(shapes: Shapes, index: int) -> float:
    """How much of the usual step a shape may take towards the beat in hand, by a template's size."""
    template, known, new = shapes.templates[index], 0.0, 1e-15
    if not template.count:
        return 1.0
    for lead in range(shapes.lead_count):  # summed, so that a lead that was dead can still be learned
        known += length(template.shape[lead], 0, SHAPE_LENGTH)
        new += length(aligned(shapes, index, lead), 0, SHAPE_LENGTH)
    return min(_LARGEST_LESSON * known / new, 1.0)


@kernel
def learn_shape(shapes: Shapes) -> int:
    """Add the beat in hand to its template, or start one. Returns which."""
    index = shapes.best
    for lead in range(shapes.lead_count if shapes.total_weight else 0):
        shapes.lead_trust[lead] += 0.2 * (
            min(shapes.lead_likeness[index, lead], 1.0) - shapes.lead_trust[lead]
        )
    if shapes.likeness[index] < _SAME_SHAPE:
        for other in range(TEMPLATE_COUNT):
            if other == 0 or shapes.templates[other].weight < shapes.templates[index].weight:
                index = other
        shapes.templates[index].count, shapes.templates[index].weight = 0, 0.0
        shapes.templates[index].believed_count, shapes.shifts[index] = 0, _MAX_SHIFT
    for each in shapes.templates:
        each.weight = each.weight * (1 - 1 / _SHARE_MEMORY_BEATS) + 1e-30
    shapes.total_weight += 1 - shapes.total_weight / _SHARE_MEMORY_BEATS
    template, restraint = shapes.templates[index], lesson_share(shapes, index)
    template.count += 1
    template.weight += 1
    for lead in range(shapes.lead_count):
        shape = template.shape[lead]
        blend(shape, aligned(shapes, index, lead), restraint / min(template.count, 12))
        centre = mean(shape, _QRS_START, _QRS_LENGTH)
        scale = 1 / (length(shape, _QRS_START, _QRS_LENGTH) + 1e-15)
        for k in range(_QRS_LENGTH):
            template.unit_qrs[lead, k] = (shape[_QRS_START + k] - centre) * scale
    return int(index)


@kernel
def choose_dominant(shapes: Shapes) -> None:
    """The commonest shape that is neither ventricular nor early, as in bigeminy half the beats are."""
    best_claim = 0.0
    for index in range(TEMPLATE_COUNT):
        template = shapes.templates[index]
        on_time = max(1 + 2 * min(template.prematurity, 0.0), 0.2)
        claim = template.weight * (1.05 - template.v_probability) ** 2 * on_time
        claim *= 1.0 if template.believed_count else _UNPROVEN_CLAIM
        if template.count and claim > best_claim:
            shapes.dominant, best_claim = index, claim


@unrolled
def mean(values: Floats, start: int, count: int) -> np.float32:
    total = np.float32(0)
    for k in range(np.uint64(start), np.uint64(start + count)):
        total += values[k]
    return total / np.float32(count)


@unrolled
def length(values: Floats, start: int, count: int) -> float:
    """The Euclidean length of a stretch, less its mean."""
    centre, total = mean(values, start, count), np.float32(0)
    for k in range(np.uint64(start), np.uint64(start + count)):
        total += (values[k] - centre) * (values[k] - centre)
    return math.sqrt(np.float64(total))


@unrolled
def compare(one: Floats, other: Floats, part: tuple[int, int]) -> tuple[float, float, float, float]:
    """Correlation, the two lengths, and the distance, over a part of two shapes less their trends."""
    count = part[1] - part[0]
    middle = np.float32((part[0] + part[1] - 1) / 2)
    one_mean, other_mean = mean(one, part[0], count), mean(other, part[0], count)
    one_tilt = other_tilt = one_square = other_square = product = np.float32(0)
    for k in range(np.uint64(part[0]), np.uint64(part[1])):
        a, b, ramp = one[k] - one_mean, other[k] - other_mean, np.float32(np.int32(k)) - middle
        one_tilt, other_tilt = one_tilt + a * ramp, other_tilt + b * ramp
        one_square, other_square, product = one_square + a * a, other_square + b * b, product + a * b
    ramp_square = count * (count * count - 1) / 12
    aa = max(one_square - np.float64(one_tilt) ** 2 / ramp_square, 0.0)
    bb = max(other_square - np.float64(other_tilt) ** 2 / ramp_square, 0.0)
    ab = product - np.float64(one_tilt) * other_tilt / ramp_square
    correlation = min(max(ab / (math.sqrt(aa * bb) + 1e-20), -1.0), 1.0)
    return correlation, math.sqrt(aa), math.sqrt(bb), math.sqrt(max(aa + bb - 2 * ab, 0.0))


@unrolled
def compare_edges(one: Floats, other: Floats, part: tuple[int, int]) -> tuple[float, float, float]:
    """Correlation and the two lengths, of the steps in a part. Slow waves beneath hardly show in these."""
    one_square = other_square = product = np.float32(0)
    for k in range(np.uint64(part[0]), np.uint64(part[1])):
        a, b = one[k + np.uint64(1)] - one[k], other[k + np.uint64(1)] - other[k]
        one_square, other_square, product = one_square + a * a, other_square + b * b, product + a * b
    one_length, other_length = math.sqrt(np.float64(one_square)), math.sqrt(np.float64(other_square))
    return float(product) / (one_length * other_length + 1e-20), one_length, other_length


@unrolled
def blend(kept: Floats, new: Floats, step: float) -> None:
    for k in range(len(kept)):
        kept[k] += np.float32(step) * (new[k] - kept[k])


@unrolled
def outline(shape: Floats) -> tuple[float, float, float]:
    """A QRS's height, steepest step, and width in values: the length of a sine of the same sharpness."""
    (lowest, highest), steepest, steps = (
        extent(shape, QRS_PART[0], QRS_PART[1], 1),
        np.float32(0),
        np.float32(0),
    )
    for k in range(QRS_PART[0], QRS_PART[1]):
        step = shape[k + 1] - shape[k]
        steepest = max(steepest, abs(step))
        steps += step * step
    width = (
        math.pi * (length(shape, _QRS_START, _QRS_LENGTH) + 1e-15) / (math.sqrt(np.float64(steps)) + 1e-15)
    )
    return np.float64(highest - lowest), np.float64(steepest), width
