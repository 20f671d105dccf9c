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
FOLD_LANES = 32
# Independent sums in flight: enough to hide the latency of a multiply-add.
_SUMS = 4
# Input is read too seldom for the processor to see that it is read in order.
_PREFETCHED_AHEAD = 256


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

    def prefetch(self, pointer: Any) -> None:
        """A hint, which does no harm beyond the end of an array."""
        word, address = ir.IntType(32), self.builder.bitcast(pointer, cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, word, word, word])
        hint = cgutils.get_or_insert_function(self.builder.module, kind, "llvm.prefetch.p0")
        self.builder.call(hint, [address, word(0), word(3), word(1)])  # to read, to keep, and of data

    def spread(self, pointer: Any) -> Any:
        first = self.builder.insert_element(self.zero, self.builder.load(pointer), ir.IntType(32)(0))
        return self.builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), self.kind.count)(None))

    def add_product(self, slot: Any, one: Any, other: Any) -> None:
        product = self.builder.fmul(one, other, flags=["contract"])
        self.builder.store(self.builder.fadd(self.builder.load(slot), product, flags=["contract"]), slot)

    def lanes_of(self, one: Any, other: Any, places: list[int]) -> Any:
        return self.builder.shuffle_vector(one, other, ir.VectorType(ir.IntType(32), len(places))(places))

    def totals(self, vectors: list[Any]) -> Any:
        """The sum of each of four vectors. Lanes stay in their group of four, as moving further is slow."""
        count = self.kind.count
        evens = [group + k for group in range(0, count, 4) for k in (0, 2, count, count + 2)]

        def add_neighbours(one: Any, other: Any) -> Any:
            return self.builder.fadd(*(self.lanes_of(one, other, [k + odd for k in evens]) for odd in (0, 1)))

        mixed = add_neighbours(add_neighbours(*vectors[:2]), add_neighbours(*vectors[2:]))
        groups = [self.lanes_of(mixed, mixed, list(range(first, first + 4))) for first in range(0, count, 4)]
        return self.builder.fadd(self.builder.fadd(*groups[:2]), self.builder.fadd(*groups[2:]))

    def loop(self, stop: Any, step: int) -> Any:
        return cgutils.for_range_slice(self.builder, cgutils.intp_t(0), stop, cgutils.intp_t(step))


@intrinsic
def dots(
    _typing: Any, outputs: Any, one: Any, other: Any, starts: Any, first: Any, shift: Any, count: Any
) -> Any:
    """outputs[k] = one[a:][:count] @ other[shift + b:][:count], where a, b = starts[:, first + k].

    It makes DOT_COUNT of them. The starts are int32, and `count` is a multiple of DOT_STEP.
    """

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        v, origin = _Vectors(context, builder, DOT_STEP), cgutils.intp_t(0)
        target, left, right, table = (v.array(*pair) for pair in zip(signature.args[:4], given, strict=False))
        rows = given[4], builder.add(given[4], builder.extract_value(table.shape, 1))
        sides = [
            [
                (values, builder.add(moved, builder.sext(builder.load(v.pointer(table, row, k)), moved.type)))
                for values, row, moved in zip((left, right), rows, (origin, given[5]), strict=True)
            ]
            for k in range(DOT_COUNT)
        ]
        for done in range(0, DOT_COUNT, _SUMS):
            sums = [cgutils.alloca_once_value(builder, v.zero) for _ in range(_SUMS)]
            with v.loop(given[6], DOT_STEP) as (place, _):
                for slot, pair in zip(sums, sides[done:], strict=False):
                    v.add_product(slot, *(v.load(v.pointer(values, start, place)) for values, start in pair))
            totals = v.totals([builder.load(slot) for slot in sums])
            _Vectors(context, builder, _SUMS).store(totals, v.pointer(target, origin, done))
        return context.get_dummy_value()

    return types.void(outputs, one, other, starts, types.intp, types.intp, types.intp), generate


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
            v.prefetch(v.pointer(array, builder.add(first, place), _PREFETCHED_AHEAD))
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


@intrinsic
def fold(_typing: Any, outputs: Any, values: Any, start: Any, stop: Any, step: Any) -> Any:
    """outputs = the sum of values[k:][:FOLD_LANES], for k in range(start, stop, step)."""

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        v = _Vectors(context, builder, FOLD_LANES)
        target, source = (v.array(signature.args[k], given[k]) for k in (0, 1))
        total = cgutils.alloca_once_value(builder, v.zero)
        with cgutils.for_range_slice(builder, *given[2:]) as (k, _):
            builder.store(
                builder.fadd(builder.load(total), v.load(v.pointer(source, k)), flags=["nsz"]), total
            )
        v.store(builder.load(total), target.data)
        return context.get_dummy_value()

    return types.void(outputs, values, types.intp, types.intp, types.intp), generate
