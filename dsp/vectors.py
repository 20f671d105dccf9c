"""The products of the filters and of the matching of shapes.

They are written as vector code because numba's own loops would not keep the sums in registers. LLVM
lowers them to whatever the processor has. All arrays are contiguous float32, and are read as flat.
"""

import functools
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending
from numba.core import cgutils, types

DOT_STEP, DOT_COUNT = 16, 8
LAGS = 16
# Independent sums in flight: enough to hide the latency of a multiply-add.
_SUMS = 4


# Callers do not pass the first argument, as the declared type would have it.
intrinsic: Any = extending.intrinsic


class _Vectors:
    def __init__(self, context: Any, builder: Any, lanes: int) -> None:
        self.context, self.builder = context, builder
        self.kind = ir.VectorType(ir.FloatType(), lanes)
        self.zero = self.kind(None)

    def array(self, kind: Any, value: Any) -> Any:
        return self.context.make_array(kind)(self.context, self.builder, value)

    def pointer(self, array: Any, start: Any, count: Any = 0, step: int = 1) -> Any:
        count = cgutils.intp_t(count) if isinstance(count, int) else count
        place = self.builder.add(start, self.builder.mul(count, cgutils.intp_t(step)))
        return self.builder.gep(array.data, [place])

    def load(self, pointer: Any) -> Any:
        return self.builder.load(self.builder.bitcast(pointer, self.kind.as_pointer()), align=4)

    def store(self, value: Any, pointer: Any) -> None:
        self.builder.store(value, self.builder.bitcast(pointer, self.kind.as_pointer()), align=4)

    def spread(self, pointer: Any) -> Any:
        first = self.builder.insert_element(self.zero, self.builder.load(pointer), ir.IntType(32)(0))
        return self.builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), self.kind.count)(None))

    def add_product(self, slot: Any, one: Any, other: Any) -> None:
        product = self.builder.fmul(one, other, flags=["contract"])
        self.builder.store(self.builder.fadd(self.builder.load(slot), product, flags=["contract"]), slot)

    def add_neighbours(self, one: Any, other: Any, count: int) -> Any:
        """The first `count` sums of neighbouring lanes, through one vector and then the other."""
        places = (ir.VectorType(ir.IntType(32), count)(list(range(odd, 2 * count, 2))) for odd in (0, 1))
        return self.builder.fadd(*(self.builder.shuffle_vector(one, other, each) for each in places))

    def loop(self, stop: Any, step: int) -> Any:
        return cgutils.for_range_slice(self.builder, cgutils.intp_t(0), stop, cgutils.intp_t(step))


@intrinsic
def dots(
    _typing: Any, outputs: Any, one: Any, one_starts: Any, other: Any, other_starts: Any, count: Any
) -> Any:
    """outputs[k] = one[one_starts[k]:][:count] @ other[other_starts[k]:][:count], for k under DOT_COUNT.

    The starts are int32 arrays, and `count` is a multiple of DOT_STEP.
    """

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        v, origin = _Vectors(context, builder, DOT_STEP), cgutils.intp_t(0)
        target, *arrays = (v.array(*pair) for pair in zip(signature.args[:5], given, strict=False))
        sides = [
            [
                (values, builder.sext(builder.load(v.pointer(starts, origin, k)), cgutils.intp_t))
                for values, starts in (arrays[:2], arrays[2:])
            ]
            for k in range(DOT_COUNT)
        ]
        sums = [cgutils.alloca_once_value(builder, v.zero) for _ in sides]
        with v.loop(given[5], DOT_STEP) as (place, _):
            for slot, pair in zip(sums, sides, strict=True):
                v.add_product(slot, *(v.load(v.pointer(values, start, place)) for values, start in pair))
        totals = [builder.load(slot) for slot in sums]
        while len(totals) > 1:
            totals = [v.add_neighbours(totals[k], totals[k + 1], DOT_STEP) for k in range(0, len(totals), 2)]
        _Vectors(context, builder, DOT_COUNT).store(
            v.add_neighbours(totals[0], v.zero, DOT_COUNT), target.data
        )
        return context.get_dummy_value()

    return types.void(outputs, one, one_starts, other, other_starts, types.intp), generate


@intrinsic
def extent(_typing: Any, values: Any, start: Any, stop: Any, step: Any) -> Any:
    """The lowest and the highest of values[start:stop:step], or NaN if there is one. `step` is 1 or 2.

    There must be LAGS places from start to stop.
    """

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        v, (_, first, end, stride) = _Vectors(context, builder, LAGS), given
        array, lanes = v.array(signature.args[0], given[0]), ir.VectorType(ir.IntType(32), LAGS)
        # The last load overlaps the one before, so that it reads nothing beyond `stop`.
        last = builder.sub(end, cgutils.intp_t(LAGS))
        is_odd = builder.trunc(
            builder.and_(builder.sub(last, first), builder.sub(stride, stride.type(1))), cgutils.bool_t
        )
        tail = v.load(v.pointer(array, last))
        tail = builder.select(
            is_odd, builder.shuffle_vector(tail, tail, lanes([k ^ 1 for k in range(LAGS)])), tail
        )
        slots = {side: cgutils.alloca_once_value(builder, tail) for side in "<>"}
        total = cgutils.alloca_once_value(builder, tail)

        def beyond(side: str, one: Any, other: Any) -> Any:
            return builder.select(builder.fcmp_ordered(side, one, other), one, other)

        def reduced(vector: Any, join: Callable[[Any, Any], Any]) -> Any:
            for gap in (8, 4, 2):
                vector = join(
                    vector, builder.shuffle_vector(vector, vector, lanes([k ^ gap for k in range(LAGS)]))
                )
            even, odd = (builder.extract_element(vector, lanes.element(k)) for k in (0, 1))
            return builder.select(builder.icmp_signed("==", stride, stride.type(1)), join(even, odd), even)

        with v.loop(builder.sub(last, first), LAGS) as (place, _):
            part = v.load(v.pointer(array, first, place))
            for side, slot in slots.items():
                builder.store(beyond(side, part, builder.load(slot)), slot)
            builder.store(builder.fadd(builder.load(total), part), total)
        whole = reduced(builder.load(total), builder.fadd)
        has_nan = builder.fcmp_unordered("uno", whole, whole)
        ends = (reduced(builder.load(slot), functools.partial(beyond, side)) for side, slot in slots.items())
        return context.make_tuple(
            builder, signature.return_type, [builder.select(has_nan, whole, end) for end in ends]
        )

    return types.UniTuple(types.float32, 2)(values, types.intp, types.intp, types.intp), generate


@intrinsic
def correlate(
    _typing: Any, outputs: Any, start: Any, one: Any, other: Any, other_start: Any, count: Any
) -> Any:
    """outputs[start + lag] = one[:count] @ other[other_start + lag:][:count], for each lag under LAGS.

    `count` is a multiple of 4.
    """

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        v = _Vectors(context, builder, LAGS)
        target, short, long = (v.array(signature.args[k], given[k]) for k in (0, 2, 3))
        sums = [cgutils.alloca_once_value(builder, v.zero) for _ in range(_SUMS)]
        with v.loop(given[5], _SUMS) as (k, _):
            for step, slot in enumerate(sums):
                lagged = v.load(v.pointer(long, builder.add(given[4], k), step))
                v.add_product(slot, v.spread(v.pointer(short, k, step)), lagged)
        v.store(functools.reduce(builder.fadd, map(builder.load, sums)), v.pointer(target, given[1]))
        return context.get_dummy_value()

    return types.void(outputs, types.intp, one, other, types.intp, types.intp), generate
